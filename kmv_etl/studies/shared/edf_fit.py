"""Fit the map from DD to EDF on the bank's own defaults.

For k = 1 to 5, q_k(DD) is the chance that a firm with this DD fails in the k-th year from now,
if it lives to that year's start. Its logit is a broken line in DD, drawn towards a straight one.
Then EDF(h) = 1 − Π(1 − q_k) over k ≤ h, made monotone in DD by isotonic regression.
"""

import datetime as dt

import numpy as np
import pandas as pd
from scipy import optimize, sparse, special, stats

from kmv_etl.credit.edf.model import HORIZONS
from kmv_etl.domain.errors import DeclinedError
from kmv_etl.studies.shared.panel import YEAR, before_default, period_ends

_STEP = 0.25
_GRID = np.arange(-3, 10 + _STEP, _STEP)
#: An interval for common shocks needs several years, to see how much years differ.
_MIN_YEARS = 3
_REPLICATES = 400

_KNOTS = np.arange(-1.0, 7.0)
_BASIS = np.column_stack([np.ones_like(_GRID), _GRID, np.maximum(_GRID[:, None] - _KNOTS, 0)])
#: Prior precisions: next to none on the level and slope, and an sd of 0.5 on each bend.
_PENALTY = np.diag([1e-3, 1e-2, *[4.0] * len(_KNOTS)])


def fit_curve(
    panel: pd.DataFrame, defaults: pd.DataFrame, as_of: dt.date, floor: float, min_defaults: int
) -> pd.DataFrame:
    """horizon, dd, edf, edf_low, edf_high (95%), and the sample: firm_years at that DD, and the
    horizon's defaults and years.

    Takes month ends, and defaults as firm_key and date. Nothing after `as_of` is used. The curve
    stops before the first horizon with too few defaults or years.

    The interval is for the long-run rate, not for one year's. It comes from a bootstrap that
    reweights whole firms, since each appears many times, and whole calendar years, since firms
    fail together. That counts chance twice, so it errs on the wide side; but it cannot allow
    for a worse crisis than the sample holds.
    """
    known = panel.loc[panel["date"] <= pd.Timestamp(as_of), ["firm_key", "date", "dd"]]
    rows = before_default(period_ends(known), defaults, as_of)
    rows["firm"], firms = pd.factorize(rows["firm_key"])
    rows["cell"] = np.rint((rows["dd"].clip(_GRID[0], _GRID[-1]) - _GRID[0]) / _STEP).astype(int)
    calendar = np.arange(known["date"].min().year, known["date"].max().year + 1)
    random = np.random.default_rng(0)
    firm_weights, year_weights = _weights(random, len(firms)), _weights(random, len(calendar))

    parts: list[pd.DataFrame] = []
    survival = np.ones((1 + _REPLICATES, len(_GRID)))
    edf = np.zeros_like(survival)
    for horizon in HORIZONS:
        risk = _at_risk(rows, horizon, known["date"].max())
        failures = risk.loc[risk["failed"] > 0, "firm"].nunique()
        years = risk["date"].dt.year.nunique()
        if failures < min_defaults or years < _MIN_YEARS:
            if parts:
                break
            raise DeclinedError(
                f"Fitting an EDF needs {min_defaults} defaults of scored firms and {_MIN_YEARS}"
                f" years whose outcomes are known; found {failures} and {years}."
                " Load the bank's own DD-to-PD table instead."
            )
        risk["year"] -= calendar[0]
        failed, lived = (
            _totals(risk, column, firm_weights, year_weights) for column in ("failed", "lived")
        )
        support = failed[0] + lived[0]
        survival *= 1 - _hazard(failed, failed + lived)
        monotone = [
            optimize.isotonic_regression(curve, weights=support + 1e-6, increasing=False).x
            for curve in 1 - survival
        ]
        edf = np.maximum(edf, monotone)
        # Few years understate their own spread, so the percentiles widen as Student's t does.
        tail = stats.norm.cdf(stats.t.ppf(0.025, years - 1) * np.sqrt(years / (years - 1)))
        low, high = np.quantile(edf[1:], [tail, 1 - tail], axis=0)
        band = {"edf": edf[0], "edf_low": np.fmin(low, edf[0]), "edf_high": np.fmax(high, edf[0])}
        part = pd.DataFrame({"horizon": horizon, "dd": _GRID, **band})
        part[list(band)] = part[list(band)].clip(floor, 1)
        parts.append(part.assign(firm_years=support, defaults=failures, years=years))
    curve = pd.concat(parts, ignore_index=True)
    curve["edf_low"] = curve.groupby("dd")["edf_low"].cummax()
    return curve


def _at_risk(rows: pd.DataFrame, horizon: int, last_day: pd.Timestamp) -> pd.DataFrame:
    """The month ends whose firm lived to the start of year `horizon`, and how that year went.

    A year that has not ended is left out for failures and survivors alike. A firm that left the
    sample counts for the part of the year that it was seen. Each month end weighs a twelfth.
    """
    start = rows["date"] + (horizon - 1) * YEAR
    end = start + YEAR
    followed = rows["default_date"].fillna(rows["last_seen"])
    failed = rows["default_date"] <= end
    risk = rows[["firm", "cell", "date"]].assign(
        failed=failed / 12,
        lived=((followed - start) / YEAR).clip(0, 1).mask(failed, 0) / 12,
        # All the month ends before one default must share its year's weight.
        year=(start + YEAR / 2).mask(failed, rows["default_date"]).dt.year,
    )
    return risk[(followed > start) & (end <= last_day)]


def _weights(random: np.random.Generator, count: int) -> np.ndarray:
    """Bayesian bootstrap weights, a column per replicate. The first column is the sample itself."""
    draws = random.exponential(size=(count, _REPLICATES))
    return np.column_stack([np.ones(count), draws * count / draws.sum(axis=0)])


def _totals(
    risk: pd.DataFrame, column: str, firm_weights: np.ndarray, year_weights: np.ndarray
) -> np.ndarray:
    """The weighted sum of a column, by replicate and DD."""
    by_firm = sparse.csr_array(
        (risk[column], (risk["year"] * len(_GRID) + risk["cell"], risk["firm"])),
        shape=(len(year_weights) * len(_GRID), len(firm_weights)),
    )
    by_year = (by_firm @ firm_weights).reshape(len(year_weights), len(_GRID), -1)
    return np.einsum("ycr,yr->rc", by_year, year_weights)


def _hazard(failed: np.ndarray, exposed: np.ndarray) -> np.ndarray:
    """Penalised logistic regression on the grid, for all replicates at once, by damped Newton."""
    theta = np.zeros((len(failed), _BASIS.shape[1]))
    for _ in range(200):
        q = special.expit(theta @ _BASIS.T)
        gradient = (failed - exposed * q) @ _BASIS - theta @ _PENALTY
        hessian = (_BASIS.T * (exposed * q * (1 - q))[:, None, :]) @ _BASIS + _PENALTY
        step = np.linalg.solve(hessian, gradient[..., None])[..., 0]
        largest = np.abs(step @ _BASIS.T).max(axis=1, keepdims=True)
        if largest.max() < 1e-7:
            return q
        theta += step / np.maximum(1, largest / 2)
    raise DeclinedError("The EDF fit did not converge on these defaults.")
