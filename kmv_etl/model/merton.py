"""Equity as a call on the assets, solved for the assets.

Everything is free of the money unit: e = E/K, m = ln(V/K), s = σE·√T and a = σA·√T.
"""

import math

import numpy as np

from kmv_etl.model.compiled import in_parallel, kernel
from kmv_etl.model.normal import CERTAIN, normal

_MAX_STEPS = 100
#: A step of Halley's method this small leaves an error of about its cube.
_CLOSE = 2e-5
_BLOCK = 256


@kernel
def _solve_rows(e: np.ndarray, s: np.ndarray, m: np.ndarray, a: np.ndarray) -> None:
    """m and a, from the root in d2 of f = ln((e + N(d2)) / N(d2 + a)) − a·d2 − a²/2.

    A step is one long chain of dependent operations. So a block of rows takes each part of a step
    together, in short loops that let the processor overlap one row with the next.
    """
    unsolved = np.empty(_BLOCK, np.int64)
    state = np.empty((10, _BLOCK))
    d2, low, high, vol, claim = state[0], state[1], state[2], state[3], state[4]
    p, q, f, step, vol_then = state[5], state[6], state[7], state[8], state[9]
    for start in range(0, len(e), _BLOCK):
        count = 0
        for i in range(start, min(start + _BLOCK, len(e))):
            # The answer if the debt is sure to be paid, and the first guess otherwise.
            usable = 0 < e[i] < math.inf and 0 < s[i] < math.inf
            a[i] = s[i] * e[i] / (e[i] + 1) if usable else math.nan
            m[i] = math.log1p(e[i]) if usable else math.nan
            unsolved[count], low[count], high[count] = i, -math.inf, math.inf
            d2[count] = guess = m[i] / a[i] - a[i] / 2
            count += guess < CERTAIN

        for _ in range(_MAX_STEPS):
            for k in range(count):
                i = unsolved[k]
                n2, p[k] = normal(d2[k])
                claim[k] = e[i] + n2
                vol[k] = s[i] * e[i] / claim[k]
            for k in range(count):
                n1, density = normal(d2[k] + vol[k])
                f[k], q[k] = claim[k] / n1, density / n1
            for k in range(count):
                f[k] = math.log(f[k]) - vol[k] * (d2[k] + vol[k] / 2)
            for k in range(count):
                step[k], vol_then[k] = _halley(f[k], d2[k], vol[k], p[k] / claim[k], q[k])

            left = 0
            for k in range(count):
                i, x, move = unsolved[k], d2[k], step[k]
                a[i] = vol_then[k]
                m[i] = a[i] * (x + move + a[i] / 2)
                # f falls through its only root, but is not monotone far from it.
                below, above = (x if f[k] > 0 else low[k]), (high[k] if f[k] > 0 else x)
                x = x + move if below < x + move < above else (below + above) / 2
                unsolved[left], d2[left], low[left], high[left] = i, x, below, above
                left += not abs(move) < _CLOSE
            count = left
            if count == 0:
                break
        for k in range(count):
            m[unsolved[k]] = a[unsolved[k]] = math.nan


@kernel
def _halley(f: float, d2: float, a: float, p: float, q: float) -> tuple[float, float]:
    """The step in d2, and a after it if it is small. p is φ(d2)/(e + N(d2)); q is φ(d1)/N(d1)."""
    d1, da, dp = d2 + a, -a * p, -p * (d2 + p)
    dda = -da * p - a * dp
    slope = p - q * (1 + da) - a - da * d1
    curve = dp + q * (d1 + q) * (1 + da) * (1 + da) - dda * (q + d1) - da * (2 + da)
    square = slope * slope
    step = -f * slope / min(max(square - 0.5 * f * curve, 0.5 * square), 2 * square)
    step = math.copysign(min(abs(step), 2.0) if slope < 0 else 2.0, f)
    return step, a + step * (da + 0.5 * step * dda)


@kernel
def invert(e: float, a: float, m: float) -> tuple[float, float, float]:
    """The m at which equity is worth e, searched from `m`; φ(d1)/N(d1); and dm / d ln e."""
    ceiling = math.log1p(e)
    if ceiling / a - a / 2 > CERTAIN:
        return ceiling, 0.0, e / (1 + e)
    m = min(m, ceiling)
    for _ in range(_MAX_STEPS):
        d1 = m / a + a / 2
        n1, density1 = normal(d1)
        held = math.exp(m) * n1
        call = held - normal(d1 - a)[0]
        mills, gearing = density1 / n1, held / call
        # ln(call) is concave in m, so these steps cannot cycle.
        newton = math.log(e / call) / gearing
        step = newton / min(max(1 + 0.5 * newton * (1 + mills / a - gearing), 0.5), 2.0)
        if abs(step) < _CLOSE * min(a, 1.0):
            return m + step, mills * (1 - (mills + d1) * step / a), 1 / gearing
        m += max(step, -4 * a)
    return math.nan, math.nan, math.nan


@kernel
def _invert_rows(e: np.ndarray, a: np.ndarray, m: np.ndarray) -> None:
    for i in range(len(e)):
        usable = 0 < e[i] < math.inf and 0 < a[i] < math.inf
        m[i] = invert(e[i], a[i], math.inf)[0] if usable else math.nan


def two_equation(e: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """m and a that give equity both its value and its volatility. NaN where there are none."""
    m, a = np.empty(len(e)), np.empty(len(e))
    in_parallel(lambda rows: _solve_rows(e[rows], s[rows], m[rows], a[rows]), len(e))
    return m, a


def implied_assets(e: np.ndarray, a: np.ndarray) -> np.ndarray:
    """m that gives equity its value at a known a."""
    m = np.empty(len(e))
    in_parallel(lambda rows: _invert_rows(e[rows], a[rows], m[rows]), len(e))
    return m
