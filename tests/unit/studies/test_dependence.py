import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.distributions.copula.api import GaussianCopula

from kmv_etl.studies.dependence import copula, dependence
from kmv_etl.studies.shared import size_groups
from tests.unit.studies.markets import random_walks, real_history


def patton_sample(omega, beta, alpha, n, seed):
    x, noise = np.random.default_rng(seed).normal(size=(2, n))
    y, rho = np.zeros(n), np.zeros(n)
    for t in range(1, n):
        lags = slice(max(0, t - 10), t)
        z = omega + beta * rho[t - 1] + alpha * np.mean(x[lags] * y[lags])
        rho[t] = (1 - np.exp(-z)) / (1 + np.exp(-z))
        y[t] = rho[t] * x[t] + np.sqrt(1 - rho[t] ** 2) * noise[t]
    return copula.normal_scores(x), copula.normal_scores(y), rho


def test_the_constant_copula_recovers_rho_with_the_likelihood_of_statsmodels():
    x, y, _ = patton_sample(2 * np.arctanh(0.6), 0, 0, 3000, seed=0)
    fit = copula.fit_constant(x, y)
    assert fit.parameters["rho"] == pytest.approx(0.6, abs=0.03)
    density = GaussianCopula(fit.parameters["rho"]).logpdf(stats.norm.cdf(np.c_[x, y]))
    assert fit.log_likelihood == pytest.approx(density.sum())


def test_the_time_varying_copula_recovers_its_parameters_and_path():
    x, y, rho = patton_sample(0.1, 1.2, 0.6, 6000, seed=0)
    fit = copula.fit_time_varying(x, y)
    assert fit.converged and not fit.at_bound
    assert fit.parameters["omega"] == pytest.approx(0.1, abs=0.1)
    assert fit.parameters["beta"] == pytest.approx(1.2, abs=0.4)
    assert fit.parameters["alpha"] == pytest.approx(0.6, abs=0.2)
    assert np.abs(fit.rho - rho).mean() < 0.03
    assert fit.aic < copula.fit_constant(x, y).aic


@pytest.mark.parametrize("on", ["changes", "levels"])
@pytest.mark.parametrize("market", ["us_financials", "us_corporates"])
def test_both_copulas_converge_on_real_size_groups(market, on):
    history = real_history(market)
    grouped = size_groups.with_size_group(history, size_groups.size_members(history, 20))
    found = dependence(grouped, size_groups.LARGEST, size_groups.SMALLEST, on)
    assert found.fits["converged"].all()
    assert found.fits["log_likelihood"].is_monotonic_increasing
    assert found.fits["rho"].between(0.3, 1).all()
    assert found.path.notna().all(axis=None)


def test_a_shared_trend_looks_like_dependence_in_levels_but_not_in_changes():
    walks = random_walks(months=300).rename(columns={"sector": "group"})
    week = walks.groupby("firm_key").cumcount()
    walks["dd"] += 0.1 * week
    walks["date"] = pd.Timestamp("2018-01-05") + pd.to_timedelta(7 * week, unit="D")
    levels, changes = (
        dependence(walks, "odd", "even", on).fits.loc[0, "rho"] for on in ("levels", "changes")
    )
    assert levels > 0.9
    assert abs(changes) < 0.15
