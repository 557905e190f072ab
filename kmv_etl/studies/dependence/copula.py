"""The normal copula, constant and with the time-varying correlation of Patton (2006).

Both take normal scores x = Φ⁻¹(u) and y = Φ⁻¹(v).
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, stats

_LAGS = 10
_MAX_RHO = 0.9999
#: ω, β, α. Below β = −2 the recursion oscillates, and the likelihood is all spikes.
_BOUNDS = ((-10.0, 10.0), (-2.0, 10.0), (-10.0, 10.0))


@dataclass(frozen=True)
class CopulaFit:
    parameters: dict[str, float]
    log_likelihood: float
    #: The correlation at each observation.
    rho: np.ndarray
    converged: bool
    #: A parameter stopped at the edge of its range: the data say little about it.
    at_bound: bool

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood


def normal_scores(values: np.ndarray) -> np.ndarray:
    """Φ⁻¹ of the ranks, so that no form is assumed for the margins."""
    return stats.norm.ppf(stats.rankdata(values) / (len(values) + 1))


def _log_likelihood(x: np.ndarray, y: np.ndarray, rho: np.ndarray | float) -> float:
    spare = 1 - rho**2
    return float(-0.5 * np.sum(np.log(spare) + (rho**2 * (x**2 + y**2) - 2 * rho * x * y) / spare))


def fit_constant(x: np.ndarray, y: np.ndarray) -> CopulaFit:
    found = optimize.minimize_scalar(
        lambda rho: -_log_likelihood(x, y, rho),
        bounds=(-_MAX_RHO, _MAX_RHO),
        options={"xatol": 1e-9},
    )
    rho = float(found.x)
    at_bound = abs(rho) > _MAX_RHO - 1e-6
    return CopulaFit(
        {"rho": rho}, -float(found.fun), np.full(len(x), rho), bool(found.success), at_bound
    )


def fit_time_varying(x: np.ndarray, y: np.ndarray) -> CopulaFit:
    """ρ_t = Λ(ω + β·ρ_(t−1) + α·mean of the last ten x·y), starting from the constant fit's ρ."""
    start = fit_constant(x, y).parameters["rho"]
    forcing = pd.Series(x * y).rolling(_LAGS, min_periods=1).mean().tolist()[:-1]

    def path(omega: float, beta: float, alpha: float) -> np.ndarray:
        rho = [start]
        for product in forcing:
            # Λ(z) = tanh(z / 2)
            rho.append(math.tanh((omega + beta * rho[-1] + alpha * product) / 2))
        return np.clip(rho, -_MAX_RHO, _MAX_RHO)

    def cost(theta: np.ndarray) -> float:
        return -_log_likelihood(x, y, path(*theta.tolist())) / len(x)

    # The likelihood may have a peak at low and at high persistence. Every start is the constant
    # copula in other terms, so the result is never worse than that.
    level = 2 * math.atanh(start)
    tries = [
        optimize.minimize(cost, [level - beta * start, beta, 0], method="L-BFGS-B", bounds=_BOUNDS)
        for beta in (-1.5, 0.0, 1.9)
    ]
    best = optimize.minimize(
        cost,
        min(tries, key=lambda found: found.fun).x,
        method="Nelder-Mead",
        bounds=_BOUNDS,
        options={"xatol": 1e-5, "fatol": 1e-9, "maxiter": 2000},
    )
    parameters = dict(zip(("omega", "beta", "alpha"), best.x.tolist(), strict=True))
    at_bound = bool(np.isclose(best.x[:, None], _BOUNDS, atol=1e-3).any())
    return CopulaFit(
        parameters, -float(best.fun) * len(x), path(**parameters), bool(best.success), at_bound
    )
