import datetime as dt
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import kmv_etl
from kmv_etl.config.profile import Profile
from kmv_etl.model.attribution import CAUSES, attribute
from kmv_etl.model.history import score
from tests.unit.model.markets import (
    PROFILES,
    awkward_market,
    facts_of,
    label,
    one_firm,
    only,
    rates,
    statements,
)

END = dt.date(2021, 6, 30)


def why_it_moved(facts, profile, start, end):
    """For the facts of one firm."""
    moves = attribute(facts, profile, start, end)
    moves = moves.assign(
        start=moves.start.dt.date, end=moves.end.dt.date, change=moves.dd_end - moves.dd_start
    )
    return next(moves.itertuples(), None)


@pytest.mark.parametrize("settings", PROFILES, ids=label)
@pytest.mark.parametrize("start", ["2021-06-27", "2021-01-15", "2018-02-01"])
def test_the_parts_sum_to_the_change_in_the_stored_scores(settings, start):
    facts, profile = awkward_market(), Profile(**settings)
    moves = attribute(facts, profile, dt.date.fromisoformat(start), END)
    scores = score(facts, profile)
    then, now = (
        scores[scores.date <= day].groupby("firm_key").dd.last().to_numpy()
        for day in (start, str(END))
    )
    assert moves.dd_start.to_numpy() == approx(then, rel=1e-12)
    assert moves[list(CAUSES)].sum(axis=1).to_numpy() == approx(now - then, abs=1e-12)
    assert (moves.new_moves + moves.old_moves).to_numpy() == approx(moves.volatility, abs=1e-12)


def test_each_part_is_its_average_over_every_order():
    facts = only(awkward_market(), 1)
    move = why_it_moved(facts, Profile(), dt.date(2018, 9, 3), dt.date(2019, 3, 1))
    scores = score(facts, Profile()).set_index("date")
    inputs = scores[["equity_value", "equity_vol", "default_point", "rate"]]
    then, now = (inputs.loc[str(day)].to_numpy() for day in (move.start, move.end))
    parts = np.zeros(4)
    for order in permutations(range(4)):
        path = [np.where(np.isin(range(4), order[:moved]), now, then) for moved in range(5)]
        parts[list(order)] += np.diff(kmv_etl.solve(*np.transpose(path)).dd_merton) / 24
    assert [getattr(move, cause) for cause in CAUSES] == approx(parts, abs=1e-12)


def with_crash_on(day):
    frames = one_firm(statements=statements({"period_end": "2019-12-31"}))
    frames["prices"].loc[frames["prices"].date >= day, "close"] *= 0.6
    return facts_of(frames)


@pytest.mark.parametrize("method", ["two_equation", "iterated", "mle", "naive"])
def test_a_new_crash_is_told_from_an_old_one_leaving_the_window(method):
    profile, start = Profile(method=method), dt.date(2021, 6, 23)
    fresh = why_it_moved(with_crash_on("2021-06-28"), profile, start, END)
    assert fresh.new_moves < -10 * abs(fresh.old_moves)
    assert fresh.equity_value < 0
    assert fresh.liabilities == fresh.rates == 0
    faded = why_it_moved(with_crash_on("2020-06-26"), profile, start, END)
    assert faded.old_moves > 10 * abs(faded.new_moves)


def test_a_new_statement_and_a_new_rate_get_their_own_parts():
    sheets = statements({}, {"period_end": "2021-03-31", "total_liabilities": 9000})
    curve = rates(("2020-01-01", "1Y", 0.01), ("2021-06-29", "1Y", 0.05))
    facts = facts_of(one_firm(statements=sheets, rates=curve))
    move = why_it_moved(facts, Profile(method="iterated"), dt.date(2021, 6, 28), END)
    assert move.liabilities < -1
    assert move.rates > 0


def test_there_is_no_split_without_a_score_on_both_dates():
    facts = facts_of(one_firm())
    assert why_it_moved(facts, Profile(), dt.date(2020, 2, 3), END) is None
    assert why_it_moved(facts, Profile(method="mle"), dt.date(2010, 2, 3), END) is None
    with pytest.raises(ValueError, match="start is after end"):
        why_it_moved(facts, Profile(), END, dt.date(2021, 1, 4))


def test_each_firm_may_have_dates_of_its_own():
    starts = pd.Series(pd.to_datetime(["2021-03-01", "2020-03-02"]), index=[3, 0])
    moves = attribute(awkward_market(), Profile(), starts, END)
    assert moves.start.to_dict() == starts.to_dict()
    alone = why_it_moved(only(awkward_market(), 3), Profile(), dt.date(2021, 3, 1), END)
    assert moves.volatility[3] == approx(alone.volatility, rel=1e-12)
