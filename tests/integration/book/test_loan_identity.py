"""Loans that share a number stay apart, and books that change their shape lose no loan."""

import pandas as pd
import pytest

USD = 'reporting_currency = "USD"\n'
WHOLE = USD + "[files.exposures]\nwhole_book = true\n"
HEAD = "counterparty_id,firm_id,facility_id,date,exposure\n"


def books(*names):
    return USD + "".join(
        f'[[files.exposures]]\nfile = "{name}*.csv"\nwhole_book = true\n' for name in names
    )


def tape(day, loans):
    return "".join(f",A,L{number},{day},1000000\n" for number in loans)


def lent(bank):
    rows = bank.view("positions").query("exposure > 0").fillna({"counterparty_id": ""})
    return (rows.groupby("counterparty_id")["exposure"].sum() / 1e6).to_dict()


def found(bank):
    rows = bank.open_findings().query("dataset == 'exposures'")
    return rows.groupby("check_name")["detail"].agg(" ".join).to_dict()


@pytest.fixture(scope="module")
def _firms(new_bank):
    bank = new_bank()
    bank.configure(USD)
    bank.run(
        "--to",
        "2025-01-02",
        firms="firm_id,name,currency,listed,internal_rating\nA,Al,USD,false,3\nB,Bo,USD,false,5\n",
        statements="firm_id,period_end,total_assets,total_liabilities\nA,2024-06-30,100,30\n",
        counterparties="counterparty_id,name,firm_id,exposure\nC,Sub,A,0\nA,Somebody else,,0\n",
    )
    return bank


@pytest.fixture
def lender(new_bank, _firms):
    return new_bank(like=_firms)


def test_two_books_may_each_have_a_loan_of_one_number(lender):
    lender.configure(books("large", "small"))
    day = "2025-01-31"
    lender.run("--to", day, large=HEAD + f",A,1,{day},5e6\n", small=HEAD + f"C,,1,{day},3e6\n")
    assert lent(lender) == {"": 5, "C": 3}


def test_a_row_that_is_taken_for_another_loan_is_named_and_a_file_with_both_parts_them(lender):
    lender.configure(USD + "[files.exposures]\nwhole_book = false\n")
    lender.run("--to", "2025-01-31", exposures=HEAD + ",A,1,2025-01-31,5e6\n")
    lender.run("--to", "2025-02-28", exposures=HEAD + "C,,1,2025-02-10,3e6\n")
    assert lent(lender) == {"C": 3} and "1 of C" in found(lender)["id_respelled"]
    both = "C,,1,2025-03-10,3e6\n,A,1,2025-03-10,5e6\n,B,2,2025-03-10,1e6\n,A,2,2025-03-10,1e6\n"
    lender.run("--to", "2025-03-31", exposures=HEAD + both)
    assert lent(lender) == {"": 7, "C": 3}
    # Where each borrower counts from 1, a number tells nothing.
    lender.run("--to", "2025-04-30", exposures=HEAD + "C,,2,2025-04-10,4e6\n")
    assert lent(lender) == {"": 7, "C": 7}


def test_a_month_that_is_cut_off_is_a_question_inside_a_history_too(lender):
    lender.configure(WHOLE)
    months = tape("2025-01-31", range(10)) + tape("2025-02-14", [1]) + tape("2025-02-28", range(4))
    lender.run("--to", "2025-04-01", exposures=HEAD + months + tape("2025-03-31", range(10)))
    assert lender.view("deliveries")["kind"].tolist() == ["whole", "changes", "unsettled", "whole"]
    assert "cut off" in lender.kmv("close", "2025-02", code=1).err


def test_a_loan_that_is_repaid_as_its_book_gets_a_new_pattern_ends(lender):
    lender.configure(WHOLE)
    lender.run("--to", "2025-01-31", exposures=HEAD + tape("2025-01-31", range(10)))
    lender.configure(books("north", "south"))
    north, south = (HEAD + tape("2025-02-28", loans) for loans in (range(1, 7), range(7, 10)))
    lender.run("--to", "2025-02-28", north=north, south=south)
    assert lent(lender) == {"": 9} and not found(lender)
    assert lender.view("omitted_positions")["facility_id"].tolist() == ["L0"]


def test_a_counterparty_with_no_firm_is_no_part_of_the_firm_that_has_its_id(lender):
    lender.configure(WHOLE)
    lender.run("--to", "2025-02-03", exposures=HEAD + ",A,1,2025-01-31,5e6\nA,,2,2025-01-31,3e6\n")
    lender.kmv("close", "2025-01")
    lender.kmv("pack", "--out", "pack.xlsx")
    groups = pd.read_excel(lender.folder / "pack.xlsx", "The largest groups", header=2)
    assert groups["Exposure, USD"].tolist() == [5e6, 3e6, 8e6]


def test_a_limit_on_no_sector_counts_the_loans_that_have_no_firm(lender):
    lender.configure(WHOLE)
    lender.run(
        "--to",
        "2025-02-03",
        exposures=HEAD + ",A,1,2025-01-31,5e6\nA,,2,2025-01-31,3e6\n",
        limits="scope,name,date,amount\nsector,Unclassified,2025-01-01,7e6\n",
    )
    assert lender.view("limits")[["exposure", "breached"]].to_numpy().tolist() == [[8e6, True]]


def test_a_loan_that_gained_a_counterparty_stays_one_in_a_history_and_in_other_books(lender):
    changes = '[[files.exposures]]\nfile = "daily*.csv"\nwhole_book = false\n'
    lender.configure(books("old", "new") + changes)
    january, february = ",A,1,2025-01-31,5e6\n", "C,,1,2025-02-28,5e6\n"
    lender.run("--to", "2025-01-31", old=HEAD + january)
    lender.run("--to", "2025-02-28", old=HEAD + february)
    lender.run("--to", "2025-03-03", old=HEAD + january + february)
    assert lent(lender) == {"C": 5}
    lender.run("--to", "2025-03-05", daily=HEAD + "C,,1,2025-03-05,4e6\n")
    assert lent(lender) == {"C": 4}
    lender.run("--to", "2025-03-31", new=HEAD + "C,,1,2025-03-31,3e6\n")
    assert lent(lender) == {"C": 3}


@pytest.mark.parametrize(("amount", "left"), [(0, {"": 1}), (4e6, {"": 5, "C": 5})])
def test_a_shared_number_finds_a_repaid_loan_and_else_raises_a_finding(lender, amount, left):
    lender.configure(USD + "[files.exposures]\nwhole_book = false\n")
    lender.run("--to", "2025-01-31", exposures=HEAD + "C,A,1,2025-01-31,5e6\n,B,1,2025-01-31,1e6\n")
    lender.run("--to", "2025-02-28", exposures=HEAD + f",A,1,2025-02-28,{amount}\n")
    assert lent(lender) == left
    assert ("doubled_borrower" if amount else "id_respelled") in found(lender)


def test_a_book_that_is_split_on_two_days_raises_no_question(lender):
    lender.configure(WHOLE)
    lender.run("--to", "2025-01-31", exposures=HEAD + tape("2025-01-31", range(20)))
    lender.configure(books("north", "south"))
    lender.run("--to", "2025-02-27", north=HEAD + tape("2025-02-27", range(12)))
    lender.run("--to", "2025-03-03", south=HEAD + tape("2025-02-28", range(13, 20)))
    assert lent(lender) == {"": 19} and not found(lender)
