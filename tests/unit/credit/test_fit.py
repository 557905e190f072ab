"""`kmv edf fit` on simulated firms whose default rates are known."""

import numpy as np
import pandas as pd
import pytest

from kmv_etl.credit.edf import fit, model_file, rows


def true_edf(dd):
    return 1 / (1 + np.exp(1 + dd))


def record(firms, leaving=0.0):
    """Each firm keeps its DD for life, and is followed until it fails or leaves."""
    random = np.random.default_rng(4)
    years = pd.MultiIndex.from_product([range(firms), range(2010, 2018)], names=["firm", "year"])
    years = years.to_frame(index=False).reindex(columns=["firm", "year", *rows.COLUMNS])
    years = years.assign(month=12 * years["year"], weight=1)
    years["dd"] = random.uniform(-1, 6, firms)[years["firm"]]
    years["failed"] = random.random(len(years)) < true_edf(years["dd"])
    ends = years["failed"] | (random.random(len(years)) < leaving)
    return years[ends.groupby(years["firm"]).cumsum() == ends].reset_index(drop=True)


@pytest.mark.parametrize("leaving", [0, 0.25], ids=["all followed", "leavers are no survivors"])
def test_a_fit_finds_the_rates_that_made_the_defaults_at_every_horizon(leaving):
    model, notes = fit.fit(record(30_000, leaving), "Simulated", 30, model_file.shipped())
    at = pd.DataFrame({"dd": [0.0, 1, 2, 3]}).reindex(columns=["edf_dd", "dd", "market_loss"])
    for horizon in (1, 3, 5):
        wanted = 1 - (1 - true_edf(at["dd"])) ** horizon
        assert model.methods["market"].edf(at, horizon) == pytest.approx(wanted, rel=0.15)
    assert model.methods["accounts"] == model_file.shipped().methods["accounts"]
    assert "accounts is kept" in " ".join(notes)


def test_too_few_defaults_fit_nothing():
    model, notes = fit.fit(record(20), "Simulated", 30, model_file.shipped())
    assert model == model_file.shipped() and "of the 30 defaults needed" in notes[0]


def test_a_record_of_distress_alone_is_joined_to_the_yearly_curve_and_sets_the_financial_level():
    shipped, daily = model_file.shipped(), record(4000).query("dd < 2 or not failed")
    model = fit.fit(daily.rename(columns={"dd": "edf_dd", "edf_dd": "dd"}), "", 30, shipped)[0]
    at = pd.DataFrame({"edf_dd": [-1.0, 0, 2, 5], "dd": np.nan, "market_loss": np.nan})
    market, financial = (model.methods[name].log_odds(at) for name in ("market", "financial"))
    yearly = shipped.methods["market_value"].log_odds(at.assign(dd=at["edf_dd"]))
    assert market[:2] == pytest.approx([0, -1], abs=0.4) and market[2:] == pytest.approx(yearly[2:])
    assert financial == pytest.approx((market + yearly) / 2, abs=0.002)


def test_a_model_that_is_fitted_on_dd_reads_dd():
    model = fit.fit(record(4000), "", 30, model_file.shipped())[0]
    for name in ("market", "financial"):
        assert not any("edf_dd" in one.curves for one in model.methods[name].formulas)
