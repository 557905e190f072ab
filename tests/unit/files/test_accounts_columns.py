"""The columns that only an EDF reads, and `listed`."""

import pytest

from kmv_etl.domain.batch import INCOME_HEADER
from kmv_etl.domain.datasets import EDF_ONLY


def sheet(header, cells, liabilities="total_liabilities"):
    return f"firm_id,period_end,{liabilities},{header}\nAIG,2023-12-31,500,{cells}\n"


def checks(loaded):
    return {finding.check_name for finding in loaded.findings}


@pytest.mark.parametrize(
    ("liabilities", "header", "options", "unit"),
    [
        ("Liabilities", "Net Income (TTM),Total Current Assets,Inventories", {}, 1),
        ("lt", "ni,act,invt", {}, 1e6),
        ("负债合计(万元)", "净利润(万元),流动资产合计(万元),存货(万元)", {}, 1e4),
        ("Liabilities (k)", "Net income 12M (k),Current assets (k),Inventory (k)", {}, 1e3),
        ("Liabilities", "Net profit,Current assets,Inventory", {"scale": {"money": 1e6}}, 1e6),
    ],
)
def test_known_names_are_read_in_their_unit(load, liabilities, header, options, unit):
    loaded = load(sheet(header, "(20),300,70", liabilities), "statements", **options)
    assert loaded.table(*EDF_ONLY) == [(-20 * unit, 300 * unit, 70 * unit)]
    assert not loaded.findings


@pytest.mark.parametrize(
    ("liabilities", "header", "options"),
    [
        ("Liabilities (m)", "Inventory", {}),
        ("Liabilities", "Inventory", {"scale": {"total_liabilities": 1e6}}),
        ("Liabilities", "INVT", {}),
    ],
)
def test_a_column_whose_unit_is_in_doubt_is_left_empty(load, liabilities, header, options):
    loaded = load(sheet(header, 70, liabilities), "statements", **options)
    assert (loaded["inventory"], checks(loaded)) == ([None], {"unit_not_stated"})


@pytest.mark.parametrize("mapped", [False, True])
@pytest.mark.parametrize(
    "header", ["niq", "Net income (Q)", "Quarterly net profit", "Net income 3M", "net_income_ytd"]
)
def test_income_of_a_part_of_a_year_is_never_read(load, header, mapped):
    options = {"columns": {"net_income": header}} if mapped else {}
    loaded = load(sheet(header, 20), "statements", **options)
    assert loaded.rows.reindex(columns=["net_income"])["net_income"].isna().all()
    assert "income_period" in checks(loaded)


@pytest.mark.parametrize(
    ("header", "options", "unsure"),
    [
        ("net_income", {}, False),
        ("Net income LTM", {}, False),
        (
            "Net income last 4 quarters",
            {"columns": {"net_income": "Net income last 4 quarters"}},
            False,
        ),
        ("Net Income", {"columns": {"net_income": "Net Income"}}, False),
        ("Net Income", {}, True),
        ("NET_INCOME", {}, True),
    ],
)
def test_income_of_no_stated_span_is_marked_for_the_gate(load, header, options, unsure):
    loaded = load(sheet(header, 20), "statements", **options)
    assert (loaded["net_income"], INCOME_HEADER in loaded.rows) == ([20], unsure)


def test_a_sheet_of_income_is_marked_too(load):
    wide = [["Date", "AIG"], ["2023-12-31", 20]]
    loaded = load({"Total Liabilities": wide, "Net Income": wide}, "statements")
    assert loaded.table("net_income", INCOME_HEADER) == [(20, "Net Income")]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("listed", ["TRUE", "no"]),
        ("Listed (Y/N)", ["Y", "N"]),
        ("Public/Private", ["Public", "Private"]),
        ("Listed?", ["Listed", "Not listed"]),
        ("Unlisted", ["no", "yes"]),
        ("is_unlisted", ["listed", "unlisted"]),
    ],
)
def test_listed_is_read_as_people_write_it(load, header, cells):
    rows = "".join(f"F{n},Firm,USD,{cell}\n" for n, cell in enumerate([*cells, "", "NYSE"]))
    loaded = load(f"firm_id,name,currency,{header}\n{rows}", "firms")
    assert loaded["listed"] == [True, False, None, None]
    assert loaded["unreadable"] == [None] * 3 + [f"{header}: 'NYSE' is not true or false"]
