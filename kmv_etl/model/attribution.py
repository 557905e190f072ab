"""Why DD moved between two dates.

Each cause gets its Shapley value: the change that it alone makes, averaged over every order in
which the causes could have moved. So the parts sum to the change, and favour no order.
"""

import datetime as dt
from itertools import product
from math import comb

import numpy as np
import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.domain.facts import Facts
from kmv_etl.domain.scores import Status
from kmv_etl.model.distances import Claims
from kmv_etl.model.estimators import Estimate, estimate, evaluate
from kmv_etl.model.prices import closing_prices
from kmv_etl.model.returns import log_returns
from kmv_etl.model.timeline import NEVER, as_dates, day_numbers, latest

#: These sum to the change in DD. `new_moves` and `old_moves` sum to `volatility`.
CAUSES = ("equity_value", "volatility", "liabilities", "rates")


@np.errstate(all="ignore")
def attribute(
    facts: Facts, profile: Profile, start: dt.date | pd.Series, end: dt.date | pd.Series
) -> pd.DataFrame:
    """Why DD moved, by `firm_key`, for the firms that have a score on both dates.

    `start` and `end` are the price dates used, with `dd_start` and `dd_end`. The `CAUSES` are in
    points of DD. Volatility is split again: `new_moves` came into the window, `old_moves` left it.

    A date stands for the last close on or before it, and may be a Series by `firm_key`. Prices
    must reach `lookback_days` before the close that `start` stands for.
    """
    closes = closing_prices(facts)
    firms = np.unique(closes.firm)
    days = [day_numbers(pd.Series(date, index=firms)) for date in (start, end)]
    asked = (days[0] != NEVER) & (days[1] != NEVER)
    if (days[0] > days[1])[asked].any():
        raise ValueError("start is after end")
    then, now = (latest(closes.firm, closes.day, firms[asked], day[asked]) for day in days)
    then, now = then[then >= 0], now[then >= 0]

    returns = log_returns(closes, weekly=profile.returns == "weekly")

    def over(rows: np.ndarray, opening_as: np.ndarray) -> Estimate:
        """The window that closes on `rows`, and opens where that of `opening_as` does."""
        opening = closes.day[opening_as] - profile.window_days
        return estimate(facts, closes, returns, rows, opening, profile)

    before, after = over(then, then), over(now, now)
    with_new, without_old = over(now, then).vol, over(then, now).vol
    # Windows that hardly overlap have no shared part to measure. Then new moves are taken to
    # scale volatility by the same factor with or without the old ones.
    without_old = np.where(without_old > 0, without_old, before.vol * after.vol / with_new)
    vols = ((before.vol, without_old), (with_new, after.vol))

    # dd[equity, new moves, old moves, liabilities, rates], each 0 as it was and 1 as it is.
    dd = np.empty((2, 2, 2, 2, 2, len(then)))
    ends = (before, after)
    claims = [found.inputs.claims(profile) for found in ends]
    for equity, new, old, debt, rate in product((0, 1), repeat=5):
        mixed = Claims(
            claims[equity].equity_value,
            claims[debt].strike,
            claims[debt].default_point,
            claims[rate].rate,
            profile.horizon,
        )
        figures = evaluate(mixed, vols[new][old], ends[equity].trend, profile)
        dd[equity, new, old, debt, rate] = figures["dd"]

    whole = np.stack([dd[:, 0, 0], dd[:, 1, 1]], axis=1)
    parts = {name: _shapley(np.diff(whole, axis=i).squeeze(i)) for i, name in enumerate(CAUSES)}
    parts["new_moves"] = _shapley((dd[:, 1] - dd[:, 0]).mean(axis=1))
    parts["old_moves"] = _shapley((dd[:, :, 1] - dd[:, :, 0]).mean(axis=1))
    moves = pd.DataFrame(
        {
            "start": as_dates(closes.day[then]),
            "end": as_dates(closes.day[now]),
            "dd_start": dd[0, 0, 0, 0, 0],
            "dd_end": dd[1, 1, 1, 1, 1],
            **parts,
        },
        index=pd.Index(closes.firm[then], name="firm_key"),
    )
    scored = (before.status == Status.OK) & (after.status == Status.OK)
    return moves[scored & np.isfinite(sum(parts.values()))]


def _shapley(effect: np.ndarray) -> np.ndarray:
    """Average one cause's effect over the eight states of the other three causes."""
    states = product((0, 1), repeat=3)
    return np.sum([effect[state] / (4 * comb(3, sum(state))) for state in states], axis=0)
