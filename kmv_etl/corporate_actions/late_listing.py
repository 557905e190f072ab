"""Decide what a newly listed split means for the closes that were stored before it was listed.

`around` is the firm's last stored price before the split's day, and its first on or after it.
"""

import numpy as np
import pandas as pd

from kmv_etl.corporate_actions import ratios
from kmv_etl.corporate_actions.adjustment import undo_splits

#: An inferred split is dated by the first new row, which may be this far from its real day.
_SAME_SPLIT = pd.Timedelta(days=45)


def superseded(inferred: pd.DataFrame, split: pd.Series) -> pd.DataFrame:
    """Return the inferred split that is the same event as the listed one: one row or none."""
    return inferred[
        (inferred["firm_key"] == split["firm_key"])
        & ((inferred["date"] - split["date"]).abs() <= _SAME_SPLIT)
        & (np.abs(inferred["ratio"] / split["ratio"] - 1) < ratios.SAME)
    ].head(1)


def misdated(
    around: pd.DataFrame, split: pd.Series, inferred_on: pd.Timestamp
) -> tuple[pd.Timestamp, pd.Timestamp, float] | None:
    """Return the span between the inferred and listed days, and its factor, if it needs one."""
    day, ratio = split["date"], split["ratio"]
    if _shows_split(around, ratio):
        return None
    return (inferred_on, day, ratio) if inferred_on < day else (day, inferred_on, 1 / ratio)


def stored_adjusted(around: pd.DataFrame, split: pd.Series, old_ratio: float) -> bool:
    """Whether the stored closes before the split were already adjusted for it."""
    if len(around) < 2 or around["date"].iloc[0] >= split["date"]:
        return False
    move = around["close"].iloc[1] / around["close"].iloc[0]
    smooth = abs(np.log(move * old_ratio)) < abs(np.log(move * split["ratio"]))
    one_load = around["load_id"].nunique() == 1
    return bool(smooth or (one_load and not _shows_split(around, split["ratio"])))


def rescaled(stored: pd.DataFrame, stop: pd.Timestamp, ratio: float) -> pd.DataFrame:
    """Return the stored rows before the day `stop`, with an adjustment by `ratio` undone."""
    split = pd.DataFrame({"date": [stop], "ratio": [ratio]})
    return undo_splits(stored, stored[:0], split)[stored["date"] < stop] if len(stored) else stored


def _shows_split(around: pd.DataFrame, ratio: float) -> bool:
    """Whether the stored closes step by the split on its day, as traded ones do."""
    close = around["close"].to_numpy()
    return len(close) == 2 and bool(ratios.is_ordinary(close[1] / close[0] * ratio, ratio))
