"""Tell a history that a source has rewritten after a split from one that it has corrected."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kmv_etl.corporate_actions import ratios
from kmv_etl.corporate_actions.adjustment import on_same_days, undo_keeping_stored
from kmv_etl.model.timeline import floats, fold

#: A close that differs from the stored one by more than this may have been rewritten.
_CHANGED = 1.015
#: A rewrite moves at least this share of the stored closes between its first and its last.
_MOST = 0.8


@dataclass(frozen=True)
class Rewrite:
    """A run of stored closes that a source sent again, all divided by one ratio."""

    ratio: float
    first: pd.Timestamp
    last: pd.Timestamp
    #: False if it cannot be told from a correction, and is therefore stored as one.
    undone: bool
    #: The day of the split that it reveals, if none was listed.
    split_on: pd.Timestamp | None = None


def undo_rewrite(
    rows: pd.DataFrame, stored: pd.DataFrame, splits: pd.DataFrame
) -> tuple[pd.DataFrame, Rewrite | None]:
    """Return one firm's rows as traded, and the rewrite that they show, if any."""
    old_rows = on_same_days(stored, rows)
    old, close = floats(old_rows["close"]), floats(rows["close"])
    block, seen = _rescaled_block(old, close)
    if not len(block):
        return rows, None
    first, last = rows["date"].iloc[block[0]], rows["date"].iloc[block[-1]]
    if _corrects_a_jump(stored, splits, first, seen):
        return rows, None

    later = splits[splits["date"] > last]
    listed = np.cumprod(floats(later["ratio"]))
    if len(fitting := listed[np.abs(np.log(listed / seen)) < ratios.SAME]):
        rewrite = Rewrite(float(fitting[0]), first, last, undone=True)
        return _restored(rows, old_rows, block, rewrite.ratio, later["date"].iloc[0]), rewrite

    ratio = _unlisted_ratio(seen, later)
    if ratio is None or len(block) < 2:
        return rows, None
    following = pd.concat([rows, stored]).query("date > @last").sort_values("date", kind="stable")
    if len(following):
        day, move = following["date"].iloc[0], following["close"].iloc[0] / close[block[-1]]
        if ratios.is_ordinary(move, ratio) and not (later["date"] <= day).any():
            rewrite = Rewrite(ratio, first, last, undone=True, split_on=day)
            return _restored(rows, old_rows, block, ratio, day), rewrite
    value_ratio = _market_value(rows)[block[-1]] / _market_value(old_rows)[block[-1]]
    harmless = abs(value_ratio - 1) < ratios.SAME
    return rows, None if harmless else Rewrite(ratio, first, last, undone=False)


def changed(old: np.ndarray, close: np.ndarray) -> np.ndarray:
    """Which closes are far enough from the stored ones to have been rewritten."""
    return fold(old / close) > _CHANGED


def count_changed(rows: pd.DataFrame, stored: pd.DataFrame) -> int:
    """Count the closes that differ from the stored ones by more than rounding."""
    return int(changed(floats(on_same_days(stored, rows)["close"]), floats(rows["close"])).sum())


def _rescaled_block(old: np.ndarray, close: np.ndarray) -> tuple[np.ndarray, float]:
    """Find the closes that are the old ones divided by one ratio. Return positions and ratio."""
    at = np.flatnonzero(changed(old, close))
    if not len(at):
        return at, np.nan
    ratio = float(np.median(old[at] / close[at]))
    block = at[ratios.divided_by(old[at], close[at], ratio)]
    if len(block) and len(block) < _MOST * np.isfinite(old[block[0] : block[-1] + 1]).sum():
        return block[:0], np.nan
    return block, ratio


def _unlisted_ratio(seen: float, later: pd.DataFrame) -> float | None:
    """Return the split ratio that matches `seen`, unless a `later` listed split rules it out."""
    (ratio,), (off,) = ratios.nearest(np.array([seen]), ratios.SPLITS)
    # Multiplied by a listed split, the closes are going back to what was traded.
    going_back = np.abs(np.log(np.cumprod(floats(later["ratio"])) * seen)) < ratios.SAME
    # A split that is listed with a ratio of 1 says that there was none.
    denied = (later["ratio"] == 1) & ~later["inferred"]
    return None if off > ratios.SAME or going_back.any() or denied.any() else ratio


def _restored(
    rows: pd.DataFrame, old_rows: pd.DataFrame, block: np.ndarray, ratio: float, end: pd.Timestamp
) -> pd.DataFrame:
    """Multiply the rewritten `block` back by `ratio`, up to the split on the day `end`."""
    old, close = floats(old_rows["close"]), floats(rows["close"])
    # New days next to the rewritten ones are taken to be adjusted in the same way.
    unchanged = np.flatnonzero(np.isfinite(old[: block[0]]))
    inside = np.arange(len(rows)) > (unchanged[-1] if len(unchanged) else -1)
    inside &= (rows["date"] < end).to_numpy() & (np.isnan(old) | changed(old, close))
    factor = np.where(inside, ratio, 1.0)
    recount = floats(rows["shares_outstanding"]) / floats(old_rows["shares_outstanding"])
    share_factor = np.ones(len(rows)) if abs(recount[block[-1]] - 1) < ratios.SAME else factor
    return undo_keeping_stored(rows, old_rows, factor, share_factor)


def _corrects_a_jump(
    stored: pd.DataFrame, splits: pd.DataFrame, first: pd.Timestamp, ratio: float
) -> bool:
    """Whether the stored closes jump by this ratio on `first`, and the new ones correct that."""
    edge = stored[stored["date"] <= first].tail(2)
    if len(edge) < 2 or fold(np.array(ratio)) < ratios.NEARLY_A_SPLIT:
        return False
    within = splits["date"].between(*edge["date"], inclusive="right") & ~splits["inferred"]
    move = edge["close"].iloc[1] / edge["close"].iloc[0] * splits.loc[within, "ratio"].prod()
    return ratios.explains(ratio, move)


def _market_value(rows: pd.DataFrame) -> np.ndarray:
    return floats(rows["market_cap"].fillna(rows["close"] * rows["shares_outstanding"]))
