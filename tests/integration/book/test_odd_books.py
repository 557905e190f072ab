"""Each month's book has one kind of borrower only. Each must close, add up and print."""

import datetime as dt
import io
import re

import pandas as pd
import pytest
from pytest import approx

from kmv_etl.domain.signature import Signature
from kmv_etl.warehouse import facts, overrides

FIRMS = """firm_id,name,currency,listed,parent_id,internal_rating
TOP,Top,USD,false,,
SUB,Sub,USD,false,TOP,
HEIR,Heir,USD,false,SUB,3
RATED,Rated,USD,false,,6
WARD,Ward,USD,false,RATED,2
BLANK,Blank,USD,false,,
ODD,Odd,USD,false,,Z9
DEAD,Dead,USD,false,,6
"""
ACCOUNTS = "firm_id,period_end,total_assets,total_liabilities,net_income\n" + "".join(
    f"{firm},{year}-06-30,100,{debt},5\n"
    for firm, debt in (("TOP", 30), ("SUB", 60))
    for year in (2024, 2025)
)
#: A month's only loan, and its stage.
BOOKS = {
    "2024-12": ({"firm_id": "RATED", "guarantor_id": "TOP", "days_past_due": 120}, 3),
    "2025-01": ({"firm_id": "SUB"}, 1),
    "2025-02": ({"firm_id": "HEIR"}, 1),
    "2025-03": ({"firm_id": "WARD"}, 1),
    "2025-04": ({"firm_id": "BLANK"}, None),
    "2025-05": ({"firm_id": "DEAD"}, 3),
    "2025-06": ({"counterparty_id": "NOBODY"}, None),
    "2025-07": ({"firm_id": "TOP", "currency": "CHF"}, 1),
    "2025-08": ({"firm_id": "TOP", "exposure": 0, "undrawn": 1e6}, 1),
    "2025-09": ({"firm_id": "RATED", "guarantor_id": "TOP", "days_past_due": 31}, 2),
    "2025-10": ({"firm_id": "TOP", "exposure": 0}, None),
}


def tape(books):
    rows = []
    for month, (given, _) in books.items():
        start, end = (pd.Period(month) + ahead for ahead in (0, 1))
        loan = {"facility_id": month, "currency": "USD", "exposure": 1e6, "undrawn": 0} | given
        loan |= {"originated_on": f"{start}-10", "maturity": "2030-01-01"}
        rows += [loan | {"date": f"{start}-10"}]
        rows += [loan | {"date": f"{end}-01", "exposure": 0, "undrawn": 0}]
    return pd.DataFrame(rows)


@pytest.fixture(scope="module")
def lender(new_bank):
    bank = new_bank()
    bank.configure('reporting_currency = "USD"')
    bank.run(
        "--to",
        "2025-11-03",
        firms=FIRMS,
        statements=ACCOUNTS,
        exposures=tape(BOOKS),
        defaults="firm_id,date,kind\nDEAD,2025-05-20,bankruptcy\n",
    )
    for month in BOOKS:
        bank.kmv("close", month)
    return bank


@pytest.mark.parametrize("month", BOOKS)
def test_a_book_of_one_kind_closes_and_its_provision_rolls_forward(lender, month):
    query = "SELECT * FROM bi.close_positions WHERE month = :month AND facility_id = :month"
    stages = lender.query(query, month=month)["stage"].dropna().tolist()
    assert stages == list(filter(None, [BOOKS[month][1]]))
    steps = lender.query("SELECT * FROM bi.close_provisions WHERE month = :month", month=month)
    last = steps["part"] == "closing"
    assert last.all() or steps["amount"][~last].sum() == approx(steps["amount"][last].sum())
    lender.kmv("pack", month, "--out", "pack.html")
    assert not re.search(r"\b(nan|inf)%|makes up 0%", (lender.folder / "pack.html").read_text())


def test_a_rating_that_is_on_no_scale_is_named(lender):
    found = lender.open_findings().set_index("check_name")["detail"]
    assert found["rating_not_on_scale"].endswith(": ODD (Z9)")


def test_the_pd_at_origination_is_the_edf_that_was_in_use_on_that_day(lender, new_bank):
    bank = new_bank(like=lender)
    bank.configure('reporting_currency = "USD"')
    until, ann, bob = dt.date(2026, 6, 30), Signature("ann", "Fraud"), Signature("bob", "Yes")

    def decide(day, **verdicts):
        bank.run("--to", day)
        with bank.active(), bank.job().warehouse.transaction() as tx:
            for firm, verdict in verdicts.items():
                if verdict == "approved":
                    key = int(facts.firm_keys(tx)[firm])
                    made[firm] = overrides.propose(tx, key, "8", until, ann)
                overrides.decide(tx, made[firm], verdict, bob)

    made = {}
    decide("2025-11-10", SUB="approved", BLANK="approved", RATED="approved")
    decide("2025-11-20", RATED="withdrawn")
    bank.decided_on("2025-11-20")
    firms = ["TOP", "SUB", "HEIR", "RATED", "WARD", "BLANK"]
    loans = [(firm, day, day) for firm in firms for day in ("2025-11-05", "2025-11-15")]
    loans = pd.DataFrame(loans, columns=["firm_id", "facility_id", "originated_on"])
    bank.run("--to", "2025-12-01", exposures=loans.assign(date="2025-11-28", exposure=1e5))
    bank.kmv("close", "2025-11")
    rows = bank.query(
        """SELECT p.firm_id, facility_id, origination_pd, edf_in_use, stage
           FROM bi.close_positions p, kmv.head, kmv.edf_in_use(head.run_id, originated_on) e
           WHERE month = '2025-11' AND amount > 0 AND e.firm_id = p.firm_id"""
    ).set_index(["firm_id", "facility_id"])
    assert len(rows) == len(loans)
    assert list(rows["origination_pd"]) == approx(list(rows["edf_in_use"]), nan_ok=True)
    # Only a loan that was made before the override has worsened by it.
    assert sorted(rows.index[rows["stage"] == 2]) == [
        (firm, "2025-11-05") for firm in ("BLANK", "HEIR", "SUB")
    ]


def test_a_day_of_origination_that_is_still_to_come_hides_no_rise(lender, new_bank):
    bank = new_bank(like=lender)
    bank.configure('reporting_currency = "USD"')
    bank.run(
        "--to",
        "2025-11-10",
        exposures="firm_id,facility_id,date,exposure,originated_on\nRATED,X,2025-11-07,1e5,2026-07-11\n",
    )
    bank.run("--to", "2025-11-20", firms=FIRMS.replace("Rated,USD,false,,6", "Rated,USD,false,,9"))
    bank.run("--to", "2025-12-01")
    bank.kmv("close", "2025-11")
    assert bank.value("SELECT stage FROM bi.close_positions WHERE facility_id = 'X'") == 2


def test_a_warehouse_whose_firms_have_all_failed_is_validated(lender, new_bank):
    bank, firms = new_bank(like=lender), pd.read_csv(io.StringIO(FIRMS))[["firm_id"]]
    bank.configure('reporting_currency = "USD"')
    bank.run("--to", "2025-11-10", defaults=firms.assign(date="2025-11-05", kind="bankruptcy"))
    bank.kmv("validate", "--out", "report.xlsx")
    found = pd.read_excel(bank.folder / "report.xlsx", "Findings", header=None).astype("str")
    assert (
        "too few firms"
        in " ".join(found[found.eq("Coverage").any(axis=1)].iloc[0].dropna()).lower()
    )
