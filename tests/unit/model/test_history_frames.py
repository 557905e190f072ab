import pandas as pd
import pytest

import kmv_etl
from kmv_etl.config.profile import Profile
from tests.unit.model.markets import history, one_firm, rates, statements

PRICES = one_firm()["prices"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prices": PRICES.drop(columns="close")}, "prices has no column close; it has firm_id"),
        ({"prices": PRICES.assign(date="01/02/2020")}, "row 0: date '01/02/2020' is not a date"),
        ({"prices": PRICES.assign(date=20200102)}, "is not a date"),
        ({"prices": PRICES.assign(close="1,5")}, "prices, row 0: close '1,5' is not a number"),
        ({"prices": PRICES.assign(firm_id="B")}, "firm_id 'B' is not in firms"),
        ({"prices": PRICES.assign(firm_id=None)}, "firm_id is missing.*keep_default_na"),
        ({"prices": pd.concat([PRICES, PRICES[5:6].assign(close=1)])}, "row 5.*repeats"),
        ({"rates": rates(("2020-01-01", "1Y", 3.2))}, "write 0.05 for 5%"),
        ({"rates": rates(("2020-01-01", "year", 0.03))}, "'year' is not a tenor"),
        ({"statements": statements({"published_on": "2020-01-01"})}, "before period_end"),
        ({"methd": "mle"}, "methd: no such setting"),
        ({"method": "best"}, "two_equation"),
    ],
)
def test_what_cannot_be_used_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        kmv_etl.history(**one_firm(**change))


def test_a_preset_is_a_keyword_like_any_other_setting():
    spelt_out = history(one_firm(), strike="total_liabilities", distance="kmv")
    pd.testing.assert_frame_equal(history(one_firm(), preset="chen_chu"), spelt_out)


def test_order_repeats_and_the_form_of_dates_change_nothing():
    expected = history(one_firm())
    tokyo = PRICES.date.dt.tz_localize("Asia/Tokyo")
    for prices in (
        pd.concat([PRICES, PRICES]).sample(frac=1, random_state=1),
        PRICES.assign(date=tokyo),
        PRICES.assign(date=tokyo.astype(str)),
        PRICES.assign(date=PRICES.date.dt.date),
        PRICES.convert_dtypes(),
    ):
        untouched = prices.copy()
        pd.testing.assert_frame_equal(history(one_firm(prices=prices)), expected)
        pd.testing.assert_frame_equal(prices, untouched)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"window_days": 30}, "widen window_days"),
        ({"returns": "weekly", "returns_per_year": 252}, "at most 53"),
        ({"other_weight": 0.5}, "applies only with"),
        ({"growth": 5}, "write 0.05 for 5%"),
        ({"growth": float("nan")}, "finite number"),
        ({"statement_lag_days": -3}, "needs use_published_on"),
        ({"tenor": "10 years"}, "should match pattern"),
    ],
)
def test_a_profile_that_could_only_mislead_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Profile(**settings)


def test_a_profile_says_when_it_looks_ahead_and_survives_being_stored():
    study = Profile(use_published_on=False, statement_lag_days=0, growth=0, tenor="10Y")
    assert study.looks_ahead
    assert not Profile().looks_ahead
    assert Profile(**study.model_dump(mode="json")) == study


def test_files_read_as_plain_text_keep_their_ids_and_their_gaps():
    frames = one_firm(statements=statements({"published_on": "", "current_liabilities": ""}))
    as_text = {name: rows.assign(firm_id="NA").astype(str) for name, rows in frames.items()}
    pd.testing.assert_frame_equal(history(as_text), history(one_firm()).assign(firm_id="NA"))
