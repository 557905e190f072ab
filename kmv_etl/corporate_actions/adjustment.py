"""Turn one firm's split-adjusted closes back into the closes as traded.

Every frame here holds one firm's rows, sorted by date.
"""

import numpy as np
import pandas as pd

from kmv_etl.corporate_actions import ratios
from kmv_etl.model.timeline import day_numbers, floats, fold


def undo_adjustment(
    rows: pd.DataFrame, factor: np.ndarray, share_factor: np.ndarray | None = None
) -> pd.DataFrame:
    """Multiply each close by `factor`, and divide its volume and share count to match.

    A vendor's bars have no share count and so no `share_factor`. Their volumes stay whole numbers.
    """
    traded = rows.assign(close=floats(rows["close"]) * factor)
    if share_factor is None:
        return traded.assign(volume=np.round(floats(rows["volume"]) / factor))
    divisors = {"volume": factor, "shares_outstanding": share_factor}
    return traded.assign(**{name: floats(rows[name]) * (1 / by) for name, by in divisors.items()})


def undo_splits(rows: pd.DataFrame, stored: pd.DataFrame, splits: pd.DataFrame) -> pd.DataFrame:
    """Undo `splits` in the rows of a file that is declared `split_adjusted`."""
    day, count = day_numbers(rows["date"]), floats(rows["shares_outstanding"])
    factor, share_factor = np.ones(len(rows)), np.ones(len(rows))
    old = on_same_days(stored, rows)
    # A file that only grows keeps its old rows as they were traded.
    left_as_traded = floats(old["close"]) == floats(rows["close"])
    stored_day, stored_close = day_numbers(stored["date"]), floats(stored["close"])
    splits = splits[~not_adjusted_for(rows, splits)]
    for on, ratio in zip(day_numbers(splits["date"]), splits["ratio"], strict=True):
        if day[0] < on:
            factor[day < on] *= ratio
            if _steps_by(count, day < on, ratio) is not True:
                share_factor[day < on] *= ratio
            if _steps_by(stored_close, stored_day < on, 1 / ratio) is False:
                left_as_traded &= day >= on
    factor[left_as_traded] = share_factor[left_as_traded] = 1
    return undo_keeping_stored(rows, old, factor, share_factor)


def not_adjusted_for(rows: pd.DataFrame, splits: pd.DataFrame) -> np.ndarray:
    """Which of `splits` the closes show in full on their day, as only traded closes do."""
    close, ratio = floats(rows["close"]), floats(splits["ratio"])
    at = np.searchsorted(day_numbers(rows["date"]), day_numbers(splits["date"]))
    move = np.append(close, np.nan)[at] / np.append(np.nan, close)[at]
    # A smaller split cannot be told from a bad day.
    return np.asarray((fold(ratio) > ratios.LARGE_ISSUE) & (fold(move * ratio) ** 4 < fold(ratio)))


def undo_keeping_stored(
    rows: pd.DataFrame, old: pd.DataFrame, factor: np.ndarray, share_factor: np.ndarray
) -> pd.DataFrame:
    """Undo an adjustment, but keep each `old` value from which only rounding would differ."""
    traded = undo_adjustment(rows, factor, share_factor)
    old_close, close = floats(old["close"]), floats(rows["close"])
    same = (factor != 1) & ratios.divided_by(old_close, close, factor, slack=1e-6)
    for name in ("close", "shares_outstanding", "volume"):
        given, new, stored = (floats(frame[name]) for frame in (rows, traded, old))
        near = (name == "close") | (given == stored) | (np.abs(new - stored) <= 1e-3 * stored)
        traded[name] = np.where(same & near, stored, new)
    return traded


def on_same_days(stored: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the stored row for the day of each of `rows`, all NaN where there is none."""
    return stored.set_index("date").reindex(rows["date"])


def _steps_by(values: np.ndarray, earlier: np.ndarray, ratio: float) -> bool | None:
    """Whether values move by about `ratio` after the `earlier` ones. None if a side has none."""
    before, after = (values[side & (values > 0)] for side in (earlier, ~earlier))
    return ratios.explains(ratio, after[0] / before[-1]) if len(before) and len(after) else None
