"""Find the values of a daily series that jump away and come back within days."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from kmv_etl.model.timeline import fold, previous

#: A spike is over within this many days of the last sound value.
_LASTS_DAYS = 14
#: The values of this many days before it say which of the two levels is the usual one.
_USUAL_DAYS = 28
#: With this many more days of prices, a window's spikes are found as with the whole history.
CONTEXT_DAYS = _LASTS_DAYS + _USUAL_DAYS
#: No real share moves this much in a day and all the way back in another.
CERTAIN = 2.8


@dataclass(frozen=True)
class Spike:
    first: int
    #: The position of the value that is back at the old level. Only then is the spike known.
    back: int
    #: The usual size of a move before it, in logs.
    usual: float


def find(firm: np.ndarray, day: np.ndarray, value: np.ndarray, least: float) -> list[Spike]:
    """The spikes of at least `least`-fold, each judged by the values up to its end."""
    move = value / previous(value, firm)
    jumps = np.flatnonzero(fold(move) > least)
    spikes = []
    for first, back in pairwise(jumps.tolist()):
        if firm[first] != firm[back] or day[back] - day[first - 1] > _LASTS_DAYS:
            continue
        size = np.log(fold(move[first]))
        if not np.log(fold(move[first] * move[back])) < min(size / 4, 0.3):
            continue
        before = np.arange(max(first - _USUAL_DAYS, 0), first)
        before = before[(firm[before] == firm[first]) & (day[before] >= day[first] - _USUAL_DAYS)]
        # The sound days between two spikes also jump away and come back.
        logs = np.log(value[before[np.isfinite(value[before])]])
        if abs(logs[-1] - np.sort(logs)[len(logs) // 2]) < size / 2:
            usual = np.median(np.abs(np.diff(logs))) if len(logs) > 1 else 0.0
            spikes.append(Spike(first, back, float(usual)))
    return spikes
