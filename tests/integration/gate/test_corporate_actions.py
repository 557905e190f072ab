"""A split, a unit or a currency moves no figure and sends no alert, however a file shows it."""

import pandas as pd
import pytest

from tests.integration.gate.twins import (
    CLEAN,
    DAY,
    EVE,
    SHARES,
    assert_scored_like,
    doubts,
    standing,
    tables,
    times,
    twin,
)
from tests.market import DAYS, known_by

MONEY = ("total_assets", "total_liabilities", "current_liabilities")
WEEK = "2019-09-09"
INFERRED = ("split_inferred", DAY)
REWRITTEN = ("history_rewritten", EVE)

#: Ratio, the first day of the night's file, the first day it divides, whether splits.csv lists
#: it, the extra column of prices.csv, and the findings.
SPLITS = {
    "TEN_FOR_ONE": (10, DAY, DAY, True, None, []),
    "ONE_FOR_TWENTY": (0.05, DAY, DAY, True, None, []),
    "LISTED_WITH_CAP": (10, DAY, DAY, True, "market_cap", []),
    "SHOWN_BY_CAP": (10, DAY, DAY, False, "market_cap", [INFERRED]),
    "SHOWN_BY_COUNT": (0.05, DAY, DAY, False, "shares_outstanding", [INFERRED]),
    "ALL_REWRITTEN": (10, "1900", "1900", True, None, [REWRITTEN]),
    "ALL_REVERSED": (0.05, "1900", "1900", True, "shares_outstanding", [REWRITTEN]),
    "ALL_UNLISTED": (10, "1900", "1900", False, None, [REWRITTEN, INFERRED]),
    "ALL_UNLISTED_CAP": (10, "1900", "1900", False, "market_cap", [REWRITTEN, INFERRED]),
    "WEEK_REWRITTEN": (10, WEEK, WEEK, True, None, [REWRITTEN]),
    "WEEK_UNLISTED": (0.05, WEEK, WEEK, False, None, [REWRITTEN, INFERRED]),
    "WEEK_UNLISTED_CAP": (1.5, WEEK, WEEK, False, "market_cap", [REWRITTEN, INFERRED]),
    "WEEK_OF_A_WHOLE_FILE": (10, "1900", WEEK, True, None, [REWRITTEN]),
}


def split(rows, ratio, first, column=None):
    extra = {"market_cap": rows["close"] * SHARES, "shares_outstanding": SHARES}
    rows = times(1 / ratio, first)(rows.assign(**{column: extra[column]} if column else {}))
    return times(ratio, first, columns=[column])(rows) if column == "shares_outstanding" else rows


def listing(ratios, day=DAY):
    return pd.DataFrame({"firm_id": list(ratios), "date": day, "ratio": list(ratios.values())})


def night():
    files = [
        split(twin(firm, "prices"), ratio, divided, column).query("date >= @first")
        for firm, (ratio, first, divided, _, column, _) in SPLITS.items()
    ]
    prices = pd.concat(files).round({"close": 6})
    return {"prices": prices, "splits": listing({f: c[0] for f, c in SPLITS.items() if c[3]})}


@pytest.fixture(scope="module")
def after(new_bank):
    bank = new_bank()
    before = {f: lambda rows, c=case: split(rows, 1, DAY, c[4]) for f, case in SPLITS.items()}
    bank.run(**known_by(tables(SPLITS, prices=before), EVE))
    bank.night = bank.run(**night() | {"rates": tables([CLEAN])["rates"]})
    return bank


@pytest.mark.parametrize("firm", SPLITS)
def test_a_split_leaves_dd_where_it_was(after, clean, firm):
    assert_scored_like(after, firm, clean, rtol=1e-6)
    assert standing(after, firm) == SPLITS[firm][-1]


def test_a_split_restates_nothing_and_sends_nothing_even_when_read_again(after, new_bank):
    assert " 0 restated" in after.night.out
    assert after.mails() == [] and after.value("SELECT count(*) FROM kmv.doubt") == 0
    again = new_bank(like=after)
    again.run(**night())
    assert again.value("SELECT sum(stored) FROM kmv.load WHERE run_id = 3") == 0
    assert again.value("SELECT count(*) FROM bi.quality_findings WHERE run_id = 3") == 0


