"""The share count on each day, and the choice among the market values that the counts give."""

import numpy as np
import pandas as pd

from kmv_etl.model import statements
from kmv_etl.model.actions import VISIBLE
from kmv_etl.model.splits import counted_on, split_factor
from kmv_etl.model.timeline import day_numbers, floats, fold, latest, pick

_NO_DAY = np.iinfo(np.int64).max
#: Two counts or values that are this close agree.
AGREE = 1.1


def stated_counts(known: pd.DataFrame, changes: pd.DataFrame) -> pd.DataFrame:
    """The statements whose counts are used, each as `unsplit`: in shares from before any split.

    Accounts are restated for a split that follows their period. A count that has moved by the ratio
    of the next split already holds it, so from the day `restated_on` it stands as `restated`.
    """
    counts = statements.in_force(known[floats(known["shares_outstanding"]) > 0])
    firm, day = counts["firm_key"].to_numpy(np.int64), counted_on(counts)
    unsplit = floats(counts["shares_outstanding"]) / split_factor(changes, firm, day)
    restated, restated_on = unsplit.copy(), np.full(len(firm), _NO_DAY)
    changes = changes[fold(floats(changes["ratio"])) >= VISIBLE]
    if len(changes):
        key, on = changes["firm_key"].to_numpy(np.int64), day_numbers(changes["date"])
        last = latest(key, on, firm, day)
        following = np.where(last >= 0, last + 1, np.searchsorted(key, firm))
        pending = (pick(key, following, -1) == firm) & (np.diff(firm, prepend=-1) == 0)
        ratio = pick(floats(changes["ratio"]), following)
        for row in np.flatnonzero(pending):
            step = unsplit[row] / restated[row - 1]
            if fold(step / ratio[row]) < min(AGREE, fold(step) ** 0.3):
                restated[row], restated_on[row] = unsplit[row] / ratio[row], on[following[row]]
    return counts.assign(
        counted_on=day, unsplit=unsplit, restated=restated, restated_on=restated_on
    )


def unsplit_on(counts: pd.DataFrame, at: np.ndarray, day: np.ndarray) -> np.ndarray:
    """The count at each position `at` as it stood on that day, in shares from before any split."""
    restated = pick(counts["restated_on"].to_numpy(), at, _NO_DAY) <= day
    return np.where(
        restated, pick(floats(counts["restated"]), at), pick(floats(counts["unsplit"]), at)
    )


def market_value(
    cap: np.ndarray, quoted: np.ndarray, stated: np.ndarray, owed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Choose among `market_cap`, and the close times the day's count or the statement's.

    The first that is given is used, unless it is in another unit and the statement's count and
    liabilities agree against it. Returns the value, and where that was so.
    """
    by_count = np.where(np.isnan(quoted), stated, quoted)
    value = np.where(np.isnan(cap), by_count, cap)
    outvoted = np.zeros(len(value), bool)
    at = np.flatnonzero(fold(value / stated) > 300)
    outvoted[at] = (
        (fold(stated[at] / owed[at]) < 10)
        & (fold(value[at] / owed[at]) > 100)
        & ~(fold(cap[at] / quoted[at]) < 300)
    )
    second = np.where(fold(by_count / stated) < 300, by_count, stated) if len(at) else value
    return np.where(outvoted, second, value), outvoted
