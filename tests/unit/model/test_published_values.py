import numpy as np
import pandas as pd
from pytest import approx

import kmv_etl
from kmv_etl.model.distances import Assets, default_probability, distances
from tests.paths import REFERENCE


def test_hulls_textbook_example():
    row = kmv_etl.solve(3, 0.8, 10, 0.05).iloc[0]
    assert row.asset_value == approx(12.395387, abs=5e-7)
    assert row.asset_vol == approx(0.2123047, abs=5e-8)
    assert row.pd == approx(0.127, abs=5e-4)


def test_hang_seng_matches_but_for_the_misprinted_row():
    bank = pd.read_csv(REFERENCE / "hang_seng.csv", index_col="date")
    found = kmv_etl.solve(
        bank.equity_value, bank.equity_vol, bank.total_liabilities, bank.risk_free_rate, growth=0
    )
    assert (found.dd_kmv - bank.published_dd).drop("2020-06-30").abs().max() < 1e-5
    assert found.dd_kmv["2020-06-30"] == approx(1.83, abs=0.005)


def test_thai_developers_match_within_the_rounding_of_their_volatility():
    firms = pd.read_csv(REFERENCE / "thai_developers_2014.csv")
    value = firms.published_asset_value.to_numpy(float)
    cover = np.log(value / firms.default_point.to_numpy())

    def ratio(shift):
        vol = (firms.published_asset_vol_pct.to_numpy() + shift) / 100
        return distances(Assets(value, vol, cover), np.zeros(len(firms)), 1.0)["dd_kmv"]

    assert firms.published_dd.between(ratio(0.5) - 0.005, ratio(-0.5) + 0.005).all()
    low, high = (100 * default_probability(firms.published_dd + d) for d in (0.005, -0.005))
    assert firms.published_pd_pct.between(low - 0.0005, high + 0.0005).all()