def test_a_split_that_was_inferred_and_is_then_listed_counts_once(clean, new_bank):
    bank, real = new_bank(), "2019-09-19"
    bank.run(**known_by(tables([CLEAN]), EVE) | {"rates": tables([CLEAN])["rates"]})
    bank.run(prices=split(twin(CLEAN, "prices"), 10, "1900"))
    bank.run(splits=listing({CLEAN: 10}, real))
    assert_scored_like(bank, CLEAN, clean)
    assert doubts(bank, CLEAN, real) == []


def test_an_inferred_split_is_taken_back_when_its_close_is_corrected(clean, new_bank):
    bank = new_bank(like=clean)
    sound = split(twin(CLEAN, "prices"), 1, DAY, "market_cap")
    bank.run(prices=times(0.1, DAY, DAY)(sound))
    assert_scored_like(bank, CLEAN, clean)
    bank.run(prices=sound[sound["date"] == DAY])
    assert_scored_like(bank, CLEAN, clean)
    assert doubts(bank, CLEAN, "2019-09-30") == []


def test_a_rescaled_history_with_no_known_cause_is_a_correction_in_doubt(clean, new_bank):
    bank = new_bank(like=clean)
    bank.run(prices=times(0.1)(twin(CLEAN, "prices")))
    assert doubts(bank, CLEAN, DAY) == ["history_rescaled"]
    bank.run(prices=twin(CLEAN, "prices"))
    assert doubts(bank, CLEAN, DAY) == []


def test_adjusted_closes_give_the_figures_of_traded_ones_once_declared(clean, bank):
    firms = ["WITH_SPLITS", "SPLITS_LATER", "COUNTS_ADJUSTED"]
    adjusted = dict.fromkeys(firms, times(0.1))
    adjusted["COUNTS_ADJUSTED"] = lambda rows: split(rows, 10, "1900", "shares_outstanding")
    given = tables(firms, prices=adjusted)
    splits = listing({"WITH_SPLITS": 10, "COUNTS_ADJUSTED": 10})
    bank.run(**given, splits=splits)
    assert standing(bank, "WITH_SPLITS") == [("split_not_in_prices", DAY)]

    bank.configure("[files.prices]\nsplit_adjusted = true")
    bank.run(prices=given["prices"])
    bank.run(splits=listing({"SPLITS_LATER": 10}))
    query = "SELECT dd FROM bi.dd_history WHERE firm_id = :firm ORDER BY date"
    for firm in firms:
        pd.testing.assert_frame_equal(bank.query(query, firm=firm), clean.query(query, firm=CLEAN))
        assert standing(bank, firm) == []
    assert "(0 new scores, 0 restated)" in bank.run(prices=given["prices"]).out


def test_pence_receipts_and_foreign_statements_are_converted_or_get_a_status(clean, bank):
    given = tables(
        ["PENCE", "RECEIPT", "EUROS"],
        firms={
            "PENCE": lambda rows: rows.assign(currency="GBp"),
            "RECEIPT": lambda rows: rows.assign(shares_per_receipt=5),
        },
        prices={"PENCE": times(100), "RECEIPT": times(5)},
        statements={"EUROS": lambda rows: times(0.8, columns=MONEY)(rows).assign(currency="EUR")},
    )
    given["rates"] = pd.concat([given["rates"], given["rates"].assign(currency="GBP")])
    bank.run(**given)
    assert bank.value("SELECT status FROM bi.watchlist WHERE firm_id = 'EUROS'") == "no_fx_rate"
    bank.run(fx=pd.DataFrame({"base": "EUR", "quote": "USD", "date": DAYS, "rate": 1.25}))
    for firm in ("PENCE", "RECEIPT", "EUROS"):
        assert_scored_like(bank, firm, clean)
        assert standing(bank, firm) == []
