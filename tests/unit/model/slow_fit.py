"""The two window estimators straight from their definitions, sharing no code with the model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr


@dataclass
class Window:
    e: np.ndarray
    returns: np.ndarray
    years: float
    horizon: float
    weights: np.ndarray


def window(scores, day, horizon=1.0, decay=1.0):
    """From one firm's scores, indexed by date. Only the input columns are read."""
    days = scores.assign(gap=scores.index.diff().days)
    days["e"] = days.equity_value / (days.default_point * np.exp(-days.rate * horizon))
    days = days.loc[day - pd.Timedelta(days=364) : day].dropna(subset=["e", "price_return"])
    weights = decay ** np.arange(len(days))[::-1]
    years = days.gap.sum() / 365
    return Window(days.e.to_numpy(), days.price_return.to_numpy(), years, horizon, weights)


def invert(e, a):
    low, high = np.log(e), np.log1p(e)
    for _ in range(62):
        m = (low + high) / 2
        over = np.exp(m) * ndtr(m / a + a / 2) - ndtr(m / a - a / 2) > e
        low, high = np.where(over, low, m), np.where(over, m, high)
    return m


def implied(w, vol):
    a = vol * np.sqrt(w.horizon)
    m, before = invert(np.stack([w.e, w.e * np.exp(-w.returns)]), a)
    return m - before, m + log_ndtr(m / a + a / 2)


def variance(w, x):
    return np.average((x - np.average(x, weights=w.weights)) ** 2, weights=w.weights)


def iterated(w):
    def gap(log_vol):
        x, _ = implied(w, np.exp(log_vol))
        return log_vol - np.log(variance(w, x) * len(x) / w.years) / 2

    return np.exp(brentq(gap, np.log(1e-6), np.log(10), xtol=1e-12))


def loss(w, log_vol):
    x, jacobian = implied(w, np.exp(log_vol))
    fit = len(x) * variance(w, x) / (2 * np.exp(2 * log_vol) * w.years)
    return len(x) * (log_vol + fit + np.average(jacobian, weights=w.weights))


def mle(w):
    # A scan of the whole range first, so that a merely local minimum would show.
    near = min(np.arange(-13, 2, 0.5), key=lambda log_vol: loss(w, log_vol))

    # The bottom can be too flat for a minimiser to place within 1e-6, so find where the slope is 0.
    def slope(at):
        far_down, down, up, far_up = (loss(w, at + 0.005 * k) for k in (-2, -1, 1, 2))
        return 8 * (up - down) - (far_up - far_down)

    return np.exp(brentq(slope, near - 0.5, near + 0.5, xtol=1e-9))
