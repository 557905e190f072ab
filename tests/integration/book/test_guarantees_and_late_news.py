"""Guarantors that fail, and changes that are loaded late, in a book of rated firms alone."""

import datetime as dt

import pandas as pd
import pytest
from pytest import approx

from kmv_etl.warehouse import closes
from kmv_etl.warehouse.database import execute
from tests.bank import text_of

FIRMS = """firm_id,name,currency,listed,internal_rating,country,officer_email
A,Al,USD,false,6,NA,a@example.org
G,Gee,USD,false,2,DE,g@example.org
"""
HEAD = "firm_id,facility_id,date,exposure,guarantor_id,days_past_due,originated_on,maturity\n"
USD = 'reporting_currency = "USD"\n'


def loans(day, late=0, guarantors_late=0, amount=1e6, guarantor="G"):
    return (
        f"{HEAD}A,1,{day},{amount},{guarantor},{late},2025-01-10,2025-04-10\n"
        f"G,2,{day},500000,,{guarantors_late},2025-01-10,2030-01-01\n"
    )


@pytest.fixture(scope="module")
def _lent(new_bank):
    bank = new_bank()
    bank.configure(USD)
    limits = "scope,name,date,amount\nfirm,A,2025-01-01,2e6\n"
    bank.run("--to", "2025-02-03", firms=FIRMS, exposures=loans("2025-01-31"), limits=limits)
    return bank


@pytest.fixture
def lender(new_bank, _lent):
    bank = new_bank(like=_lent)
    bank.configure(USD)
    return bank


def closed(bank, month, *again):
    bank.kmv("close", month, *again)
    query = """SELECT * FROM bi.close_positions WHERE month = :month AND firm_id = 'A'
               ORDER BY version DESC"""
    return bank.query(query, month=month).iloc[0]


def told(bank, officer):
    return [one for one in bank.mails() if one["To"] == f"{officer}@example.org"]


def words(mail):
    return " ".join(text_of(mail).split())


def regrade(bank, grade, *flags, code=0):
    row = "".join(FIRMS.splitlines(True)[:2]).replace("false,6", f"false,{grade}")
    reason = ("--reason", "Late") if flags else ()
    return bank.kmv("load", bank.write(firms=row) / "firms.csv", *flags, *reason, code=code)


def test_a_guarantor_in_arrears_gives_no_cover_and_only_its_own_month_says_so(lender):
    lender.run("--to", "2025-03-03", exposures=loans("2025-02-28", guarantors_late=91))
    january, february = closed(lender, "2025-01"), closed(lender, "2025-02")
    assert january["loss_edf"] < january["edf"] == february["loss_edf"]
    assert january["country"] == "NA"
    assert lender.firm("A")["expected_loss"] == approx(1e6 * february["edf"] * 0.45)
    doubts = lender.query("SELECT * FROM bi.close_doubts WHERE check_name LIKE 'arrears%'")
    assert doubts["month"].tolist() == ["2025-02"] and doubts["example"].item().endswith(": G")


def test_a_guaranteed_loan_in_default_is_provided_for_over_a_year(lender):
    lender.run("--to", "2025-03-03", exposures=loans("2025-02-28", late=120))
    loan = closed(lender, "2025-02")
    assert (loan["stage"], loan["ecl"]) == (3, approx(1e6 * loan["guarantor_edf"] * 0.45))


def test_a_guarantors_default_is_told_once_to_the_borrowers_officer(lender):
    lender.run("--to", "2025-02-05", defaults="firm_id,date,kind\nG,2025-02-04,bankruptcy\n")
    lender.run("--to", "2025-02-06")
    (mail,) = told(lender, "a")
    loan = "loan 1 to Al (USD 1.0m)"
    assert f"Its guarantor Gee is in default, so there is no cover for {loan}." in words(mail)
    assert f"It guarantees {loan}." in words(*told(lender, "g")) and "none" not in words(mail)
    assert lender.firm("A")["other_alerts"] == "guarantor"
    lender.run("--to", "2025-02-10", exposures=loans("2025-02-07", guarantor=""))
    assert pd.isna(lender.firm("A")["other_alerts"]) and len(told(lender, "a")) == 1


