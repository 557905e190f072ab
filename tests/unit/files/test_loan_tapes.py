"""Loan tapes, limits and exchange rates: no column that changes a row's meaning is passed over."""

import pandas as pd
import pytest

from kmv_etl.config.files import FileOptions
from kmv_etl.domain.datasets import EXPOSURES
from kmv_etl.domain.errors import InputError
from kmv_etl.sources.files import reader


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Balance", ["900,000.00 Dr", "1,250.40 Cr"]),
        ("Balance", ["DR 900000", "CR 1250"]),
        ("Balance", ["900.000,00Dr.", "1.250,40Cr."]),
        ("Balance", ["900000", "1250 credit"]),
        ("Balance", ["900000", "(1250)"]),
        ("Balance;Currency", ["900000;GBP", "1,250.40 CR;GBP"]),
        ("Balance;Currency", ["9,00,000.00 Dr;INR", "1,250.40 Cr;INR"]),
        ("Balance;Dr/Cr", ["900000;D", "1250;C"]),
        ("Balance;Debit/Credit indicator", ["-900000;Debit", "1250;Credit"]),
        ("Balance;Sign", ["900000;+", "1250;-"]),
        ("Balance (k);S/H", ["900;S", "1;H"]),
    ],
)
def test_a_credit_balance_is_an_exposure_of_zero(tape, header, rows):
    loaded = tape(header, *rows)
    assert (loaded["exposure"], loaded.checks) == ([900_000, 0], ["credit_balance"])
    assert loaded["unreadable"] == [None, None] and "row 3" in loaded.findings[0].detail


def test_cr_is_a_crore_only_where_nothing_else_fits(tape, load):
    assert tape("Balance;Currency", "1.5 Cr;INR", "20 lakh;INR")["exposure"] == [1.5e7, 2e6]
    with pytest.raises(InputError, match=r"row 3.*credit or crore.*loan_sign"):
        tape("Balance", "900", "12 Cr")
    assert tape("Balance (k)", "900", "12 Cr", loan_sign="+")["exposure"] == [9e5, 0]
    accounts = "firm_id,period_end,total_assets,total_liabilities\nAIG,2025-12-31,{},4 Cr\n"
    for assets, right in (("5 Dr", (5, 4)), ("5 Cr", (5e7, 4e7))):
        loaded = load(accounts.format(assets), "statements")
        assert loaded.table("total_assets", "total_liabilities") == [right]


def test_a_mostly_negative_tape_needs_its_sign_set(tape):
    rows = ("-5", "-6", "-7", "2")
    with pytest.raises(InputError, match=r"3 of 4 amounts.*loan_sign"):
        tape("Balance", *rows)
    assert tape("Balance (k)", *rows, loan_sign="-")["exposure"] == [5e3, 6e3, 7e3, 0]
    assert tape("Balance", *rows, loan_sign="-", scale={"money": 10})["exposure"] == [50, 60, 70, 0]
    assert tape("Balance", *rows, loan_sign="+")["exposure"] == [0, 0, 0, 2]
    assert tape("Balance", "-25000000")["exposure"] == [0]


def test_a_mark_that_is_not_known_holds_its_row(tape):
    assert tape("Balance;D/C", "5;X")["unreadable"] == ["D/C: 'X' is not Dr or Cr"]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Unit;Currency", ["Thousands;EUR", "m;EUR", ";EUR"]),
        ("Multiplier;Currency", ["1000;EUR", "1,000,000;EUR", "1;EUR"]),
        ("UNIT_MULT;Currency", ["3;EUR", "6;EUR", "0;EUR"]),
        ("Unit", ["th EUR", "EUR m", "EUR"]),
        ("Currency", ["TEUR", "EURm", "EUR"]),
    ],
)
def test_each_row_is_read_in_its_own_unit(tape, header, rows):
    loaded = tape(f"Drawn;Undrawn;{header}", *(f"1.1;2;{row}" for row in rows))
    assert (loaded["exposure"], loaded["undrawn"]) == ([1100, 1.1e6, 1.1], [2e3, 2e6, 2])
    assert (loaded["currency"], loaded.checks) == (["EUR"] * 3, [])


def test_a_unit_is_applied_once_and_a_business_unit_never(tape):
    assert tape("Balance (k);Unit", "5;thousands")["exposure"] == [5000]
    assert tape("Balance;Unit", "5;Retail", "6;100")["exposure"] == [5, 6]
    for header, rows in (("Balance (k);Unit", ["5;m"]), ("Balance;Unit", ["5;1000", "6;2000"])):
        with pytest.raises(InputError, match=r"columns\.multiplier"):
            tape(header, *rows)


