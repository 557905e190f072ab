"""Flag a close or share count that jumps as if by a split or a change of unit."""

import numpy as np
import pandas as pd

from kmv_etl.corporate_actions import ratios
from kmv_etl.corporate_actions.inference import share_count
from kmv_etl.model.splits import split_factor
from kmv_etl.model.timeline import floats, previous
from kmv_etl.quality.episodes import YEAR, Anomaly
from kmv_etl.quality.history import MONTH, History, month_start, sum_from, where

#: A month is wild if its usual daily move is larger than this.
_WILD = 0.05
#: Across a gap of more days than this, only an extreme move is suspect.
_LONG_GAP = 10
#: A crash up to this many days before a default is taken to be real.
_DAYS_OF_NEWS = 3

_MOVED = "the close went from {close_before} to {close}"
ANOMALIES = [
    Anomaly(
        "price_jump",
        ratios.NEARLY_A_SPLIT,
        _MOVED + ", like a split or a change of unit that nothing lists",
        merge_within=MONTH,
        doubt_days="year",
    ),
    Anomaly(
        "split_not_in_prices",
        1.2,
        _MOVED + ", though a split is listed for that day",
        doubt_days="year",
    ),
    Anomaly(
        "market_value_jump",
        1.25,
        "the shares behind the market value went from {count_before:,.0f} to {count:,.0f}, "
        "and no split explains it",
        merge_within=MONTH,
        doubt_days="count_doubt_days",
    ),
]


def measure(history: History) -> pd.DataFrame:
    firm, close, count = history.firm, floats(history.prices["close"]), share_count(history.prices)
    factor = split_factor(history.splits, firm, history.day)
    split = factor / previous(factor, firm)
    close_before, count_before = previous(close, firm), previous(count, firm)
    move = close / close_before * split
    size, count_size = ratios.fold(move), ratios.fold(count / count_before / split)

    unapplied = (split != 1) & (ratios.fold(close / close_before) ** 2 < size)
    jump = (size > ratios.NEARLY_A_SPLIT) & ~unapplied
    if len(at := np.flatnonzero(jump)):
        jump[at] = _looks_wrong(history, move, count_size, at)
    # Firms do issue half as many shares again, but not on a day when the price halves or doubles.
    recounted = (count_size > ratios.LARGE_ISSUE) | (size > 2)
    return history.prices.assign(
        close_before=close_before,
        count=count,
        count_before=count_before,
        year=YEAR,
        # An issue is in doubt for a month. A count that moves over 30-fold is in another unit.
        count_doubt_days=np.where(count_size > 30, YEAR, 30),
        price_jump=where(jump, size),
        split_not_in_prices=where(unapplied, size),
        market_value_jump=where(recounted & ~jump & ~unapplied, count_size),
    )


def _looks_wrong(
    history: History, moves: np.ndarray, count_size: np.ndarray, at: np.ndarray
) -> np.ndarray:
    """Which of the large moves `at` these positions are more like a fault than like the market."""
    move, usual_move = moves[at], _usual_move(moves, history.firm)[at - 1]
    apart = history.day[at] - history.day[at - 1] > _LONG_GAP
    failing = ~history.alive(_DAYS_OF_NEWS)[at]
    unit = ratios.nearest(move, ratios.UNITS)[1] < 0.25
    # A split lands within a day's usual move of its ratio. Among wild days, so may a real move.
    near = np.where(usual_move > _WILD, 0.02, np.clip(3 * usual_move, 0.03, 0.08))
    split = ~apart & (ratios.nearest(move, ratios.COMMON_SPLITS)[1] < near)
    implausible = (move > 4) | (apart & (move < 1 / 4))
    # With a steady share count, the market value moved with the close.
    confirmed = failing | (count_size[at] < 1.1)
    return np.asarray((unit & ~(failing & (move < 1))) | ((split | implausible) & ~confirmed))


def _usual_move(move: np.ndarray, firm: np.ndarray) -> np.ndarray:
    """The usual size of a day's move. One earlier jump must not make a calm month look wild."""
    size, start = np.abs(np.log(move)), month_start(firm)
    days = np.maximum(sum_from(~np.isnan(size), start), 1)
    # A normal variable's standard deviation is 1.25 times its mean size.
    return np.asarray(1.25 * sum_from(np.minimum(np.nan_to_num(size), 0.15), start) / days)
