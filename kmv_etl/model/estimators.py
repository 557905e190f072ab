"""Estimate volatility and drift from a window of returns, then derive DD from them."""

from dataclasses import dataclass

import numpy as np

from kmv_etl.config.profile import Profile
from kmv_etl.domain.facts import Facts
from kmv_etl.domain.scores import Status
from kmv_etl.model import asset_fit, distances
from kmv_etl.model.distances import Claims
from kmv_etl.model.inputs import Inputs, known_inputs
from kmv_etl.model.prices import ClosingPrices
from kmv_etl.model.returns import Returns, equity_moments, windows

#: A day without debt joins a window as a day with almost none.
_NO_DEBT_RATIO = 1e12


@dataclass(frozen=True)
class Estimate:
    inputs: Inputs
    equity_vol: np.ndarray
    #: σA for a method that fits it, else σE.
    vol: np.ndarray
    vol_se: np.ndarray
    #: The assets' drift for a method that fits it, else the mean log return of equity.
    trend: np.ndarray
    status: np.ndarray


def estimate(
    facts: Facts,
    closes: ClosingPrices,
    returns: Returns,
    rows: np.ndarray,
    after: np.ndarray,
    profile: Profile,
) -> Estimate:
    """Estimate for each of the price `rows`, from the returns later than the day `after`."""
    window = windows(closes, returns, closes.valid, rows, after, profile)
    equity_vol, trend = equity_moments(returns, window, profile)
    fits_assets = profile.fits_assets
    past = known_inputs(facts, closes, np.arange(len(closes.day)) if fits_assets else rows, profile)
    inputs = past.take(rows) if fits_assets else past

    status = inputs.status.copy()
    status[(status == Status.OK) & (equity_vol == 0)] = Status.NO_VOLATILITY
    status[np.isnan(equity_vol)] = Status.SHORT_HISTORY
    status[~closes.valid[rows]] = Status.BAD_INPUT
    status[closes.unconverted[rows]] = Status.NO_FX_RATE
    if not fits_assets:
        return Estimate(inputs, equity_vol, equity_vol, np.full(len(rows), np.nan), trend, status)

    e = np.minimum(past.equity_value / past.claims(profile).discounted_strike, _NO_DEBT_RATIO)
    window = windows(closes, returns, e > 0, rows, after, profile)
    short = (status == Status.OK) & (window.count < profile.returns_needed)
    guess = np.where((status == Status.OK) & ~short, equity_vol * e[rows] / (1 + e[rows]), np.nan)
    fit = asset_fit.fit(
        e, returns.value, window, guess, profile.horizon, likelihood=profile.method == "mle"
    )
    if not profile.fallback:
        status[short] = Status.SHORT_HISTORY
    elif len(at := np.flatnonzero((status == Status.OK) & np.isnan(fit.vol))):
        # At the σA that the two equations give, the first of them gives their V and DD too.
        claims = inputs.take(at).claims(profile)
        fit.vol[at] = distances.two_equation(claims, equity_vol[at]).vol
        fit.drift[at] = _drift(claims, equity_vol[at], trend[at], fit.vol[at])
    return Estimate(inputs, equity_vol, fit.vol, fit.vol_se, fit.drift, status)


def _drift(claims: Claims, vol: np.ndarray, trend: np.ndarray, asset_vol: np.ndarray) -> np.ndarray:
    """One risk drives both, so assets and equity earn the same premium per unit of it."""
    return np.asarray(claims.rate + (trend + vol**2 / 2 - claims.rate) * asset_vol / vol)


def evaluate(
    claims: Claims, vol: np.ndarray, trend: np.ndarray, profile: Profile
) -> dict[str, np.ndarray]:
    """The assets, growth and distances, from an estimate's `vol` and `trend`."""
    if profile.fits_assets:
        assets, drift = distances.at_asset_vol(claims, vol), trend
    elif profile.method == "naive":
        assets, drift = distances.naive(claims, vol), trend
    else:
        assets = distances.two_equation(claims, vol)
        drift = _drift(claims, vol, trend, assets.vol)

    if isinstance(profile.growth, str):
        growth = drift if profile.growth == "drift" else claims.rate
    else:
        growth = np.full(len(vol), profile.growth)
    both = distances.distances(assets, growth, profile.horizon)
    return {
        "dd": both[f"dd_{profile.distance}"],
        **both,
        "asset_value": assets.value,
        "asset_vol": assets.vol,
        "growth": growth,
    }
