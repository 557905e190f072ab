"""Checks on how a close and its share count moved from the row before. None holds a row back."""

import numpy as np
import pandas as pd

from kmv_etl.model.splits import split_factor
from kmv_etl.model.timeline import NEVER, day_numbers, floats
from kmv_etl.quality import ratios
from kmv_etl.quality.episodes import Sign, limit
from kmv_etl.quality.history import MONTH, History, month_start, previous, sum_from, where

#: A wrong return stays in the volatility for this long.
_YEAR = 365
_WILD = 0.05
_LONG_GAP = 10

_MOVED = "the close went from {close_before} to {close}"
SIGNS = [
    Sign(
        limit("price_jump", 1.4, _MOVED + ", like a split or a change of unit that nothing lists"),
        "prices",
        lingers=MONTH,
        lasts="year",
    ),
    Sign(
        limit("split_not_in_prices", 1.2, _MOVED + ", though a split is listed for that day"),
        "prices",
        lasts="year",
    ),
    Sign(
        limit(
            "market_value_jump",
            1.25,
            "the shares behind the market value went from {count_before:,.0f} to {count:,.0f}, "
            "and no split explains it",
        ),
        "prices",
        lingers=MONTH,
        lasts="count_doubt",
    ),
]


def measures(history: History, firm: np.ndarray, day: np.ndarray) -> dict[str, np.ndarray]:
    close, count = floats(history.prices["close"]), share_counts(history.prices)
    factor = split_factor(history.splits, firm, day)
    split = factor / previous(factor, firm)
    close_before, count_before = previous(close, firm), previous(count, firm)
    move, issued = close / close_before * split, count / count_before / split
    size, count_size = ratios.fold(move), ratios.fold(issued)

    unapplied = (split != 1) & (ratios.fold(close / close_before) ** 2 < size)
    jump = np.zeros(len(day), bool)
    if len(at := np.flatnonzero((size > 1.4) & ~unapplied)):
        ended = day_numbers(history.firms["ended"].reindex(firm[at]))
        failing = (ended != NEVER) & (day[at] >= ended - 3)
        apart = day[at] - day[at - 1] > _LONG_GAP
        sway = _sway(move, firm)[at - 1]
        jump[at] = _looks_wrong(move[at], count_size[at], sway, apart, failing)
    # Firms do issue half as many shares again, but not on a day when the price halves or doubles.
    recounted = (count_size > 1.8) | ((count_size > 1.25) & (size > 2))
    return {
        "close_before": close_before,
        "count": count,
        "count_before": count_before,
        "year": np.broadcast_to(_YEAR, len(day)),
        "count_doubt": np.where(count_size > 30, _YEAR, 30),
        "price_jump": where(jump, size),
        "split_not_in_prices": where(unapplied, size),
        "market_value_jump": where(recounted & ~jump & ~unapplied, count_size),
    }


def share_counts(prices: pd.DataFrame) -> np.ndarray:
    """The count that the market value implies, since the model prefers it; else the one given."""
    implied = floats(prices["market_cap"]) / floats(prices["close"])
    return np.where(np.isnan(implied), floats(prices["shares_outstanding"]), implied)


def _looks_wrong(
    move: np.ndarray, recount: np.ndarray, sway: np.ndarray, apart: np.ndarray, failing: np.ndarray
) -> np.ndarray:
    unit = ratios.nearest(move, ratios.UNITS)[1] < 0.25
    # A split lands within a day's usual move of its ratio. Among wild days, so may a real move.
    near = np.where(sway > _WILD, 0.02, np.clip(3 * sway, 0.03, 0.08))
    split = ~apart & (ratios.nearest(move, ratios.COMMON_SPLITS)[1] < near)
    implausible = (move > 4) | (apart & (move < 1 / 4))
    borne_out = failing | (recount < 1.1)
    return np.asarray((unit & ~(failing & (move < 1))) | ((split | implausible) & ~borne_out))


def _sway(move: np.ndarray, firm: np.ndarray) -> np.ndarray:
    """The usual size of a day's move. One earlier jump must not make a calm month look wild."""
    size, start = np.abs(np.log(move)), month_start(firm)
    days = np.maximum(sum_from(~np.isnan(size), start), 1)
    return np.asarray(1.25 * sum_from(np.minimum(np.nan_to_num(size), 0.15), start) / days)
