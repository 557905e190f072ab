"""Borrowers, tied to their listed parents."""

import pytest

BORROWERS = """counterparty_id,name,exposure,firm_id,lgd,officer_email
C1,Calm Trading,100,CALM,0.2,kim@example.org
C2,Calm Leasing,300,CALM,0.6,
C3,Calm Shipping,50,CALM,,
P1,Private Partners,70,,,
G1,Ghost Subsidiary,20,GHOST,,
N1,Na Retail,10,NA,,
U1,Unpriced Subsidiary,5,UNPRICED,,
W1,Weak Mining,8,WEAK,,
"""
FIRMS = "firm_id,name,currency,tracked\nUNPRICED,Unpriced,USD,true\nNA,Na Holdings,USD,false\n"


@pytest.fixture(scope="module")
def lent(new_bank, clean):
    bank = new_bank(like=clean)
    bank.run(counterparties=BORROWERS, firms=FIRMS)
    return bank


def test_a_borrower_shows_its_parents_score_or_why_nothing_covers_it(lent):
    borrowers = lent.view("counterparties").set_index("counterparty_id")
    parents = lent.view("watchlist").set_index("firm_id")
    for borrower, parent in {"C1": "CALM", "C2": "CALM", "W1": "WEAK"}.items():
        figures = ["dd", "pd", "severity", "date"]
        assert borrowers.loc[borrower, figures].tolist() == parents.loc[parent, figures].tolist()
    uncovered = borrowers[borrowers["uncovered_exposure"] > 0]
    assert uncovered[["status", "uncovered_exposure"]].T.to_dict("list") == {
        "G1": ["not_tracked", 20],
        "N1": ["not_tracked", 10],
        "P1": ["no_parent", 70],
        "U1": ["no_price", 5],
    }
    assert uncovered["dd"].isna().all()
    assert borrowers["exposure"].sum() == 563
    assert borrowers.loc["C1", "officer_email"] == "kim@example.org"
    unknown = "SELECT firm_id FROM bi.quality_findings WHERE check_name = 'unknown_parent'"
    assert lent.query(unknown)["firm_id"].tolist() == ["GHOST"]


def test_a_parents_exposure_is_the_sum_over_its_group(lent):
    exposure = lent.view("watchlist").set_index("firm_id")["exposure"]
    assert exposure[["CALM", "WEAK", "SLIDE"]].tolist() == [450, 8, 4e6]
    # The loan with no LGD takes the default one, and not its sisters'.
    lgd = (100 * 0.2 + 300 * 0.6 + 50 * 0.45) / 450
    assert lent.value("SELECT lgd FROM bi.firms WHERE firm_id = 'CALM'") == pytest.approx(lgd)


def test_a_borrower_that_is_sold_or_repays_leaves_its_groups_sum(lent, new_bank):
    bank = new_bank(like=lent)
    changes = "C2,Calm Leasing,300,WEAK\nC3,Calm Shipping,0,CALM\n"
    bank.run(counterparties=f"counterparty_id,name,exposure,firm_id\n{changes}")
    exposure = bank.view("watchlist").set_index("firm_id")["exposure"]
    assert exposure[["CALM", "WEAK"]].tolist() == [100, 308]
    assert len(bank.view("counterparties")) == 8
