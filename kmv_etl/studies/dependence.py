"""How closely the average DD of two groups of firms moves together."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import optimize, signal

from kmv_etl.studies import copula
from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.shared.panel import period_ends

_MIN_OBSERVATIONS = 60


@dataclass(frozen=True)
class Dependence:
    #: copula (constant, time-varying), first_group, second_group, fitted_on, observations,
    #: rho (the mean, if it varies), omega, beta, alpha (these three are NaN for the constant
    #: copula), log_likelihood, aic, converged, at_bound
    fits: pd.DataFrame
    #: date, dd_first, dd_second, rho, rho_constant
    path: pd.DataFrame


def dependence(
    panel: pd.DataFrame, first: str, second: str, on: Literal["changes", "levels"]
) -> Dependence:
    """Fit both copulas. Takes week ends with a `group` column.

    Only firms that are ever in either group are needed. A group's change is the mean of its
    firms' own changes, so a firm that joins or leaves does not move it.

    Compare the fits by AIC. A likelihood-ratio test would not be χ², because β has no meaning
    when ρ is constant.
    """
    rows = period_ends(panel[["firm_key", "date", "dd", "group"]], "week")
    follows = (rows["firm_key"].diff() == 0) & (rows["date"].rank(method="dense").diff() == 1)
    rows["change"] = rows["dd"].diff().where(follows)
    for group in (first, second):
        if not (rows["group"] == group).any():
            raise StudyDeclined(f"No scored firm is in the group {group!r}.")
    if first == second:
        raise StudyDeclined("Dependence needs two different groups.")
    means = rows.groupby(["group", "date"])[["dd", "change"]].mean()
    pair = pd.merge(means.loc[first], means.loc[second], on="date", suffixes=("_first", "_second"))
    columns = ["change_first", "change_second"] if on == "changes" else ["dd_first", "dd_second"]
    pair = pair.dropna(subset=columns)
    if len(pair) < _MIN_OBSERVATIONS:
        raise StudyDeclined(
            f"A copula needs {_MIN_OBSERVATIONS} weeks with a DD in both groups; found {len(pair)}."
        )
    if pair[columns].std().min() < 1e-9:
        raise StudyDeclined("One group's DD does not vary, so it has no dependence to measure.")

    series = [pair[column].to_numpy() for column in columns]
    if on == "changes":
        series = [_innovations(changes) for changes in series]
    x, y = map(copula.normal_scores, series)
    constant, varying = copula.fit_constant(x, y), copula.fit_time_varying(x, y)
    fits = pd.DataFrame(
        {
            "copula": name,
            "first_group": first,
            "second_group": second,
            "fitted_on": on,
            "observations": len(pair),
            "rho": fit.rho.mean(),
            **{key: fit.parameters.get(key, np.nan) for key in varying.parameters},
            "log_likelihood": fit.log_likelihood,
            "aic": fit.aic,
            "converged": fit.converged,
            "at_bound": fit.at_bound,
        }
        for name, fit in (("constant", constant), ("time-varying", varying))
    )
    path = pair[["dd_first", "dd_second"]].assign(rho=varying.rho, rho_constant=constant.rho)
    return Dependence(fits, path.reset_index())


def _innovations(changes: np.ndarray) -> np.ndarray:
    """Standardised AR(1)-GARCH(1,1) residuals: a copula assumes independent observations."""
    centred = changes - changes.mean()
    previous = np.r_[0.0, centred[:-1]]
    residuals = centred - previous * (previous @ centred) / (previous @ previous)
    residuals /= residuals.std()
    news = np.r_[1.0, residuals[:-1] ** 2] - 1

    def variance(persistence: float, news_share: float) -> np.ndarray:
        alpha = persistence * news_share
        return 1 + signal.lfilter([alpha], [1, alpha - persistence], news)

    def cost(theta: np.ndarray) -> float:
        h = variance(*theta)
        return float(np.mean(np.log(h) + residuals**2 / h))

    found = optimize.minimize(cost, [0.9, 0.1], method="L-BFGS-B", bounds=[(0, 0.999), (0, 1)])
    return residuals / np.sqrt(variance(*found.x))
