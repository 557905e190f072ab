"""Released DAG files, as a bank has copied them into its own Airflow, run against this package.

A bank upgrades the package and may keep its copies, so every name that they use must stay. If a
test here fails, restore the name in the package. The released files are never edited.
"""

import hashlib

import pytest

from tests.bank import assert_same_views, text_of
from tests.e2e.dag_runner import dag_runner
from tests.market import CRASH, EVE, known_by, market
from tests.release import RELEASED

pytestmark = pytest.mark.xdist_group("released dags")

DAGS = RELEASED / "dags"
SHA256 = {
    "kmv_job.py": "ae2e39b65d7ca779c86ec3bddd1093a18db8169c5dc7a4f92ac6b5e24ecc95b9",
    "kmv_studies.py": "d024166d88c92e0c3b07ff406f461f59b14409fd11876abe6cb37255567b91fe",
    "kmv_watchdog.py": "0358186e2d5d4e260a69b0c313c195d7d092cb378a743ec31b2e3092fe9d8acd",
    "kmv_weekly.py": "2f3fb94085b9cce8fb7e41036e3303f8cf9e4aa80eb2374d6dbfd725d024ab75",
}
OFFICER, OPERATOR = "risk@example.org", "operator@example.org"


@pytest.fixture(scope="module")
def run_dag(new_database, tmp_path_factory):
    """Runs a DAG, and checks that Airflow has executed the released files and no others."""
    with dag_runner(DAGS, tmp_path_factory.mktemp("airflow"), new_database("template0")) as airflow:

        def run(*arguments, **params):
            done = airflow.run(*arguments, **params)
            assert done.files == [str(DAGS / name) for name in SHA256]
            return done

        yield run


@pytest.fixture(scope="module")
def eve(new_bank):
    """A warehouse that `kmv run` has filled, up to the eve of the crash."""
    bank = new_bank()
    bank.run(**known_by(market(), EVE))
    return bank


@pytest.fixture
def site(new_bank, eve):
    """A copy of that warehouse, for the DAGs to work on."""
    bank = new_bank(like=eve)
    bank.env |= {"KMV_OPERATOR_TO": OPERATOR, "KMV_SHARD_SIZE": "3"}
    return bank


def last_run(bank):
    return bank.query("SELECT * FROM bi.runs ORDER BY run_id").iloc[-1]


def test_the_released_files_are_unchanged():
    found = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in DAGS.glob("*.py")}
    assert found == SHA256


def test_a_night_publishes_and_mails_what_kmv_run_does(run_dag, site, new_bank, eve):
    folder, by_hand = site.write(**market()), new_bank(like=eve)
    by_hand.run("--input", folder, "--to", CRASH)

    done = run_dag("kmv_nightly", site, input=folder, to_date=CRASH)

    assert done.tasks["score"] == ["success", "success"]
    assert last_run(site)["dag_run"].startswith("kmv_nightly/")
    assert_same_views(site, by_hand)
    (digest,), (expected,) = site.mails(), by_hand.mails()
    assert digest["To"] == OFFICER and "Slide Inc" in text_of(digest)
    assert (digest["Subject"], text_of(digest)) == (expected["Subject"], text_of(expected))


def test_a_new_statement_rescores_its_firm(run_dag, site, new_bank, eve):
    folder = site.write(
        statements="firm_id,period_end,published_on,total_liabilities,shares_outstanding\n"
        "CALM,2019-07-31,2019-09-02,1.05e10,1e8\n"
    )
    by_hand = new_bank(like=eve)
    by_hand.run("--input", folder)

    run_dag("kmv_statements", site, input=folder)

    assert last_run(site)[["kind", "status"]].tolist() == ["statements", "published"]
    assert_same_views(site, by_hand)
    assert not site.view("dd_history")["dd"].equals(eve.view("dd_history")["dd"])


def test_a_backfill_scores_its_range_again(run_dag, site, eve):
    lost = "DELETE FROM kmv.score WHERE date BETWEEN '2019-06-03' AND '2019-06-28' RETURNING 1"
    assert len(site.query(lost))

    run_dag("kmv_backfill", site, from_date="2019-06-03", to_date="2019-06-28")

    assert last_run(site)[["kind", "status"]].tolist() == ["backfill", "published"]
    assert_same_views(site, eve)


def test_the_studies_are_stored(run_dag, site, new_bank, eve):
    by_hand = new_bank(like=eve)
    by_hand.kmv("study", "all")

    run_dag("kmv_studies", site)

    statuses = "SELECT study, status FROM bi.studies ORDER BY study"
    assert site.query(statuses).equals(by_hand.query(statuses))
    assert len(site.view("ranking")) == 5
    assert_same_views(site, by_hand, ["ranking", "average_dd", "stress"])


def test_the_weekly_summary_is_delivered(run_dag, site):
    run_dag("kmv_weekly", site)

    (summary,) = site.mails()
    assert summary["To"] == OFFICER
    assert "weekly" in summary["Subject"].lower() and "Weak Ltd" in text_of(summary)


def test_a_first_start_mails_nothing_and_keeps_the_weeks_summary(run_dag, bank):
    for dag in ("kmv_watchdog", "kmv_weekly", "kmv_watchdog"):
        run_dag(dag, bank)
    assert not bank.mails()

    bank.run(**known_by(market(), EVE))
    run_dag("kmv_weekly", bank)
    assert "weekly" in bank.mails()[-1]["Subject"].lower()


def test_the_watchdog_tells_the_operator_of_stale_figures(run_dag, site):
    run_dag("kmv_watchdog", site)

    (mail,) = site.mails()
    assert mail["To"] == OPERATOR and f"the newest are for {EVE}" in text_of(mail)


def test_a_bad_file_fails_the_run_and_the_operator_is_told_once(run_dag, site, eve):
    folder = site.write(prices="firm_id,date\nCALM,2019-09-16\n")

    done = run_dag("kmv_nightly", site, "failed", input=folder)

    assert done.tasks["extract"] == done.tasks["abandon"] == ["failed"]
    assert done.tasks["deliver"] == ["success"]
    run = last_run(site)
    assert run["status"] == "failed" and "prices.csv" in run["error"]
    assert_same_views(site, eve)
    (mail,) = site.mails()
    assert mail["To"] == OPERATOR
    assert "Task extract" in text_of(mail) and "prices.csv" in text_of(mail)
