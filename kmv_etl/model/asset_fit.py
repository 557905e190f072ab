"""σA from the asset returns that a window of equity values implies: `iterated` and `mle`.

Both look for the σA at which a misfit h rises through zero. With x the implied returns, x' their
derivative in ln σA, λ = φ(d1)/N(d1) and p the returns in a year:

    iterated   h = 1 − p·var(x) / σA²
    mle        h = 1 − p·(var(x) − cov(x, x')) / σA² − mean(λ·(λ + d1))

The second is the slope of Duan's negative log-likelihood in ln σA, per return.

A day's x depends on σA but not on the window. So it is worked out only at the nodes of a fixed
grid in ln σA, when a window first needs it, and h is interpolated between nodes. No fit depends
on the fit before it, which is why a night and a backfill agree.
"""

import math
from dataclasses import dataclass

import numpy as np

from kmv_etl.model.compiled import in_parallel, kernel, summing_kernel
from kmv_etl.model.merton import invert
from kmv_etl.model.returns import Windows, effective_count

#: The grid runs from σA = 1e-8 to about 70.
_LOWEST, _STEP, _NODES = math.log(1e-8), 0.1, 228
#: Nodes on each side of the root that the interpolation uses.
_SIDE = 5


@dataclass(frozen=True)
class Fit:
    vol: np.ndarray
    #: Meaningful for `mle` only.
    vol_se: np.ndarray
    drift: np.ndarray


def fit(
    e: np.ndarray,
    equity_return: np.ndarray,
    window: Windows,
    guess: np.ndarray,
    horizon: float,
    *,
    likelihood: bool,
) -> Fit:
    """Fit each window whose `guess` of σA is a number. `e` is E/K for every price row.

    Windows must come in order: neither end of one may be before that of the one before.
    """
    size = len(window.rows)
    node = np.clip((np.log(guess) - _LOWEST) / _STEP, _SIDE, _NODES - _SIDE - 1)
    start = np.nan_to_num(node, nan=-1).astype(np.int64)
    cell = np.full(size, -1)
    misfits, means = np.zeros((size, 2 * _SIDE)), np.zeros((size, 2 * _SIDE))
    position, slope, mean = np.full(size, np.nan), np.full(size, np.nan), np.full(size, np.nan)
    members = np.append(window.members, -1)

    def work(i: slice) -> None:
        # Room for four windows, so that terms are seldom moved and stay in the processor's cache.
        terms = np.empty((_NODES, 3, 4 * len(window.weights)))
        _bracket(
            (e, equity_return, members, window.weights),
            (window.first[i], window.stop[i], window.rows[i], window.per_year[i], start[i]),
            math.sqrt(horizon),
            likelihood,
            (terms, np.zeros((_NODES, 2), np.int64), np.zeros((_NODES, 3))),
            (cell[i], misfits[i], means[i]),
        )
        _interpolate(cell[i], misfits[i], means[i], position[i], slope[i], mean[i])

    in_parallel(work, size, smallest=50)  # A row here is a whole window.
    vol = np.exp(_LOWEST + _STEP * position)
    vol_se = vol / np.sqrt(effective_count(window) * slope / _STEP)
    return Fit(vol, vol_se, mean * window.per_year + vol**2 / 2)


@kernel
def _bracket(
    days: tuple, windows: tuple, root_t: float, likelihood: bool, memory: tuple, found: tuple
) -> None:
    """For each window, the cell of the grid in which h crosses zero, and h at the nodes around."""
    e, equity_return, members, weights = days
    first, stop, rows, per_year, start = windows
    terms, held, seen = memory
    cell, misfits, means = found
    for i in range(len(rows)):
        # Walk towards the root until h changes sign, then visit the rest of the nodes around it.
        node, direction, low, visited = start[i], 0, -1, 0
        while _SIDE <= node < _NODES - _SIDE or low >= 0:
            if seen[node, 0] != i + 1:
                vol = math.exp(_LOWEST + _STEP * node)
                at = _make_room(terms[node], held[node], first[i], stop[i])
                for slot in range(held[node, 1], stop[i] + 1):
                    row = members[slot] if slot < stop[i] else rows[i]
                    _imply(e[row], equity_return[row], vol * root_t, terms[node], slot - at)
                # An unfinished week's return is overwritten by the next day's.
                held[node, 1] = stop[i] + (members[stop[i]] == rows[i])
                mean, variance, covariance, jacobian = _moments(
                    terms[node], first[i] - at, stop[i] + 1 - at, weights
                )
                if not likelihood:
                    covariance = jacobian = 0.0
                seen[node, 0] = i + 1
                seen[node, 1] = 1 - per_year[i] * (variance - covariance) / vol**2 - jacobian
                seen[node, 2] = mean
            h = seen[node, 1]
            if math.isnan(h):
                break
            if low >= 0:
                misfits[i, visited], means[i, visited] = h, seen[node, 2]
                visited += 1
                node += 1
                if visited == 2 * _SIDE:
                    cell[i] = low
                    break
            elif direction == (-1 if h < 0 else 1):
                low = node if h < 0 else node - 1
                node = low - _SIDE + 1
            else:
                direction = 1 if h < 0 else -1
                node += direction


