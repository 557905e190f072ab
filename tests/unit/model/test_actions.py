"""A corporate action is no gain or loss, and no input is put right with hindsight."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import kmv_etl
from tests import planted
from tests.unit.model.markets import fx, history, last, one_firm, statements

DAY = "2021-02-01"


def acting(kind, step, splits=None, **terms):
    """The firm, with its closes divided by `step` from the day of the action."""
    frames = one_firm(actions=pd.DataFrame([{"firm_id": "A", "date": DAY, "kind": kind, **terms}]))
    frames["prices"].loc[frames["prices"].date >= DAY, "close"] /= step
    if splits:
        frames["splits"] = pd.DataFrame([{"firm_id": "A", "date": DAY, "ratio": splits}])
    return frames


def close_on(day):
    return one_firm()["prices"].set_index("date")["close"][day]


@pytest.mark.parametrize("also_as_split", [False, True])
@pytest.mark.parametrize(
    ("kind", "step", "terms", "value"),
    [
        ("bonus", 1.3, {"ratio": 0.3}, 1000),
        ("rights", 2 / 1.5, {"ratio": 1, "amount": close_on("2021-01-29") / 2}, 1500),
        ("spin_off", 1 / 0.77, {"amount": 0.23 * close_on(DAY)}, 770),
        ("special_dividend", 1 / 0.19, {"amount": 0.81 * close_on(DAY)}, 190),
    ],
)
def test_an_action_leaves_the_returns_alone_and_counts_once(
    kind, step, terms, value, also_as_split
):
    scores = history(acting(kind, step, also_as_split and round(step, 4), **terms))
    np.testing.assert_allclose(scores.price_return, history(one_firm()).price_return, atol=1e-12)
    assert scores.equity_value.iloc[-1] == approx(value)


def test_a_reverse_split_on_the_day_of_a_spin_off_counts_too():
    row = last(acting("spin_off", 0.2 / 0.77, 0.2, amount=5 * 0.23 * close_on(DAY)))
    assert (row.equity_vol, row.equity_value) == approx((last(one_firm()).equity_vol, 770))


@pytest.mark.parametrize("named", [False, True])
def test_a_listed_change_of_currency_changes_no_figure(named):
    frames = acting("currency", 7.5, ratio=7.5)
    frames["prices"]["close"] *= 7.5
    frames["statements"] = statements(
        {"total_liabilities": 15000, "currency": "HRK" if named else None},
        {"period_end": "2020-12-31", "published_on": "2021-03-01"},
    )
    if named:
        frames["prices"]["currency"] = np.where(frames["prices"].date < DAY, "HRK", "USD")
    np.testing.assert_allclose(history(frames).dd, history(one_firm()).dd)


def test_a_close_that_no_rate_converts_has_no_score():
    frames = one_firm()
    frames["prices"]["currency"] = np.where(frames["prices"].date < "2021-06-30", None, "EUR")
    assert last(frames).status == "no_fx_rate"
    assert last(frames | {"fx": fx(("EUR", "USD", "2021-06-29", 1.1))}).equity_value == approx(1100)


@pytest.mark.parametrize(
    ("kind", "cause"), [("merger", "is not one of bonus"), ("rights", "needs amount")]
)
def test_an_action_that_cannot_be_applied_is_refused(kind, cause):
    with pytest.raises(ValueError, match=f"actions, row 0: kind '{kind}' {cause}"):
        history(acting(kind, 1, ratio=1))


@pytest.mark.parametrize("settings", [{}, {"method": "iterated", "returns": "weekly"}], ids=str)
@pytest.mark.parametrize("plant", [planted.close_spike, planted.wrong_date])
def test_the_days_around_a_fault_are_scored_as_they_were_on_their_own_nights(plant, settings):
    market = planted.market(plant, range(6))
    tables, prices = market.tables, market.tables["prices"]
    backfill = kmv_etl.history(**tables, **settings)
    for later in range(9):
        night = {name: planted.DAYS[firm.at + later] for name, firm in market.firms.items()}
        known = {
            name: rows[rows["date"] <= rows["firm_id"].map(night)]
            for name, rows in tables.items()
            if name in ("prices", "splits")
        }
        expected = backfill[prices["date"] <= prices["firm_id"].map(night)].reset_index(drop=True)
        pd.testing.assert_frame_equal(kmv_etl.history(**tables | known, **settings), expected)
