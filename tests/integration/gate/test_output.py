"""What a run is about to publish is checked too, and every check's counts are kept."""

import datetime as dt

import pandas as pd
import pytest

from kmv_etl.pipeline.monitoring.watchdog import watch
from kmv_etl.pipeline.steps import STEPS
from kmv_etl.warehouse import runs
from tests.bank import text_of
from tests.market import CRASH, EVE, known_by, market
from tests.real_data import real
from tests.report_pages import report_of

MORNING = dt.datetime(2019, 9, 17, 6, tzinfo=dt.UTC)


def ten_firms():
    tables = market()
    for name in ("firms", "prices", "statements"):
        twins = tables[name].assign(firm_id=tables[name]["firm_id"] + "2")
        tables[name] = pd.concat([tables[name], twins], ignore_index=True)
    return tables


def night(day):
    tables = ten_firms()
    return {name: tables[name][tables[name]["date"] == day] for name in ("prices", "rates")}


@pytest.fixture(scope="module")
def until_eve(new_bank):
    bank = new_bank()
    bank.run(**known_by(ten_firms(), EVE))
    return bank


@pytest.fixture
def bank(new_bank, until_eve):
    return new_bank(like=until_eve)


def problems(bank):
    found = watch(bank.job().settings, MORNING).problems
    return [problem.text for problem in found if problem.kind == "output"]


def results(bank):
    query = """SELECT dataset, check_name, rows_checked, rows_failed FROM bi.quality_results
               WHERE run_id = (SELECT max(run_id) FROM bi.runs)"""
    return {(row[0], row[1]): (row[2], row[3]) for row in bank.query(query).to_numpy()}


def test_a_jump_that_no_price_explains_is_mailed_once_and_ends_when_undone_or_confirmed(bank):
    right = known_by(ten_firms(), EVE)["statements"]
    amounts = ["total_assets", "total_liabilities", "current_liabilities"]
    thousands = right.assign(**{name: right[name] / 1000 for name in amounts})
    assert "1 market_dd_rise" in bank.run(statements=thousands, **night(CRASH)).out
    assert results(bank)["markets", "market_dd_rise"] == (1, 1)
    bank.run(**night("2019-09-17"))
    assert len(problems(bank)) == len(problems(bank)) == 1
    (mail,) = [mail for mail in bank.mails() if "the scores look wrong" in mail["Subject"]]
    assert "of 10 firms in USD by 2019-09-16" in " ".join(text_of(mail).split())
    assert "These figures may be wrong" in report_of(bank).text

    bank.run(statements=right)
    assert problems(bank) == [] and "These figures may be wrong" not in report_of(bank).text
    bank.run(statements=right.assign(shares_outstanding=1e10))
    (text,) = problems(bank)
    bank.kmv("confirm", text.partition("kmv confirm ")[2].split()[0], "--reason", "New shares")
    assert problems(bank) == []


def test_a_crash_of_the_whole_market_its_correction_and_a_new_model_raise_none(bank):
    tonight = night(CRASH)
    crashed = tonight["prices"].assign(close=tonight["prices"]["close"] * 0.4)
    before = bank.view("watchlist")["dd"]
    bank.run(**tonight | {"prices": crashed})
    assert (bank.view("watchlist")["dd"] < 0.8 * before).all()
    bank.run(**tonight)
    bank.configure("[models.default]\nhorizon = 5\n")
    bank.run()
    assert results(bank)["markets", "market_dd_fall"] == (1, 0)
    assert bank.value("SELECT count(*) FROM bi.quality_findings WHERE dataset = 'scores'") == 0


def test_an_impossible_score_is_published_in_doubt_and_told_to_the_operator(bank):
    job, folder = bank.job(), bank.write(**night(CRASH))
    with runs.open_in_process(job.warehouse, "manual", None, None) as run_id:
        for step in STEPS:
            if step.name == "publish":
                bank.query(
                    """UPDATE kmv.score SET pd = 7 WHERE from_run = :id AND firm_key =
                       (SELECT firm_key FROM kmv.firm_key WHERE firm_id = 'NA') RETURNING 1""",
                    id=run_id,
                )
            step(job, run_id, *[folder] * step.reads_folder, *[0] * (step.shards == "changed"))
    assert bank.value("SELECT doubt FROM bi.watchlist WHERE firm_id = 'NA'") == "impossible_score"
    assert "For NA, the score cannot be right: pd is 7" in problems(bank)[0]
    bank.run("--from", CRASH)
    assert problems(bank) == []


def test_every_suites_counts_are_kept_even_for_a_batch_that_is_refused(bank):
    tonight = night("2019-09-30")
    prices = ten_firms()["prices"].query("date > @EVE and firm_id != 'NA'")
    prices.loc[prices.index[3], "close"] = -1
    bank.run(prices=prices, rates=tonight["rates"])
    counted = results(bank)
    assert counted["prices", "close_not_positive"] == (99, 1)
    assert counted["prices", "close_missing"] == (99, 0)
    assert counted["rates", "rate_out_of_range"] == (1, 0)
    assert counted["prices", "missing_days"][1] == 1
    assert counted["scores", "pd_out_of_range"] == (10, 0)
    assert counted["coverage", "score_lost"] == counted["coverage", "no_score"] == (10, 1)
    assert ("prices", "volume_negative") not in counted

    bank.run(prices=prices.assign(close=0), code=1)
    assert results(bank)["prices", "close_not_positive"] == (99, 99)
    bank.run()
    assert results(bank) == {}


def test_the_worst_nights_of_2008_raise_no_alarm(new_bank):
    bank, folder = new_bank(), real("us_financials")
    tables = {n: pd.read_csv(folder / f"{n}.csv") for n in ("firms", "statements", "rates")}
    prices = pd.read_csv(folder / "prices.csv").query("'2007-06' < date < '2009'")
    bank.run("--to", "2008-09-12", **tables, prices=prices)
    for day in ("2008-09-15", "2008-10-10"):
        bank.run("--to", day)
        assert results(bank)["markets", "market_dd_fall"] == (1, 0)
    assert bank.value("SELECT count(*) FROM bi.quality_findings WHERE dataset = 'scores'") == 0