@pytest.mark.parametrize(
    ("header", "dollar", "yen"),
    [
        ("base;UNIT_MULT;Unit Multiplier", "USD;0;Units", "JPY;2;Hundreds"),
        ("base;UNIT;UNIT_MULT", "USD;NOK;0", "JPY;NOK;2"),
        ("base;Unit Multiplier", "USD;Units", "JPY;Hundreds"),
        ("base;Unit", "USD;1", "JPY;100"),
        ("base;Amount", "USD;1", "JPY;per 100"),
        ("base;Nominal", "USD;1", "JPY;100.00"),
        ("base", "1 USD", "100 JPY"),
        ("base", "USD", "JPY (100)"),
    ],
)
def test_a_rate_for_a_hundred_is_divided(load, header, dollar, yen):
    text = f"date;quote;rate;{header}\n2026-11-30;NOK;10.5;{dollar}\n2026-11-30;NOK;6.5;{yen}\n"
    loaded = load(text, "fx")
    assert (loaded.table("base", "rate"), loaded.checks) == ([("JPY", 0.065), ("USD", 10.5)], [])


def test_a_header_or_a_title_may_say_for_how_many_a_rate_is(load):
    text = "date,base,quote,{}\n2026-11-30,JPY,NOK,6.5\n"
    assert load(text.format("Per 100"), "fx", columns={"rate": "Per 100"})["rate"] == [0.065]
    with pytest.raises(InputError, match="only some currencies"):
        load("Rates (yen per 100)\n" + text.format("rate"), "fx")


def test_an_amount_that_is_converted_already_is_not_converted_again(tape):
    assert tape("Balance (EUR);Currency", "5;EUR")["exposure"] == [5]
    with pytest.raises(InputError, match="is in EUR, but 'Currency' says JPY"):
        tape("Balance (EUR);Currency", "5;JPY")


def test_a_commitment_gives_the_undrawn_amount_and_a_limit_is_named(tape):
    rows = ("2;9", "10;9", "-1;9", "2;")
    assert tape("Drawn;Committed amount", *rows)["undrawn"] == [7, 0, 9, None]
    assert tape("Drawn;Limit", *rows, columns={"commitment": "Limit"})["undrawn"] == [7, 0, 9, None]
    unread = tape("Drawn;Credit limit (USD)", "2;9")
    assert "undrawn" not in unread.rows and "columns.commitment" in unread.findings[0].detail
    unsure = tape("Drawn (m);Undrawn", "2;9")
    assert (unsure["undrawn"], unsure.checks) == ([None], ["unit_not_stated"])


def test_a_loan_s_columns_are_known_by_their_usual_names(load):
    text = "Borrower,A/C No,As of,Outstanding balance,Unused,Guarantor,DPD,EIR (%)\n"
    loaded = load(text + "C1,007,2026-11-30,5,2,2,31,4.5\n", "exposures")
    names = ("facility_id", "undrawn", "guarantor_id", "days_past_due", "interest_rate")
    assert loaded.table(*names) == [("007", 2, "000002", 31, 0.045)]


@pytest.mark.parametrize(
    ("label", "harmless", "telling"),
    [
        ("Loan status", "Unpaid", "Written off"),
        ("Our share", "100%", "25%"),
        ("Credit balance", "0.00", "12.50"),
        ("Product type", "Term loan", "Deposit"),
    ],
)
def test_an_unread_column_is_named_if_it_may_change_a_loan(tape, label, harmless, telling):
    assert not tape(f"Balance;{label}", f"5;{harmless}").findings
    (finding,) = tape(f"Balance;{label}", f"5;{harmless}", f"5;{telling}").findings
    assert label in finding.detail


@pytest.mark.parametrize(
    ("name", "cells", "values", "inferred"),
    [
        ("lgd", "75 60 1", [0.75, 0.6, 0.01], True),
        ("lgd", "45% 1 60", [0.45, 0.01, 0.6], True),
        ("lgd", "0.75 1 0.01", [0.75, 1, 0.01], False),
        ("lgd", "0.45 0.4 45", [0.45, 0.4, 45], False),
        ("interest_rate", "5.25 0.75 3", [0.0525, 0.0075, 0.03], True),
        ("interest_rate", "0.0525 0.25 0", [0.0525, 0.25, 0], False),
    ],
)
def test_a_column_is_in_percent_as_a_whole(tape, name, cells, values, inferred):
    loaded = tape(f"Balance;{name}", *(f"5;{cell}" for cell in cells.split()))
    assert (loaded[name], loaded.checks) == (values, ["read_as_percent"] * inferred)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("lgd", "75 60 90 0.45"),
        ("LGD %", "0.45 0.6"),
        ("LGD %", "0.45 0.6 45"),
        ("Interest rate (%)", "0.0525 0.031 0.24"),
        ("interest_rate", "0.5 0.75 0.9"),
        ("Interest rate (%)", "0.0525 0.031"),
    ],
)
def test_percent_or_fraction_is_never_guessed(tape, header, cells):
    with pytest.raises(InputError, match=r"Set scale\."):
        tape(f"Balance;{header}", *(f"5;{cell}" for cell in cells.split()))


