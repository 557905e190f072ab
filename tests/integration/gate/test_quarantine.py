"""A held row leaves quarantine by a recorded release, by a correction, or when it falls due."""

import datetime as dt

import pandas as pd
import pytest

from kmv_etl.quality import gate
from tests.integration.gate.twins import CLEAN, assert_scored_like, standing, tables, twin
from tests.market import LAST

ID = "SELECT min(finding_id) FROM bi.quality_findings WHERE check_name = :name"
DAYS = "SELECT count(*) FROM bi.dd_history WHERE firm_id = :firm"
HELD = {
    "prices": twin(CLEAN, "prices").to_csv(index=False)
    + "CLEAN,2019-10-01,50\nCLEAN,2019-10-01,51\nCLEAN,2019-10-02,0\nCLEAN,2019-10-03,x\n"
    + "GHOST,2019-10-01,5\n",
    "statements": twin(CLEAN, "statements").to_csv(index=False)
    + "CLEAN,2019-08-31,2019-09-20,9e9,1e9,2e9,1e8\n"
    + "CLEAN,2019-07-31,2099-01-01,9e9,1e9,2e9,1e8\n",
}


@pytest.fixture(scope="module")
def holding(clean, new_bank):
    bank = new_bank(like=clean)
    bank.run(**HELD)
    return bank


def test_the_list_names_each_row_its_cause_and_its_place(holding):
    said = holding.kmv("quarantine", "list").out
    assert "close is 0, and must be above 0" in said and "prices.csv, row 460" in said
    assert "7 of 7 shown" in said
    assert "1 of 1 shown" in holding.kmv("quarantine", "list", "--firm", "GHOST").out


def test_a_released_row_is_scored_on_record_and_never_held_again(holding, new_bank):
    bank = new_bank(like=holding)
    ids = [bank.value(ID, name=name) for name in ("conflicting_duplicate", "current_above_total")]
    for finding in ids:
        bank.kmv("quarantine", "release", finding, "--reason", "it's as filed", "--by", "ann")
    assert "already" in bank.kmv("quarantine", "release", ids[0], "--reason", "x", code=1).err
    bank.run()
    scored = "SELECT equity_value, total_liabilities FROM bi.dd_history WHERE date = '2019-10-01'"
    assert bank.query(scored).iloc[0].tolist() == [5e9, 1e9]

    said = bank.run(**HELD).out
    assert "Rows quarantined: 5 " in said and "(0 new scores, 0 restated)" in said
    released = bank.query("SELECT * FROM bi.quality_findings WHERE action = 'released'")
    assert sorted(released["finding_id"]) == sorted(ids) and released["released_at"].notna().all()
    assert set(released["released_by"] + ": " + released["release_reason"]) == {
        "ann: it's as filed"
    }


@pytest.mark.parametrize(
    ("check", "cause"),
    [
        ("close_not_positive", "must be above 0. No score can use"),
        ("unreadable", "No score can use"),
        ("unknown_firm", "Add the firm"),
    ],
)
def test_a_row_that_can_never_be_used_is_not_released(holding, check, cause):
    finding = holding.value(ID, name=check)
    assert cause in holding.kmv("quarantine", "release", finding, "--reason", "x", code=1).err
    assert holding.value("SELECT count(released_at) FROM bi.quality_findings") == 0


def test_a_release_does_not_let_in_a_second_fault_behind_the_first(holding):
    hiding = "SELECT finding_id FROM bi.quality_findings WHERE cells LIKE '%2099%'"
    said = holding.kmv("quarantine", "release", holding.value(hiding), "--reason", "x", code=1)
    assert "2099-01-01 is in the future" in said.err


def test_a_release_needs_a_reason_and_a_real_finding(holding):
    finding = holding.value(ID, name="conflicting_duplicate")
    assert "reason" in holding.kmv("quarantine", "release", finding, "--reason", " ", code=2).err
    assert "no finding" in holding.kmv("quarantine", "release", 999, "--reason", "x", code=2).err


def test_a_corrected_row_takes_the_held_one_off_the_list(holding, new_bank):
    bank = new_bank(like=holding)
    bank.run(prices="firm_id,date,close\nCLEAN,2019-10-01,50.5\nCLEAN,2019-10-02,50\n")
    assert "4 of 4 shown" in bank.kmv("quarantine", "list").out


def test_rows_of_a_watched_file_come_back_when_their_firm_or_day_does(clean, bank, monkeypatch):
    given = tables([CLEAN, "OTHER", "THIRD", "LATE"])
    folder = bank.write(**given | {"firms": given["firms"][:3]})
    bank.configure(f'input = "{folder.name}"')
    with monkeypatch.context() as patch:
        patch.setattr(gate, "latest_today", lambda: dt.date(2019, 9, 27))
        bank.run()
    assert bank.value("SELECT max(date) FROM bi.dd_history") < pd.Timestamp(LAST)
    assert bank.value(DAYS, firm="LATE") == 0

    given["firms"].to_csv(folder / "firms.csv", index=False)
    assert "of 4 read" in bank.run().out
    for firm in (CLEAN, "LATE"):
        assert_scored_like(bank, firm, clean)
        assert standing(bank, firm) == []
    assert "No rows" in bank.kmv("quarantine", "list").out
