"""Wrong rows are held back by name; a broken batch fails the run; a crash is never held back."""

import json

import pandas as pd
import pytest

from kmv_etl.domain.batch import Batch
from kmv_etl.domain.errors import KmvError
from kmv_etl.pipeline.checking.check import check
from kmv_etl.quality.check import positive
from kmv_etl.quality.validation import failures
from kmv_etl.warehouse import runs, staging
from tests.bank import assert_same_views, text_of
from tests.market import CRASH, close_on, market, price

HELD = """SELECT dataset, source_row, check_name, firm_id, date, cells FROM bi.quality_findings
          WHERE action = 'quarantined' ORDER BY dataset, source_row"""


def with_rows(name, *lines):
    header, body = market()[name].to_csv(index=False).split("\n", 1)
    return "\n".join([header, *lines, body])


def test_wrong_rows_go_to_quarantine_and_the_rest_are_scored(bank, whole):
    tables = market() | {
        "prices": with_rows(
            "prices",
            "CALM,2019-10-01,0",
            "CALM,2019-10-02,-3",
            "CALM,2019-10-03,inf",
            "CALM,2019-10-04,",
            "CALM,2099-01-01,50",
            "GHOST,2019-01-02,50",
            "NA,2019-10-01,50",
            "NA,2019-10-01,51",
            f"SLIDE,{CRASH},{close_on('SLIDE', CRASH)}",
        ),
        "statements": with_rows(
            "statements",
            "CALM,2019-07-31,2019-08-20,9e9,1e9,2e9,1e8",
            "CALM,2019-08-31,2019-08-20,9e9,3e9,2e9,1e8",
        ),
        "rates": with_rows("rates", "USD,2019-09-29,1Y,5"),
    }
    assert "Rows quarantined: 11 " in bank.run(**tables).out
    held = bank.query(HELD)
    assert held[["source_row", "check_name"]].to_numpy().tolist() == [
        [2, "close_not_positive"],
        [3, "close_not_positive"],
        [4, "unreadable"],
        [5, "close_missing"],
        [6, "future_date"],
        [7, "unknown_firm"],
        [8, "conflicting_duplicate"],
        [9, "conflicting_duplicate"],
        [2, "rate_out_of_range"],
        [2, "current_above_total"],
        [3, "published_before_period_end"],
    ]
    assert held.loc[1, ["firm_id", "date"]].tolist() == ["CALM", pd.Timestamp("2019-10-02")]
    assert json.loads(held.loc[1, "cells"]) == {
        "firm_id": "CALM",
        "date": "2019-10-02",
        "close": -3,
    }
    assert_same_views(bank, whole)
    bank.run(**tables)
    assert len(bank.query(HELD)) == 11


def test_every_failing_row_is_found_across_pieces(bank, monkeypatch):
    monkeypatch.setattr(staging, "ROWS_AT_ONCE", 500)
    tables = market()
    tables["prices"].loc[::5, "close"] = 0
    bank.run(**tables)
    bad = (tables["prices"]["close"] == 0).sum()
    assert len(bank.query(HELD)) == bad > 200
    assert len(bank.view("dd_history")) == len(tables["prices"]) - bad


def test_a_wrong_address_costs_the_address_and_not_the_firm(scored):
    scored.run(firms='firm_id,name,currency,officer_email\nWEAK,Weak,USD,"a@b.org\nBcc: c@d.org"\n')
    row = scored.query("SELECT name, officer_email FROM bi.firms WHERE firm_id = 'WEAK'").iloc[0]
    assert row["name"] == "Weak" and pd.isna(row["officer_email"])
    action = "SELECT action FROM bi.quality_findings WHERE check_name = 'officer_email_malformed'"
    assert scored.value(action) == "adjusted"


def test_a_real_crash_is_scored_and_mailed_on_its_day(on_eve):
    on_eve.run(prices=price("CALM", CRASH, 3))
    assert on_eve.value("SELECT severity FROM bi.watchlist WHERE firm_id = 'CALM'") == "critical"
    assert "Calm Co" in text_of(on_eve.mails()[0])


def test_a_missing_file_fails_the_first_run_and_is_named(bank):
    tables = market()
    del tables["rates"]
    assert "rates.csv" in bank.run(**tables, code=1).err
    assert bank.value("SELECT count(*) FROM kmv.firms") == 0


@pytest.mark.parametrize(
    ("prices", "cause", "check"),
    [
        ("firm_id,date\nCALM,2019-10-01\n", "close", "unusable_file"),
        (
            "firm_id,date,close\nCALM,2019-10-01,50\nNA,2019-10-01,0\nWEAK,2019-10-01,0\n",
            "prices.csv, row 3: close is 0",
            "broken_batch",
        ),
    ],
)
def test_broken_input_fails_the_run_and_leaves_the_publication(scored, whole, prices, cause, check):
    rates = "currency,date,tenor,rate\nUSD,2019-03-05,1Y,0.05\n"
    said = scored.run(prices=prices, rates=rates, code=1).err
    assert cause in said and "prices.csv" in said
    run = scored.query("SELECT * FROM bi.runs WHERE run_id = 2").iloc[0]
    assert run["status"] == "failed" and cause in run["error"]
    failed = "SELECT check_name FROM bi.quality_findings WHERE run_id = 2 AND action = 'failed'"
    assert scored.value(failed) == check
    assert "Run 2 failed" in scored.kmv("status", code=1).out
    scored.run()
    assert_same_views(scored, whole)


def test_a_check_that_cannot_run_is_not_taken_for_a_pass():
    with pytest.raises(KmvError, match="close_not_positive could not be run"):
        failures(pd.DataFrame({"close": ["a", 1.0]}), [positive("close")])


def test_the_watched_folder_is_read_only_where_it_changed(bank):
    folder = bank.write(**market())
    bank.configure(f'input = "{folder.name}"')
    bank.run()
    assert "of 0 read" in bank.run().out
    (folder / "prices.csv").write_text(price("CALM", "2019-10-01", 50))
    assert "of 1 read" in bank.run().out


def gate_run(bank, kind, *batches):
    """Pass (origin, data set, rows) through the gate, as a vendor's rows are."""
    job = bank.job()
    with runs.open_in_process(job.warehouse, kind, None, None) as run_id:
        with job.warehouse.transaction() as tx:
            for origin, dataset, rows in batches:
                load_id = staging.begin_load(tx, run_id, dataset, origin, origin)
                staging.put(tx, run_id, load_id, Batch(dataset, origin, rows.assign(row=1)))
        check(job, run_id)


def test_a_broken_vendor_costs_only_its_own_rows(scored):
    rows = pd.DataFrame({"firm_id": ["CALM", "NA", "WEAK"], "date": pd.Timestamp("2019-10-01")})
    gate_run(
        scored,
        "nightly",
        ("yahoo", "prices", rows.assign(close=[50.0, 0, 0])),
        ("tiingo", "prices", rows[2:].assign(close=50.0)),
    )
    assert scored.query("SELECT * FROM kmv.prices WHERE date = '2019-10-01'").shape[0] == 1
    failed = scored.query("SELECT * FROM bi.quality_findings WHERE action = 'failed'")
    assert failed[["check_name", "source"]].to_numpy().tolist() == [["broken_batch", "yahoo"]]


def test_firms_can_be_added_before_any_prices_are(bank):
    gate_run(bank, "firms", ("command", "firms", market()["firms"]))
    assert bank.value("SELECT count(*) FROM kmv.firms") == 5