@kernel
def _make_room(terms: np.ndarray, held: np.ndarray, first: int, stop: int) -> int:
    """A node holds the terms of members `held[0]` to `held[1]`. Slide them so the window fits."""
    if held[1] <= first:
        held[0] = held[1] = first
    elif stop - held[0] >= terms.shape[1]:
        for kind in range(3):
            for slot in range(first, held[1]):
                terms[kind, slot - first] = terms[kind, slot - held[0]]
        held[0] = first
    return held[0]


@kernel
def _imply(e: float, equity_return: float, a: float, terms: np.ndarray, slot: int) -> None:
    """x, x' and λ·(λ + d1) for one return. Both ends use the same K, so new debt is no return."""
    m, mills, sensitivity = invert(e, a, math.inf)
    guess = m - min(equity_return * sensitivity, 2 * a)
    m_before, mills_before, _ = invert(e * math.exp(-equity_return), a, guess)
    terms[0, slot] = m - m_before
    terms[1, slot] = a * (mills_before - mills)
    terms[2, slot] = mills * (mills + m / a + a / 2)


@summing_kernel
def _moments(
    terms: np.ndarray, first: int, stop: int, weights: np.ndarray
) -> tuple[float, float, float, float]:
    x, dx, jacobian = terms[0, first:stop], terms[1, first:stop], terms[2, first:stop]
    w = weights[len(weights) - len(x) :]
    mass = sum_x = sum_xx = sum_dx = sum_xdx = sum_jacobian = 0.0
    for t in range(len(x)):
        mass += w[t]
        sum_x += w[t] * x[t]
        sum_xx += w[t] * x[t] * x[t]
        sum_dx += w[t] * dx[t]
        sum_xdx += w[t] * x[t] * dx[t]
        sum_jacobian += w[t] * jacobian[t]
    mean = sum_x / mass
    return mean, sum_xx / mass - mean * mean, (sum_xdx - mean * sum_dx) / mass, sum_jacobian / mass


@kernel
def _interpolate(
    cell: np.ndarray,
    misfits: np.ndarray,
    means: np.ndarray,
    position: np.ndarray,
    slope: np.ndarray,
    mean: np.ndarray,
) -> None:
    """The root of the polynomial through each window's misfits, in units of nodes."""
    for i in range(len(cell)):
        if cell[i] < 0:
            continue
        h, low, high = misfits[i], _SIDE - 1.0, float(_SIDE)
        u = low + h[_SIDE - 1] / (h[_SIDE - 1] - h[_SIDE])
        for order in range(1, 2 * _SIDE):
            for k in range(2 * _SIDE - 1, order - 1, -1):
                h[k] = (h[k] - h[k - 1]) / order
                means[i, k] = (means[i, k] - means[i, k - 1]) / order
        for _ in range(60):
            value, rise = _polynomial(h, u)
            if abs(value) < 1e-11 * rise:
                position[i] = cell[i] - (_SIDE - 1) + u - value / rise
                slope[i], mean[i] = rise, _polynomial(means[i], u)[0]
                break
            low, high = (u, high) if value < 0 else (low, u)
            u -= value / rise
            if not low <= u <= high:
                u = (low + high) / 2


@kernel
def _polynomial(differences: np.ndarray, u: float) -> tuple[float, float]:
    """Value and slope of Newton's form on the nodes 0, 1, 2, ..."""
    value = rise = 0.0
    for k in range(len(differences) - 1, -1, -1):
        rise = rise * (u - k) + value
        value = value * (u - k) + differences[k]
    return value, rise
