import pandas as pd
import pytest
from pytest import approx

from tests.reference.markets import scored
from tests.unit.model import slow_fit


def first_below_two(scores, after="1900"):
    low = scores[scores.dd < 2].reset_index()
    return low[low.date > after].groupby("firm_id").date.min().dt.strftime("%Y-%m-%d").to_dict()


def test_lehman_at_the_end_of_june_2008():
    row = scored("us_financials").loc["LEH", "2008-06-30"]
    assert row.period_end == pd.Timestamp("2008-03-31")
    assert row.asset_value == approx(755_979_758_319, abs=1)
    found = [row.equity_vol, row.rate, row.asset_vol, row.dd_merton, row.dd_kmv]
    assert found == approx([0.806683, 0.0236, 0.017687, 0.936187, 0.937176], abs=5e-7)


def test_the_four_failures_fall_below_two_on_the_known_days():
    first = first_below_two(scored("us_financials"), after="2005")
    expected = ["2007-11-30", "2007-11-30", "2008-03-14", "2008-07-24"]
    assert [first[firm] for firm in ("FMCC", "FNMA", "LEH", "AIG")] == expected


def test_financials_are_quiet_in_the_calm_and_in_breach_in_2009():
    dd = scored("us_financials").dd.droplevel("firm_id").sort_index()
    assert dd["2004-01":"2007-06"].min() >= 2
    assert (dd["2009":"2009"] < 2).mean() == approx(0.95, abs=0.005)


def test_only_four_corporates_ever_fall_below_two():
    scores = scored("us_corporates")
    assert scores.dd["CHK", "2016-02-11"] == approx(0.871547, abs=5e-7)
    assert first_below_two(scores) == {
        "CHK": "2015-08-21",
        "FCX": "2015-08-27",
        "WMB": "2016-01-13",
        "MRO": "2016-02-23",
    }


def test_striking_at_total_liabilities_hides_chesapeakes_collapse():
    dd = scored("us_corporates", strike="total_liabilities").dd["CHK"]
    assert [dd["2015-01-02"], dd["2016-02-11"]] == approx([5.7, 6.9], abs=0.05)


@pytest.mark.parametrize("method", ["iterated", "mle"])
def test_every_real_window_is_fitted(method):
    scores = scored("us_financials", method=method)
    assert set(scores.status) == {"ok", "short_history", "no_statement"}
    assert (scores.status[scores.index.get_level_values("date") > "2002-07"] == "ok").all()
    assert scores.asset_vol["FNMA"].min() < 1e-4


@pytest.mark.parametrize("method", ["iterated", "mle"])
def test_fast_fits_of_distressed_firms_match_a_slow_fit(method):
    scores = scored("us_financials", method=method)
    days = [
        *(("LEH", day) for day in scores.loc["LEH"].index[-3:]),
        *(("AIG", day) for day in ("2008-09-16", "2009-03-05", "2009-03-09", "2009-03-31")),
        *(("FNMA", day) for day in ("2008-09-08", "2009-06-30", "2010-07-07", "2013-05-29")),
        *((firm, scores.asset_vol[firm].idxmin()) for firm in ("FNMA", "FMCC")),
        ("C", "2009-03-05"),
        *scores[scores.status == "ok"].sample(6, random_state=1).index,
    ]
    for firm, day in days:
        window = slow_fit.window(scores.loc[firm], pd.Timestamp(day))
        assert scores.asset_vol[firm, day] == approx(
            getattr(slow_fit, method)(window), rel=1e-6, abs=0
        ), (firm, day)
