import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import ndtr

import kmv_etl
from kmv_etl.config.profile import Profile
from kmv_etl.model.history import score
from tests.unit.model import slow_fit
from tests.unit.model.markets import awkward_market, history, last, one_firm, statements


def thinly_traded():
    frames = one_firm()
    return frames | {"prices": frames["prices"].sample(frac=0.6, random_state=1).sort_index()}


def returns_in_window(close, days=365):
    """The returns that end in the window, and the years that they span."""
    inside = close.index > close.index[-1] - pd.Timedelta(days=days)
    years = (close.index[-1] - close.index[~inside][-1]).days / 365
    return np.log(close).diff()[inside], years


def test_volatility_is_annualised_by_the_days_that_its_returns_span():
    frames = thinly_traded()
    close = frames["prices"].set_index("date").close
    x, years = returns_in_window(close)
    assert last(frames).equity_vol == approx(x.std() * np.sqrt(len(x) / years), rel=1e-12)
    assert last(frames, returns_per_year=252).equity_vol == approx(x.std() * np.sqrt(252))
    weighted = x.ewm(alpha=0.06).std().iloc[-1] * np.sqrt(len(x) / years)
    assert last(frames, ewma_decay=0.94).equity_vol == approx(weighted, rel=1e-12)
    x, years = returns_in_window(close, 200)
    assert last(frames, window_days=200).equity_vol == approx(x.std() * np.sqrt(len(x) / years))


def test_weekly_returns_run_between_the_last_closes_of_weeks():
    frames = thinly_traded()
    close = frames["prices"].set_index("date").close
    x, years = returns_in_window(close.groupby(close.index.to_period("W-SAT")).tail(1))
    row = last(frames, returns="weekly")
    assert row.equity_vol == approx(x.std() * np.sqrt(len(x) / years), rel=1e-12)
    assert row.price_return == last(frames).price_return


def test_the_profile_picks_the_strike_growth_and_distance():
    frames = one_firm(statements=statements({"current_liabilities": 800}))
    row = last(frames, strike="total_liabilities", growth=0, distance="kmv", horizon=2)
    solved = kmv_etl.solve(1000, row.equity_vol, 2000, 0.03, 1400, horizon=2, growth=0).iloc[0]
    assert [row.asset_value, row.dd] == approx([solved.asset_value, solved.dd_kmv])
    assert row.pd == approx(ndtr(-solved.dd_kmv))


def test_naive_follows_bharath_and_shumway():
    frames = one_firm()
    row = last(frames, method="naive", growth="drift")
    x, years = returns_in_window(frames["prices"].set_index("date").close)
    vol = row.equity_vol / 3 + (0.05 + 0.25 * row.equity_vol) * 2 / 3
    assert [row.asset_value, row.asset_vol] == approx([3000, vol])
    assert row.dd == approx((np.log(1.5) + x.sum() / years - vol**2 / 2) / vol)


def test_the_two_equation_drift_is_equitys_premium_without_the_leverage():
    frames = one_firm()
    row = last(frames, growth="drift")
    x, years = returns_in_window(frames["prices"].set_index("date").close)
    sharpe = (x.sum() / years + row.equity_vol**2 / 2 - 0.03) / row.equity_vol
    assert row.growth == approx(0.03 + sharpe * row.asset_vol)


@pytest.mark.parametrize("method", ["iterated", "mle"])
@pytest.mark.parametrize(("horizon", "decay"), [(1, None), (3, 0.97)])
def test_fast_fits_match_a_slow_fit_of_each_window(method, horizon, decay):
    profile = Profile(method=method, horizon=horizon, ewma_decay=decay, growth="drift")
    scores = score(awkward_market(), profile).set_index(["firm_key", "date"])
    days = [(0, "2017-08-01"), (1, "2019-03-01"), (1, "2021-12-01"), (3, "2019-12-02")]
    for firm, day in days:
        row = scores.loc[firm].loc[:day].iloc[-1]
        window = slow_fit.window(scores.loc[firm], row.name, horizon, decay or 1)
        vol = getattr(slow_fit, method)(window)
        assert row.asset_vol == approx(vol, rel=1e-6, abs=0)
        x, _ = slow_fit.implied(window, vol)
        drift = np.average(x, weights=window.weights) * len(x) / window.years + vol**2 / 2
        assert row.growth == approx(drift, rel=1e-5)


@pytest.mark.parametrize("returns", ["daily", "weekly"])
def test_with_next_to_no_debt_the_fitted_assets_move_like_the_equity(returns):
    frames = one_firm(statements=statements({"total_liabilities": 1e-6}))
    row = last(frames, method="iterated", returns=returns)
    n = 261 if returns == "daily" else 53
    assert row.asset_vol == approx(row.equity_vol * np.sqrt((n - 1) / n), rel=1e-7)


def test_the_standard_error_is_the_curvature_of_the_likelihood():
    scores = history(one_firm(statements=statements({"total_liabilities": 5e4})), method="mle")
    row, window = scores.iloc[-1], slow_fit.window(scores, scores.index[-1])
    down, at, up = (slow_fit.loss(window, np.log(row.asset_vol) + h) for h in (-1e-3, 0, 1e-3))
    assert row.asset_vol_se == approx(row.asset_vol * 1e-3 / np.sqrt(down - 2 * at + up), rel=1e-4)

    vol = row.asset_vol * np.exp(1.959964 * row.asset_vol_se / row.asset_vol)
    assert row.dd_low == approx(slow_fit.invert(window.e[-1], vol) / vol - vol / 2, rel=1e-6)
    assert row.dd_low < row.dd < row.dd_high


def test_new_debt_and_new_shares_are_not_taken_for_asset_returns():
    doubled = {"period_end": "2020-09-30", "total_liabilities": 4000, "shares_outstanding": 200}
    grown = history(one_firm(statements=statements({}, doubled)), method="iterated")
    pd.testing.assert_series_equal(grown.dd, history(one_firm(), method="iterated").dd, rtol=1e-9)


def test_a_spell_without_debt_does_not_stop_later_fits():
    sheets = statements({"total_liabilities": 0}, {"period_end": "2020-12-31"})
    assert last(one_firm(statements=sheets), method="mle").status == "ok"
