"""What each DAG does, in one process. test_scheduler.py has what needs a real scheduler."""

import pytest

from kmv_etl.domain.shipped import shipped
from tests.bank import assert_same_views, text_of
from tests.e2e.dag_runner import dag_runner
from tests.market import CRASH, EVE, LAST, known_by, market
from tests.vendors import listed
from tests.vendors.loopback import FRED_KEY, TOKEN, Answer

pytestmark = pytest.mark.xdist_group("dag runs")

OFFICER, OPERATOR = "risk@example.org", "operator@example.org"


@pytest.fixture(scope="module")
def airflow(new_database, tmp_path_factory):
    home = tmp_path_factory.mktemp("airflow")
    with dag_runner(shipped("dags"), home, new_database("template0")) as runner:
        yield runner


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


def test_a_night_publishes_and_mails_what_kmv_run_does(airflow, site, new_bank, eve):
    folder, by_hand = site.write(**market()), new_bank(like=eve)
    by_hand.run("--input", folder, "--to", CRASH)

    done = airflow.run("kmv_nightly", site, input=folder, to_date=CRASH)

    assert done.tasks["score"] == ["success", "success"]
    assert last_run(site)["dag_run"].startswith("kmv_nightly/")
    assert_same_views(site, by_hand)
    (digest,), (expected,) = site.mails(), by_hand.mails()
    assert digest["To"] == OFFICER and "Slide Inc" in text_of(digest)
    assert (digest["Subject"], text_of(digest)) == (expected["Subject"], text_of(expected))


def test_a_night_with_nothing_new_still_sends_waiting_mail(airflow, site, smtp):
    site.env["KMV_SMTP_URL"] = smtp.url
    smtp.stop()
    assert "NOT SENT" in site.run(prices=market()["prices"]).out
    smtp.start()

    done = airflow.run("kmv_nightly", site)

    assert done.tasks["score"] == ["skipped"] and done.tasks["publish"] == ["success"]
    assert ["Slide Inc" in text_of(mail) for mail in smtp.mails] == [True]


def test_a_new_statement_rescores_its_firm(airflow, site, new_bank, eve):
    folder = site.write(
        statements="firm_id,period_end,published_on,total_liabilities,shares_outstanding\n"
        "CALM,2019-07-31,2019-09-02,1.05e10,1e8\n"
    )
    by_hand = new_bank(like=eve)
    by_hand.run("--input", folder)

    airflow.run("kmv_statements", site, input=folder)

    assert last_run(site)[["kind", "status"]].tolist() == ["statements", "published"]
    assert_same_views(site, by_hand)
    before, after = (bank.view("dd_history").fillna({"default_point": 0}) for bank in (eve, site))
    moved = before[before["default_point"] != after["default_point"]]
    assert set(moved["firm_id"]) == {"CALM"} and str(moved["date"].min()) > "2019-09"


def test_a_backfill_scores_its_range_again(airflow, site, eve):
    lost = "DELETE FROM kmv.score WHERE date BETWEEN '2019-06-03' AND '2019-06-28' RETURNING 1"
    assert len(site.query(lost))

    airflow.run("kmv_backfill", site, from_date="2019-06-03", to_date="2019-06-28")

    runs = "SELECT kind, status, from_date::text, to_date::text FROM bi.runs ORDER BY run_id"
    assert site.query(runs).iloc[-1].tolist() == [
        "backfill",
        "published",
        "2019-06-03",
        "2019-06-28",
    ]
    assert_same_views(site, eve)


def test_the_studies_are_stored(airflow, site, new_bank, eve):
    by_hand = new_bank(like=eve)
    by_hand.kmv("study", "all")

    airflow.run("kmv_studies", site)

    statuses = "SELECT study, status FROM bi.studies ORDER BY study"
    assert site.query(statuses).equals(by_hand.query(statuses))
    assert len(site.view("ranking")) == 5
    assert_same_views(site, by_hand, ["ranking", "average_dd", "stress"])


def test_the_close_looks_at_last_month(airflow, site):
    # Its figures are years behind, and it was filled after last month ended.
    assert "There is nothing to close" in airflow.run("kmv_close", site).log


def test_the_weekly_summary_is_delivered(airflow, site):
    airflow.run("kmv_weekly", site)

    (summary,) = site.mails()
    assert summary["To"] == OFFICER
    assert "weekly" in summary["Subject"].lower() and "Weak Ltd" in text_of(summary)


def test_a_first_start_mails_nothing_and_keeps_the_weeks_summary(airflow, bank):
    for dag in ("kmv_watchdog", "kmv_weekly", "kmv_watchdog"):
        airflow.run(dag, bank)
    assert not bank.mails()

    bank.run(**known_by(market(), EVE))
    airflow.run("kmv_weekly", bank)
    assert "weekly" in bank.mails()[-1]["Subject"].lower()


def test_the_watchdog_tells_the_operator_of_stale_figures(airflow, site):
    airflow.run("kmv_watchdog", site)

    (mail,) = site.mails()
    assert mail["To"] == OPERATOR and f"the newest are for {EVE}" in text_of(mail)


def test_a_bad_file_fails_the_run_and_the_operator_is_told_once(airflow, site, eve):
    folder = site.write(prices="firm_id,date\nCALM,2019-09-16\n")

    done = airflow.run("kmv_nightly", site, "failed", input=folder)

    assert done.tasks["extract"] == done.tasks["abandon"] == ["failed"]
    assert done.tasks["deliver"] == ["success"]
    run = last_run(site)
    assert run["status"] == "failed" and "prices.csv" in run["error"]
    assert_same_views(site, eve)
    (mail,) = site.mails()
    assert mail["To"] == OPERATOR
    assert "Task extract" in text_of(mail) and "prices.csv" in text_of(mail)


def test_the_nightly_dag_goes_from_tickers_to_scores_and_shows_no_key(airflow, bank, server):
    listed.serve(server)
    server.misbehave(Answer(f"<html>No plan for {TOKEN} covers it</html>", 400), "/daily/NA/")
    server.misbehave(Answer(f"Busy, {FRED_KEY}", 503), "/fred", times=1)
    bank.configure(listed.settings(server, "sec", "tiingo", "fred"))
    bank.env |= {"KMV_TIINGO_TOKEN": TOKEN, "KMV_FRED_KEY": FRED_KEY}
    bank.kmv("firms", "add", *listed.CIKS)

    log = airflow.run("kmv_nightly", bank).log

    assert bank.value("SELECT status FROM bi.runs WHERE kind = 'nightly'") == "published"
    firms = bank.query("SELECT firm_id, status, date::text FROM bi.watchlist ORDER BY 1")
    assert firms.fillna("").to_numpy().tolist() == [
        ["CALM", "ok", LAST],
        ["NA", "no_price", ""],
        ["SLIDE", "ok", LAST],
    ]
    assert "No plan for *** covers it" in log
    files = [*airflow.home.glob("logs/**/*"), *bank.home.glob("outbox/*")]
    written = "".join(path.read_text(errors="replace") for path in files if path.is_file())
    shown = log + written + listed.everything_stored(bank)
    assert TOKEN not in shown and FRED_KEY not in shown
