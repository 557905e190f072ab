import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import ndtr

import kmv_etl
from kmv_etl.model import merton
from kmv_etl.model.normal import normal


def rows(size, seed):
    random = np.random.default_rng(seed)

    def spread(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high), size))

    equity = spread(1e-3, 1e15)
    return equity, spread(0.01, 5), equity * spread(1e-6, 1e4), random.uniform(-0.05, 0.3, size)


@pytest.mark.parametrize("horizon", [1, 0.05, 5])
def test_both_equations_hold_at_any_leverage_volatility_and_money_unit(horizon):
    equity, vol, debt, rate = rows(200_000, seed=1)
    found = kmv_etl.solve(equity, vol, debt, rate, horizon=horizon)
    assert (found.status == "ok").all()
    value, k = found.asset_value, debt * np.exp(-rate * horizon)
    a = found.asset_vol * np.sqrt(horizon)
    d1 = np.log(value / k) / a + a / 2
    assert np.abs((value * ndtr(d1) - k * ndtr(d1 - a)) / equity - 1).max() < 1e-10
    assert np.abs(ndtr(d1) * found.asset_vol * value / (vol * equity) - 1).max() < 1e-10


def test_less_equity_or_more_volatility_never_raises_the_distance():
    equity, vol, debt, rate = rows(100_000, seed=2)
    base = kmv_etl.solve(equity, vol, debt, rate).dd_merton
    for factor in (1.001, 2):
        assert (kmv_etl.solve(equity / factor, vol, debt, rate).dd_merton <= base).all()
        assert (kmv_etl.solve(equity, vol * factor, debt, rate).dd_merton <= base).all()


def test_the_call_is_inverted_from_far_out_of_the_money_to_far_in():
    random = np.random.default_rng(3)
    e, a = 10 ** random.uniform(-9, 9, 100_000), 10 ** random.uniform(-5, 1.5, 100_000)
    m = merton.implied_assets(e, a)
    call = np.exp(m) * ndtr(m / a + a / 2) - ndtr(m / a - a / 2)
    assert np.abs(call / e - 1).max() < 1e-8


def test_the_distances_follow_the_default_point_horizon_and_growth():
    row = kmv_etl.solve(3, 0.8, 10, 0.05, default_point=7, horizon=2, growth=0.01).iloc[0]
    grown, a = row.asset_value * np.exp(0.02), row.asset_vol * np.sqrt(2)
    assert row.dd_kmv == approx((grown - 7) / (grown * a))
    assert row.dd_merton == approx(np.log(grown / 7) / a - a / 2)
    assert row.pd == approx(ndtr(-row.dd_merton))


def test_a_gap_in_an_optional_column_takes_its_default():
    found = kmv_etl.solve(3, 0.8, 10, 0.05, default_point=[np.nan, 10], growth=[0.05, None])
    assert found.iloc[0].equals(found.iloc[1])
    assert (found.status == "ok").all()


GOOD = {"equity_value": 3, "equity_vol": 0.8, "debt": 10, "rate": 0.05, "horizon": 1}


@pytest.mark.parametrize(
    "wrong",
    [
        *({name: value} for name in GOOD for value in (np.nan, np.inf, -np.inf)),
        *({name: value} for name in ("equity_value", "equity_vol", "horizon") for value in (0, -1)),
        {"debt": -1},
        {"equity_value": -3, "debt": -10, "default_point": -10},
        {"default_point": -1},
        {"default_point": np.inf},
        {"debt": 0, "default_point": 5},
        {"growth": np.inf},
    ],
    ids=str,
)
def test_a_bad_row_gets_a_status_and_stops_no_other(wrong):
    good = GOOD | {"default_point": 10, "growth": 0.05}
    found = kmv_etl.solve(**pd.DataFrame([good, good | wrong, good]))
    assert found.status.tolist() == ["ok", "bad_input", "ok"]
    assert found.drop(columns="status").iloc[1].isna().all()
    assert found.asset_value[2] == approx(12.395387)


def test_a_firm_without_debt_cannot_default():
    row = kmv_etl.solve(3, 0.8, 0, 0.05).iloc[0]
    assert (row.status, row.pd, row.asset_value, row.asset_vol) == ("no_debt", 0, 3, 0.8)
    assert np.isnan(row.dd_merton)


def test_no_rows_give_no_rows():
    assert kmv_etl.solve([], [], [], 0.05).shape == (0, 6)


def test_arguments_that_do_not_line_up_are_refused():
    with pytest.raises(ValueError, match="equity_value has 2, debt has 3"):
        kmv_etl.solve([1, 2], 0.3, [1, 2, 3], 0.05)
    with pytest.raises(ValueError, match="different indexes"):
        kmv_etl.solve(pd.Series({"a": 1, "b": 2}), 0.3, pd.Series({"b": 1, "a": 2}), 0.05)
    with pytest.raises(ValueError, match="rate must hold numbers"):
        kmv_etl.solve(1, 0.3, 1, "5%")


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, kmv_etl; sys.exit(bool({'numpy', 'pandas', 'numba'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_kernels_run_where_nothing_can_be_cached(tmp_path):
    # A file in place of each cache folder stops even root from writing there.
    package = shutil.copytree(
        kmv_etl.__path__[0], tmp_path / "kmv_etl", ignore=shutil.ignore_patterns("__pycache__")
    )
    blocked = package / "model" / "__pycache__"
    blocked.touch()
    code = "import kmv_etl; print(kmv_etl.__file__, kmv_etl.solve(3, 0.8, 10, 0.05).asset_value[0])"
    printed = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env={"HOME": str(blocked)}, text=True
    )
    assert printed.startswith(f"{package / '__init__.py'} 12.39538")


def test_the_kernels_normal_is_as_exact_as_scipys():
    x = np.random.default_rng(4).uniform(-12, 9, 20_000)
    cdf, density = np.transpose([normal(value) for value in x])
    assert np.abs(cdf / ndtr(x) - 1).max() < 2e-14
    assert density == approx(np.exp(-x * x / 2) / np.sqrt(2 * np.pi), rel=1e-12, abs=1e-15)
