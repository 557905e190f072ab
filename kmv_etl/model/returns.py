"""Returns net of corporate actions, the windows over them, and equity volatility."""

import math
from dataclasses import dataclass

import numpy as np

from kmv_etl.config.profile import Profile
from kmv_etl.model.compiled import in_parallel, summing_kernel
from kmv_etl.model.prices import ClosingPrices
from kmv_etl.model.timeline import pick, stamps

#: A volatility below this is only the rounding error of a price that never moved.
_LEAST_VOL = 1e-9


@dataclass(frozen=True)
class Returns:
    """For each price row, the log return since the previous day's or week's last close."""

    value: np.ndarray
    days: np.ndarray
    #: False for a return that only its own day's window holds, such as an unfinished week's.
    complete: np.ndarray


@dataclass(frozen=True)
class Windows:
    """Window i holds the returns of price rows `members[first[i]:stop[i]]`, then `rows[i]`."""

    members: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    rows: np.ndarray
    count: np.ndarray
    per_year: np.ndarray
    #: A window of n returns weighs them by the last n of these.
    weights: np.ndarray


def log_returns(
    closes: ClosingPrices, *, weekly: bool = False, with_spikes: bool = False
) -> Returns:
    rows = np.flatnonzero(closes.valid if with_spikes else closes.sound)
    firm, day = closes.firm[rows], closes.day[rows]
    # Day 0 was a Thursday; weeks run from Sunday, since some exchanges open then.
    period = stamps(firm, (day + 4) // 7 if weekly else day)
    position = np.arange(len(rows))
    opens = np.append(True, period[1:] != period[:-1])[: len(rows)]
    before = np.maximum.accumulate(position * opens) - 1
    follows = (before >= 0) & (firm[before] == firm)
    close, factor = closes.close[rows], closes.price_factor[rows]

    size = len(closes.day)
    value, days, complete = np.full(size, np.nan), np.zeros(size, np.int64), np.zeros(size, bool)
    gain = close / close[before] * (factor / factor[before])
    value[rows] = np.where(follows, np.log(gain), np.nan)
    days[rows] = np.where(follows, day - day[before], 0)
    complete[rows] = np.roll(opens, -1)
    if not weekly and not with_spikes:
        # The return across a spike rests on a guess at where it ended, so later days do without it.
        complete[rows[np.searchsorted(rows, [run[-1] for run in closes.spikes])]] = False
    return Returns(value, days, complete)


def windows(
    closes: ClosingPrices,
    returns: Returns,
    usable: np.ndarray,
    rows: np.ndarray,
    after: np.ndarray,
    profile: Profile,
) -> Windows:
    """For each of `rows`, the usable returns that end later than the day `after`, up to it."""
    usable = usable & np.isfinite(returns.value)
    counted = usable & returns.complete
    members = np.flatnonzero(counted)
    stop = (np.cumsum(counted) - counted)[rows]
    member_stamps = stamps(closes.firm[members], closes.day[members])
    first = np.searchsorted(member_stamps, stamps(closes.firm[rows], after), side="right")
    first = np.minimum(first, stop)
    count = np.where(usable[rows], stop - first + 1, 0)
    if profile.returns_per_year:
        per_year = np.full(len(rows), profile.returns_per_year)
    else:
        elapsed = np.append(0, np.cumsum(returns.days[members]))
        per_year = 365 * count / (elapsed[stop] - elapsed[first] + returns.days[rows])
    ages = np.arange(count.max(initial=1) - 1, -1, -1)
    weights = np.array([(profile.ewma_decay or 1.0) ** int(age) for age in ages])
    return Windows(members, first, stop, rows, count, per_year, weights)


def effective_count(window: Windows) -> np.ndarray:
    """Return the number of equally weighted returns that would be as informative."""
    newest_first = window.weights[::-1]
    counts = np.cumsum(newest_first) ** 2 / np.cumsum(newest_first**2)
    return pick(counts, window.count - 1)


def equity_moments(
    returns: Returns, window: Windows, profile: Profile
) -> tuple[np.ndarray, np.ndarray]:
    """σE and the mean log return, both a year. NaN where the window has too few returns."""
    mean, variance = np.empty(len(window.rows)), np.empty(len(window.rows))
    past, own = returns.value[window.members], returns.value[window.rows]
    first, stop = window.first, window.stop
    enough = window.count >= profile.returns_needed

    def work(i: slice) -> None:
        _moments(past, own[i], first[i], stop[i], enough[i], window.weights, mean[i], variance[i])

    in_parallel(work, len(own))
    n = effective_count(window)
    vol = np.sqrt(variance * n / (n - 1) * window.per_year)
    return np.where(vol < _LEAST_VOL, 0.0, vol), mean * window.per_year


@summing_kernel
def _moments(
    past: np.ndarray,
    own: np.ndarray,
    first: np.ndarray,
    stop: np.ndarray,
    enough: np.ndarray,
    weights: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
) -> None:
    # Each window is summed afresh. Running sums would carry rounding from wherever a read began.
    for i in range(len(own)):
        if not enough[i]:
            mean[i] = variance[i] = math.nan
            continue
        x = past[first[i] : stop[i]]
        w = weights[len(weights) - 1 - len(x) :]
        centre, mass, total, squares = own[i], 1.0, 0.0, 0.0
        for t in range(len(x)):
            gap = x[t] - centre
            mass += w[t]
            total += w[t] * gap
            squares += w[t] * gap * gap
        mean[i] = centre + total / mass
        variance[i] = max(squares / mass - (total / mass) ** 2, 0.0)
