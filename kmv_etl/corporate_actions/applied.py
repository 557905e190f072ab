"""Work out the factor by which a vendor has really divided each close of an adjusted history.

The vendor should have divided every close before a split by its ratio. Sometimes it has not, or
has stopped on the wrong day. Stored closes settle which; failing those, the path of the price does.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

#: How many bars from its listed day a split may have been applied.
_MAX_BARS_OFF = 5
#: The relative error of two roundings to single precision.
FLOAT32_ERROR = 1.2e-7


@dataclass(frozen=True)
class Misapplied:
    """A split that the vendor did not apply on its listed day."""

    day: pd.Timestamp
    ratio: float
    #: The day as of which it was applied, or None if it was applied to no close.
    applied_on: pd.Timestamp | None
    #: The closes, with the vendor's adjustment undone, do not step on the split's day.
    no_step: bool


def applied_factor(
    days: pd.DatetimeIndex,
    closes: np.ndarray,
    known: np.ndarray,
    splits: dict[pd.Timestamp, float],
    today: pd.Timestamp,
) -> tuple[np.ndarray, list[Misapplied]]:
    """Return each close's factor, and the misapplied splits. `known` has the stored closes."""
    factor, misapplied = np.ones(len(days)), []
    for day, ratio in sorted(splits.items(), reverse=True):
        at = int(days.searchsorted(day))
        usual = at if day <= today else 0
        end = _adjusted_until(closes, factor, known, at, usual, ratio)
        # Sometimes only the last few days before the split have been divided.
        untouched = same_close(closes, factor, known) & ~same_close(closes, factor, known, ratio)
        factor = np.where((np.arange(len(days)) < end) & ~untouched, factor * ratio, factor)
        if end != usual and at < len(days):
            move = math.log(closes[at] * factor[at] / (closes[at - 1] * factor[at - 1]))
            step = abs(math.log(ratio))
            no_step = step > 0.2 and abs(move) < step / 4
            misapplied.append(Misapplied(day, ratio, days[end] if end else None, no_step))
    return factor, misapplied


def same_close(
    closes: np.ndarray, factor: np.ndarray, known: np.ndarray, ratio: float = 1.0
) -> np.ndarray:
    """Whether closes × factor × ratio are the `known` ones. Adjusted ones may be cut to cents."""
    total = factor * ratio
    rounding = np.where(total == 1, 0, np.minimum(0.0051 * total, 0.01 * known))
    return np.abs(closes * factor * ratio - known) <= 3 * FLOAT32_ERROR * known + rounding


def _adjusted_until(
    closes: np.ndarray, factor: np.ndarray, known: np.ndarray, at: int, usual: int, ratio: float
) -> int:
    """Count the leading closes that were divided by `ratio`. `at` is the split's first bar."""
    position = np.arange(len(closes))
    step = math.log(ratio)
    # A fault must explain much more of the path than chance would, or a real fall is lost.
    penalty = max(0.2, 0.3 * abs(step))

    def misfit(end: int) -> tuple[int, float]:
        undone = factor * np.where(position < end, ratio, 1)
        path = np.log(closes * undone) - step * (position < at)
        roughness = np.abs(np.diff(path)).sum() + (0 if end == usual else penalty)
        return -int(same_close(closes, undone, known).sum()), roughness

    nearby = range(max(1, at - _MAX_BARS_OFF), min(len(closes), at + _MAX_BARS_OFF + 1))
    return min([usual, at, 0, *nearby], key=misfit)