def test_a_breach_that_a_wrong_tape_gave_is_taken_back_by_mail(lender):
    lender.run("--to", "2025-02-10", exposures=loans("2025-02-07", amount=3e6))
    lender.run("--to", "2025-02-10", exposures=loans("2025-02-07"))
    raised, over = told(lender, "a")
    assert "breached limit" in raised["Subject"] and "no breached limit" in over["Subject"]


def test_a_retraction_takes_a_breach_back_on_a_later_day_too(lender, clock):
    lender.run("--to", "2025-02-10", exposures=loans("2025-02-07", amount=3e6))
    tape = lender.value("SELECT max(load_id) FROM bi.loads WHERE dataset = 'exposures'")
    clock("2025-02-14")
    lender.kmv("retract", "--load", tape, "--reason", "Wrong")
    _, withdrawn = told(lender, "a")
    assert withdrawn["Subject"].startswith("Correction") and "is withdrawn" in words(withdrawn)


def test_a_guarantor_that_fails_by_arrears_or_through_its_parent_is_told(lender):
    lender.run("--to", "2025-02-10", exposures=loans("2025-02-07", guarantors_late=91))
    head = "firm_id,name,currency,listed,parent_id\n"
    lender.run(
        *("--to", "2025-02-12"),
        firms=f"{head}P,Pa,USD,false,\nS,Sub,USD,false,P\n",
        defaults="firm_id,date,kind\nP,2025-02-11,bankruptcy\n",
        exposures=loans("2025-02-11", guarantor="S"),
    )
    late, inherited = map(words, told(lender, "a"))
    assert "Gee is over 90 days past due" in late
    assert "Sub is in default through its parent" in inherited


def test_the_failed_guarantor_of_a_borrower_with_no_firm_is_a_finding(lender):
    lender.run(
        *("--to", "2025-02-10"),
        defaults="firm_id,date,kind\nG,2025-02-04,bankruptcy\n",
        exposures="counterparty_id,facility_id,date,exposure,guarantor_id\nSHOP,7,2025-02-07,9e4,G\n",
    )
    query = "SELECT detail FROM kmv.finding WHERE check_name = 'untold_guarantor'"
    assert lender.value(query).endswith(": SHOP")
    assert "loan 7 to SHOP (USD 90,000)" in words(*told(lender, "g"))


def test_a_month_is_not_closed_before_midnight_utc(lender, monkeypatch):
    lender.run("--to", "2025-02-28")
    evening = dt.datetime(2025, 2, 28, 23, 59, tzinfo=dt.UTC)
    monkeypatch.setattr(closes, "now", lambda _tx: evening)
    assert "has not ended" in lender.kmv("close", "2025-02", code=1).err
    monkeypatch.setattr(closes, "now", lambda _tx: evening + dt.timedelta(minutes=1))
    assert closed(lender, "2025-02")["version"] == 1


def test_a_late_downgrade_holds_from_its_day_and_moves_the_stage(lender, clock):
    clock("2025-03-04")
    firms = lender.write(firms=FIRMS.replace("false,6", "false,10")) / "firms.csv"
    lender.run()
    lender.kmv("load", firms)
    first = closed(lender, "2025-02")
    pin = "--reason", "Late", "--from"
    assert "published yet" in lender.kmv("load", firms, *pin, "2025-04-01", code=2).err
    tape = lender.write(exposures=loans("2025-02-28")) / "exposures.csv"
    assert "not exposures" in lender.kmv("load", tape, *pin, "2025-02-20", code=2).err
    assert "from 2025-02-20 for G." in lender.kmv("load", firms, *pin, "2025-02-20", code=1).err
    regrade(lender, 10, "--from", "2025-02-20")
    second = closed(lender, "2025-02", "--reason", "Downgraded")
    assert (first["stage"], second["stage"], second["grade"]) == (1, 2, "10")
    assert second["origination_pd"] == first["origination_pd"]
    assert closed(lender, "2025-01")["grade"] == "6"
    lender.kmv("pack", "2025-02", "--out", "pack.html")
    assert "EDF, stage 1 to 2" in (lender.folder / "pack.html").read_text()
    regrade(lender, 9)
    assert lender.firm("A")["grade"] == "9"


