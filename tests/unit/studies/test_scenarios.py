import datetime as dt

import numpy as np
import pandas as pd
import pytest

import kmv_etl
from kmv_etl.config.profile import Profile
from kmv_etl.config.studies import Scenario
from kmv_etl.credit.scenarios import shocks
from kmv_etl.studies import sensitivity
from kmv_etl.studies.stress.crises import crisis_shocks
from tests.unit.studies.markets import real_history

DAYS = pd.bdate_range("2020-01-01", "2021-06-30")
CLOSE = 10 * np.exp(np.random.default_rng(0).normal(0, 0.02, len(DAYS)).cumsum())
STATEMENT = pd.DataFrame(
    {
        "firm_id": ["a"],
        "period_end": "2020-12-31",
        "total_liabilities": 3000.0,
        "current_liabilities": 1000.0,
        "long_term_liabilities": np.nan,
        "shares_outstanding": 100.0,
    }
)


def last_score(close=CLOSE, statement=STATEMENT, rate=0.02, **settings):
    """What the model itself says on the last day."""
    scores = kmv_etl.history(
        pd.DataFrame({"firm_id": ["a"], "currency": "USD"}),
        pd.DataFrame({"firm_id": "a", "date": DAYS, "close": close}),
        statement,
        pd.DataFrame({"currency": "USD", "date": DAYS, "tenor": "1Y", "rate": rate}),
        **settings,
    )
    return scores.tail(1).assign(firm_key=1, sector="s")


@pytest.mark.parametrize("settings", [{}, {"strike": "total_liabilities", "distance": "kmv"}])
def test_a_cell_of_the_grid_is_what_the_model_gives_at_that_weight_and_volatility(settings):
    profile = Profile(**settings)
    share = sensitivity.long_term_share(STATEMENT, np.array([False]), profile)
    grid = sensitivity.firm_sensitivity(
        last_score(**settings).assign(long_term_share=share), profile
    )
    table = sensitivity.sensitivity(grid).set_index(["vol_change", "long_term_weight"])
    wilder = CLOSE[-1] * (CLOSE / CLOSE[-1]) ** 1.3
    rescored = last_score(wilder, long_term_weight=0.9, **settings)
    assert table.loc[(0.3, 0.9), "dd"] == pytest.approx(rescored["dd"].item())
    percent = table["percent_change"]
    assert percent[0, 0.5] == 0
    assert percent[-0.5, 0.5] > -2 * percent[0.5, 0.5] > 0


def test_the_weight_plays_no_part_for_a_financial_firm():
    assert sensitivity.long_term_share(STATEMENT, np.array([True]), Profile()).tolist() == [0]


@pytest.mark.parametrize(
    "settings", [{}, {"window_days": 180}, {"ewma_decay": 0.94}, {"method": "naive"}]
)
def test_an_equity_shock_gives_what_the_model_would_say_after_that_fall(settings):
    found = shocks.stress(last_score(**settings), Scenario(equity=-0.4), Profile(**settings))
    crashed = last_score(np.r_[CLOSE[:-1], 0.6 * CLOSE[-2]], **settings)
    assert found["equity_vol_stressed"].item() == pytest.approx(
        crashed["equity_vol"].item(), rel=0.03
    )
    assert found["dd_stressed"].item() == pytest.approx(crashed["dd"].item(), abs=0.05)


def test_debt_a_loan_and_rates_give_what_the_model_would_say():
    found = shocks.stress(last_score(), Scenario(debt=0.1, rate=0.03), Profile(), loan=500)
    owing = STATEMENT.assign(total_liabilities=3800.0, current_liabilities=1600.0)
    assert found["dd_stressed"].item() == pytest.approx(
        last_score(statement=owing, rate=0.05)["dd"].item()
    )


@pytest.mark.parametrize("method", ["two_equation", "iterated"])
def test_no_shock_leaves_the_published_dd(method):
    found = shocks.stress(last_score(method=method), Scenario(), Profile(method=method))
    assert found["dd_change"].item() == 0


def test_a_replayed_crisis_takes_each_sectors_median_fall_to_its_trough():
    calm = pd.concat([last_score().assign(firm_key=key) for key in range(3)], ignore_index=True)
    trough = calm.assign(
        date=pd.Timestamp("2021-08-31"),
        dd=0.0,
        equity_value=calm["equity_value"] * [0.1, 0.5, 0.9],
        equity_vol=calm["equity_vol"] * 2,
    )
    past = pd.concat([calm, trough, calm.assign(date=pd.Timestamp("2021-09-30"))])
    observed = crisis_shocks(past, dt.date(2021, 7, 1), dt.date(2021, 12, 31))
    today = last_score().assign(sector="new")
    found = shocks.replay_crisis(today, observed, Profile())
    expected = kmv_etl.solve(today["equity_value"] / 2, today["equity_vol"] * 2, 2000, 0.02)
    assert found["shock_sector"].item() == "All"
    assert found["dd_stressed"].item() == pytest.approx(expected["dd_merton"].item())


def test_losing_its_equity_moves_lehman_though_the_level_alone_would_not():
    lehman = real_history("us_financials").query("firm_id == 'LEH' and date < '2008-07'").tail(1)
    assert shocks.stress(lehman, Scenario(equity=-0.9), Profile())["dd_change"].item() < -2
