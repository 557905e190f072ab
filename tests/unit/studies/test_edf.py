import datetime as dt
from functools import partial

import numpy as np
import pandas as pd
import pytest

from kmv_etl.credit.edf import table as edf_map
from kmv_etl.domain.errors import DeclinedError, InputError
from kmv_etl.studies.calibration import calibration
from kmv_etl.studies.edf import term_structure
from kmv_etl.studies.shared import edf_fit
from tests.unit.studies.markets import hazard_market, real_history, real_table, true_edf

END = dt.date(2011, 12, 31)
BAND = ("edf_low", "edf", "edf_high")
FLOOR = 0.0003

fit_curve = partial(edf_fit.fit_curve, floor=FLOOR, min_defaults=30)


@pytest.fixture(scope="module")
def market():
    return hazard_market(1000, 12, seed=100)


@pytest.fixture(scope="module")
def curve(market):
    return fit_curve(*market, END)


def test_the_fit_recovers_known_default_rates_within_useful_intervals(curve):
    for dd in (0, 1, 2, 3, 4):
        points = curve[curve["dd"] == dd]
        assert (points["edf_low"].to_numpy() < true_edf(dd)).all()
        assert (points["edf_high"].to_numpy() > true_edf(dd)).all()
        assert (points["edf_high"] < 4 * points["edf_low"]).all()
        assert points["edf"].to_numpy() == pytest.approx(true_edf(dd), rel=0.3)


def test_the_fit_predicts_the_default_rates_of_later_years():
    panel, defaults = hazard_market(1500, 14, seed=101)
    curve = fit_curve(panel, defaults, dt.date(2006, 12, 31))
    later = panel[panel["date"] > "2007"].assign(edf=lambda rows: edf_map.edf_at(curve, rows["dd"]))
    bands = calibration(later, defaults, later["date"].max()).query("defaults >= 20")
    assert len(bands) >= 4
    assert bands["edf"].to_numpy() == pytest.approx(bands["default_rate"].to_numpy(), rel=0.3)


def test_edf_and_its_band_fall_with_dd_and_rise_with_the_horizon():
    curve = fit_curve(*hazard_market(120, 12, seed=3, shock=1.0), END, min_defaults=10)
    for column in BAND:
        wide = curve.pivot(index="dd", columns="horizon", values=column).to_numpy()
        assert wide.shape[1] == 5
        assert (np.diff(wide, axis=0) <= 1e-12).all()
        assert (np.diff(wide, axis=1) >= -1e-12).all()
        assert FLOOR <= wide.min() <= wide.max() <= 1
    assert (np.diff(curve[list(BAND)], axis=1) >= 0).all()


def test_what_happened_later_does_not_move_a_map(market):
    panel, defaults = market
    day = pd.Timestamp("2005-06-10")
    then = fit_curve(panel[panel["date"] <= day], defaults[defaults["date"] <= day], day)
    now = fit_curve(panel, defaults, day)
    pd.testing.assert_frame_equal(then, now)
    assert now["horizon"].max() == 3


def test_firms_that_leave_are_not_taken_for_survivors():
    panel, defaults = hazard_market(8000, 12, seed=102)
    # Each firm is dropped after a random time, and nothing more is heard of it.
    entered = panel.groupby("firm_key")["date"].min()
    stay = np.random.default_rng(1).exponential(4 * 365, len(entered)).round()
    dropped = entered + pd.to_timedelta(stay, unit="D")
    kept = [rows[rows["date"] <= rows["firm_key"].map(dropped)] for rows in (panel, defaults)]
    found = edf_map.edf_at(fit_curve(*kept, END), [1, 2], horizon=5)
    assert found == pytest.approx([true_edf(1)[4], true_edf(2)[4]], rel=0.1)


def test_common_shocks_widen_the_interval(curve):
    shaken = fit_curve(*hazard_market(1000, 12, seed=100, shock=1.0), END)
    calm, wide = (
        np.log(edf_map.edf_at(c, [2], 1, "edf_high") / edf_map.edf_at(c, [2], 1, "edf_low"))
        for c in (curve, shaken)
    )
    assert wide > 1.5 * calm


def test_four_real_failures_are_too_few_to_fit():
    defaults = real_table("us_financials", "defaults")
    with pytest.raises(DeclinedError, match=r"needs 30 defaults.*found 4"):
        fit_curve(real_history("us_financials"), defaults, dt.date(2019, 12, 31))


def test_a_banks_table_is_floored_interpolated_in_logs_and_flat_beyond_its_ends():
    curve = edf_map.curve_from_table(pd.DataFrame({"dd": [6, 0, 2], "edf": [0, 0.1, 0.001]}), FLOOR)
    found = edf_map.edf_at(curve, np.array([-5, 1, 2, 50, np.nan]))
    np.testing.assert_allclose(found, [0.1, 0.01, 0.001, FLOOR, np.nan])


def test_a_term_structure_has_each_horizon_of_the_map(curve):
    table = term_structure(pd.DataFrame({"firm_key": [1, 2], "dd": [2, np.nan]}), curve)
    np.testing.assert_allclose(table[list(BAND)], curve.loc[curve["dd"] == 2, list(BAND)])


def test_a_version_follows_the_maps_values(market, curve):
    assert edf_map.curve_version(fit_curve(*market, END)) == edf_map.curve_version(curve)
    assert edf_map.curve_version(fit_curve(*market, END, floor=0.001)) != edf_map.curve_version(
        curve
    )


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ({"dd": [], "edf": []}, "no rows"),
        ({"dd": [0, 1], "edf": [0.2, None]}, "Row 1 .* empty"),
        ({"dd": [0, 1], "edf": [20, 0.5]}, "Row 0 .* from 0 to 1"),
        ({"dd": [0, 1], "edf": [0.1, 0.2]}, "Row 1 .* higher than"),
        ({"dd": [1, 1], "edf": [0.2, 0.1]}, "twice"),
        ({"dd": [0, 1], "edf": [0.2, 0.1], "horizon": 12}, "horizon must"),
        ({"dd": [0, 1, 0, 2], "edf": [0.2, 0.1, 0.3, 0.01], "horizon": [1, 1, 2, 2]}, "cumulative"),
    ],
)
def test_a_faulty_table_is_refused_with_its_row_and_cause(table, reason):
    with pytest.raises(InputError, match=reason):
        edf_map.curve_from_table(pd.DataFrame(table), FLOOR)