def test_late_changes_are_entered_in_the_order_of_their_days(lender, clock):
    clock("2025-03-04")
    lender.run()
    regrade(lender, 10, "--from", "2025-02-20")
    refusal = regrade(lender, 8, "--from", "2025-01-15", code=1).err
    assert "A has internal_rating 10 from 2025-02-20" in " ".join(refusal.split())
    lender.kmv("retract", "firms", "--firm", "A", "--reason", "To load it again")
    regrade(lender, 8, "--from", "2025-01-15")
    regrade(lender, 10, "--from", "2025-02-20", "--pin")
    assert [closed(lender, month)["grade"] for month in ("2025-01", "2025-02")] == ["8", "10"]
    regrade(lender, 9)
    assert lender.firm("A")["grade"] == "10"
    assert "firms A is pinned" in regrade(lender, 9, "--from", "2025-03-01", code=1).err


def test_each_downgrade_is_mailed_and_so_is_its_end(lender, clock):
    regrade_on = {"02-05": 10, "02-08": 6, "02-11": 10}
    for day, grade in regrade_on.items():
        clock(f"2025-{day}")
        lender.run()
        regrade(lender, grade)
    wrong = lender.value("SELECT max(load_id) FROM bi.loads WHERE dataset = 'firms'")
    lender.kmv("retract", "--load", wrong, "--reason", "Wrong")
    regrade(lender, 10, "--from", "2025-02-09")
    regrade(lender, 6, "--from", "2025-02-09")
    said = [one["Subject"].partition("Al ")[2].partition(" (")[0] for one in told(lender, "a")]
    fell, wrongly = "is at critical", "is at watch, not at critical"
    assert said == [fell, "is no longer at critical", fell, wrongly, "fell to critical", wrongly]


def test_a_new_listed_firm_does_not_hold_up_a_book_of_unlisted_ones(lender, clock):
    clock("2025-02-06")
    new = lender.write(firms="firm_id,name,currency\nAA,Al,USD\n") / "firms.csv"
    refusal = lender.kmv("load", new, "--from", "2025-02-01", "--reason", "Late", code=1).err
    assert "AA is not among the firms" in refusal
    lender.kmv("load", new)
    lender.run(defaults="firm_id,date,kind\nG,2025-02-04,bankruptcy\n")
    assert [lender.firm(one)["status"] for one in ("AA", "G")] == ["no_price", "defaulted"]
    lender.run(prices="firm_id,date,close,shares_outstanding\nAA,2025-02-05,10,1e6\n")
    assert lender.firm("AA")["date"] == pd.Timestamp("2025-02-05")


def test_a_change_on_a_months_last_day_is_in_its_close_though_that_day_is_published(lender, clock):
    clock("2025-03-01")
    lender.run()
    downgrade = lender.write(firms=FIRMS.replace("false,6", "false,10"))
    default = "ALTER TABLE kmv.load ALTER loaded_at SET DEFAULT '2025-02-28 15:00Z'"
    with lender.job().warehouse.transaction() as tx:
        execute(tx, default)
    lender.kmv("run", "--input", downgrade)
    assert closed(lender, "2025-02")["grade"] == "10"


def test_a_limit_with_a_loan_that_has_no_rate_has_no_headroom(lender):
    foreign = "firm_id,facility_id,date,exposure,currency\nA,9,2025-02-07,5e6,CHF\n"
    lender.run("--to", "2025-02-10", exposures=foreign)
    assert lender.view("limits")[["headroom", "utilisation", "breached"]].isna().all(axis=None)


def test_a_default_is_told_while_the_feed_is_down(on_eve, clock):
    last = on_eve.value("SELECT as_of FROM kmv.head").date()
    clock(str(last + dt.timedelta(20)))
    on_eve.run(defaults=f"firm_id,date,kind\nSLIDE,{last + dt.timedelta(15)},bankruptcy\n")
    assert on_eve.firm("SLIDE")["status"] == "defaulted"
    assert "Defaulted on" in on_eve.told("Slide Inc")
