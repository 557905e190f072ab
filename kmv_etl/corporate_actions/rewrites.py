"""Turn one firm's incoming closes back into what was traded, where a split has changed them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kmv_etl.corporate_actions import ratios
from kmv_etl.model.timeline import day_numbers, floats

#: A close that differs from the stored one by more than this may have been rewritten.
_MOVED = 1.015
#: A rewrite moves at least this share of the stored closes between its first and its last.
_MOST = 0.8
_PER_SHARE = ["close", "shares_outstanding", "volume"]


@dataclass(frozen=True)
class Rewrite:
    """Stored closes that came again, divided by one ratio."""

    ratio: float
    first: pd.Timestamp
    last: pd.Timestamp
    #: False if nothing tells it from a correction, so that it was stored as one.
    undone: bool
    #: The day of the split that it reveals, if none was listed.
    split_on: pd.Timestamp | None = None


def unadjust(rows: pd.DataFrame, stored: pd.DataFrame, splits: pd.DataFrame) -> pd.DataFrame:
    """Undo `splits` in closes that are declared adjusted. All frames are sorted by date."""
    day, count = day_numbers(rows["date"]), floats(rows["shares_outstanding"])
    factor, recount = np.ones(len(rows)), np.ones(len(rows))
    held = _aligned(stored, rows)
    # A file that only grows keeps its old rows as they were traded.
    left_as_traded = floats(held["close"]) == floats(rows["close"])
    stored_day, stored_close = day_numbers(stored["date"]), floats(stored["close"])
    for on, ratio in zip(day_numbers(splits["date"]), splits["ratio"], strict=True):
        if day[0] < on:
            factor[day < on] *= ratio
            if _steps_by(count, day < on, ratio) is not True:
                recount[day < on] *= ratio
            if _steps_by(stored_close, stored_day < on, 1 / ratio) is False:
                left_as_traded &= day >= on
    factor[left_as_traded] = recount[left_as_traded] = 1
    return _scaled(rows, held, factor, recount)


def undo_rewrite(
    rows: pd.DataFrame, stored: pd.DataFrame, splits: pd.DataFrame
) -> tuple[pd.DataFrame, Rewrite | None]:
    """Tell a history that was rewritten after a split from one that was corrected."""
    held = _aligned(stored, rows)
    old, close = floats(held["close"]), floats(rows["close"])
    block, seen = _rescaled(old, close)
    if not len(block):
        return rows, None
    first, last = rows["date"].iloc[block[0]], rows["date"].iloc[block[-1]]
    if _mends_a_jump(stored, splits, first, seen):
        return rows, None

    later = splits[splits["date"] > last]
    listed = np.cumprod(floats(later["ratio"]))
    if len(fitting := listed[np.abs(np.log(listed / seen)) < ratios.SAME]):
        rewrite = Rewrite(float(fitting[0]), first, last, undone=True)
        return _restored(rows, held, block, rewrite.ratio, later["date"].iloc[0]), rewrite

    ratio = _unlisted_ratio(seen, later)
    if ratio is None or len(block) < 2:
        return rows, None
    following = pd.concat([rows, stored]).query("date > @last").sort_values("date", kind="stable")
    if len(following):
        day, move = following["date"].iloc[0], following["close"].iloc[0] / close[block[-1]]
        if ratios.is_ordinary(move, ratio) and not (later["date"] <= day).any():
            rewrite = Rewrite(ratio, first, last, undone=True, split_on=day)
            return _restored(rows, held, block, ratio, day), rewrite
    harmless = abs(_value(rows)[block[-1]] / _value(held)[block[-1]] - 1) < ratios.SAME
    return rows, None if harmless else Rewrite(ratio, first, last, undone=False)


def moved(old: np.ndarray, close: np.ndarray) -> np.ndarray:
    """Which closes are far enough from the stored ones to have been rewritten."""
    return ratios.fold(old / close) > _MOVED


def differing(rows: pd.DataFrame, stored: pd.DataFrame) -> int:
    """How many of the closes are not the stored ones."""
    return int(moved(floats(_aligned(stored, rows)["close"]), floats(rows["close"])).sum())


def _rescaled(old: np.ndarray, close: np.ndarray) -> tuple[np.ndarray, float]:
    """The positions of a block of closes that are the old ones divided by one ratio, and it."""
    at = np.flatnonzero(moved(old, close))
    if not len(at):
        return at, np.nan
    ratio = float(np.median(old[at] / close[at]))
    block = at[_agree(old[at], close[at], ratio)]
    if len(block) and len(block) < _MOST * np.isfinite(old[block[0] : block[-1] + 1]).sum():
        return block[:0], np.nan
    return block, ratio


def _unlisted_ratio(seen: float, later: pd.DataFrame) -> float | None:
    """The ratio of the split that would divide closes by `seen`, if the `later` ones allow it."""
    (ratio,), (off,) = ratios.nearest(np.array([seen]), ratios.SPLITS)
    # Multiplied by a listed split, the closes are going back to what was traded.
    going_back = np.abs(np.log(np.cumprod(floats(later["ratio"])) * seen)) < ratios.SAME
    # A split that is listed with a ratio of 1 says that there was none.
    denied = (later["ratio"] == 1) & ~later["inferred"]
    return None if off > ratios.SAME or going_back.any() or denied.any() else ratio


def _restored(
    rows: pd.DataFrame, held: pd.DataFrame, block: np.ndarray, ratio: float, end: pd.Timestamp
) -> pd.DataFrame:
    """The rows with the rewritten `block` multiplied back, up to the split on the day `end`."""
    old, close = floats(held["close"]), floats(rows["close"])
    # Days that are not stored are on the footing of the rewritten days that they adjoin.
    unchanged = np.flatnonzero(np.isfinite(old[: block[0]]))
    inside = np.arange(len(rows)) > (unchanged[-1] if len(unchanged) else -1)
    inside &= (rows["date"] < end).to_numpy() & (np.isnan(old) | moved(old, close))
    factor = np.where(inside, ratio, 1.0)
    recounted = (floats(rows["shares_outstanding"]) / floats(held["shares_outstanding"]))[block[-1]]
    recount = np.ones(len(rows)) if abs(recounted - 1) < ratios.SAME else factor
    return _scaled(rows, held, factor, recount)


def _steps_by(values: np.ndarray, earlier: np.ndarray, ratio: float) -> bool | None:
    """Whether values move by about `ratio` after the `earlier` ones. None if a side has none."""
    before, after = (values[side & (values > 0)] for side in (earlier, ~earlier))
    if not (len(before) and len(after)):
        return None
    step = after[0] / before[-1]
    return bool(abs(np.log(step / ratio)) < abs(np.log(step)))


def _mends_a_jump(
    stored: pd.DataFrame, splits: pd.DataFrame, first: pd.Timestamp, ratio: float
) -> bool:
    """Whether the stored closes had leapt by this ratio, which the new ones put right."""
    edge = stored[stored["date"] <= first].tail(2)
    if len(edge) < 2 or ratios.fold(np.array(ratio)) < ratios.NEARLY_A_SPLIT:
        return False
    within = splits["date"].between(*edge["date"], inclusive="right") & ~splits["inferred"]
    move = edge["close"].iloc[1] / edge["close"].iloc[0] * splits.loc[within, "ratio"].prod()
    return bool(abs(np.log(move / ratio)) < abs(np.log(move)))


def _scaled(
    rows: pd.DataFrame, held: pd.DataFrame, factor: np.ndarray, recount: np.ndarray
) -> pd.DataFrame:
    """A row that comes back to the stored one but for rounding keeps it, so nothing is restated."""
    close = floats(rows["close"])
    same = (factor != 1) & _agree(floats(held["close"]), close, factor, slack=1e-6)
    scaled = {}
    for name, by in zip(_PER_SHARE, (factor, 1 / recount, 1 / factor), strict=True):
        new, old = floats(rows[name]), floats(held[name])
        kept = same & ((name == "close") | (new == old) | (np.abs(new * by - old) <= 1e-3 * old))
        scaled[name] = np.where(kept, old, new * by)
    return rows.assign(**scaled)


def _agree(
    old: np.ndarray, close: np.ndarray, ratio: np.ndarray | float, slack: float = 0.005
) -> np.ndarray:
    """Whether `close` is `old` divided by `ratio`, given the decimals that it was rounded to."""
    places = [2, 3, 4, 5, 6]
    rounding = np.select([close.round(n) == close for n in places], [0.51 / 10**n for n in places])
    return np.asarray(np.abs(old / ratio - close) <= rounding + slack * close)


def _aligned(stored: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    return stored.set_index("date").reindex(rows["date"])


def _value(rows: pd.DataFrame) -> np.ndarray:
    return floats(rows["market_cap"].fillna(rows["close"] * rows["shares_outstanding"]))