def test_a_maturity_lies_ahead_or_is_open(tape):
    ahead = tape("Balance;Maturity", "5;31.12.45", "5;30-Jun-56", "5;15.03.24", "5;47299")
    assert ahead["maturity"] == ["2045-12-31", "2056-06-30", "2024-03-15", "2029-06-30"]
    cells = [
        *("9999-12-31", "31/12/9999", "31-Dec-4712", "99991231", "2958465", "2999-12-31 00:00:00"),
        *("2099-12-31", "1900-01-01", "0000-00-00", "0", "On demand", "Perpetual", "UFN"),
        *("31DEC9999", "99991231.0", "01.01.2500", "00:00:00", "9999-12-31-00.00.00.000000"),
    ]
    assert set(tape("Balance;Maturity", *(f"5;{c}" for c in cells)).table("maturity")) == {(None,)}
    assert tape("Balance;Maturity", "5;soon")["unreadable"] == ["Maturity: 'soon' is not a date"]


def test_a_loan_stays_in_the_book_without_its_rate(tape):
    loaded = tape("Balance;Interest rate", "5;SOFR+2", "6;SOFR+3", "7;4%")
    assert loaded.table("exposure", "interest_rate") == [(5, None), (6, None), (7, 0.04)]
    assert loaded.checks == ["cell_unreadable"] and "1 more" in loaded.findings[0].detail


def test_a_dated_row_of_totals_is_no_loan(load):
    text = "Borrower,Loan,Date,Balance\nC1,L1,2026-11-30,5\nTotal,,2026-11-30,5\n"
    assert load(text, "exposures")["counterparty_id"] == ["C1"]


def test_a_query_s_rows_are_read_like_a_file_s():
    loans = {"firm_id": "AIG", "account_no": [1, 2], "date": "2026-11-30", "balance": [5.0, 6.0]}
    loans |= {"dr_cr": ["D", "C"], "lgd": [45, 1], "commitment": 9, "unit": "k"}
    loans |= {"maturity": ["9999-12-31", "2030-01-31"]}
    rows = reader.tidy(pd.DataFrame(loans), EXPOSURES, FileOptions(), "query").rows
    assert rows[["facility_id", "exposure", "undrawn", "lgd"]].to_numpy().tolist() == [
        ["1", 5000, 4000, 0.45],
        ["2", 0, 9000, 0.01],
    ]
    assert rows["maturity"].isna().tolist() == [True, False]
    assert set(rows) == {"row", "unreadable", *EXPOSURES.names} & set(rows)
    assert reader.tidy(pd.DataFrame(loans)[:0], EXPOSURES, FileOptions(), "query").rows.empty


def test_equal_rows_are_never_merged_in_silence(load):
    rows = ["AIG,,5,a", "AIG,,5,b", "LEH,L1,6,c", "LEH,L1,6,d"]
    text = "firm_id,facility_id,exposure,{}\n" + "\n".join(rows) + "\n"
    told_apart = load(text.format("Ref"), "exposures", constants={"date": "2026-11-30"}).judged()
    assert told_apart.passed.empty and set(told_apart.findings["check_name"]) == {"equal_rows"}
    assert told_apart.findings["detail"].str.contains('columns.facility_id = "Ref"').all()
    text = "firm_id,facility_id,exposure\n" + "".join(f"{row[:-2]}\n" for row in rows)
    alike = load(text, "exposures", constants={"date": "2026-11-30"}).judged()
    assert alike.passed["facility_id"].tolist() == ["L1"]
    assert alike.findings[["row", "check_name", "action"]].to_numpy().tolist() == [
        [2, "equal_rows", "quarantined"],
        [3, "equal_rows", "quarantined"],
        [4, "repeated_row", "adjusted"],
    ]


def test_a_wrong_detail_does_not_cost_a_loan(tape):
    rows = ("5;-1;;;", "5;;-3;;", "5;;;2;", "5;;;;NOBODY", "5;1;30;0.05;LEH", "5;;;0.04;")
    verdict = tape("Balance;Undrawn;DPD;interest_rate;Guarantor", *rows).judged()
    assert len(verdict.passed) == 6
    assert verdict.findings.sort_values("row")["check_name"].tolist() == [
        "undrawn_negative",
        "days_past_due_out_of_range",
        "interest_rate_out_of_range",
    ]


def test_limits_are_read_in_a_bank_s_words_and_checked(load):
    rows = ["Obligor,2,5", "Group limit,AIG,6", "Industry,Banks,7", "COUNTRY,NA,0"]
    rows += ["Firm,Nobody,1", "Desk,FX,1", "Sector,Oil,-1"]
    text = "Level,Applies to,Limit (EUR m),Valid from\n" + ",2026-01-01\n".join([*rows, ""])
    verdict = load(text, "limits").judged()
    assert verdict.passed[["scope", "name", "amount", "currency"]].to_numpy().tolist() == [
        ["firm", "000002", 5e6, "EUR"],
        ["group", "AIG", 6e6, "EUR"],
        ["sector", "Banks", 7e6, "EUR"],
        ["country", "NA", 0, "EUR"],
        ["firm", "Nobody", 1e6, "EUR"],
    ]
    found = verdict.findings.sort_values("row")["check_name"].tolist()
    assert found == ["scope_malformed", "amount_negative"]
