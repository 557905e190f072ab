import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.stattools import jarque_bera

from kmv_etl.model import moments
from kmv_etl.studies import average, distribution, ranking, years
from kmv_etl.studies.shared.panel import period_end, period_ends
from tests.unit.studies.markets import panel, random_walks

SNAPSHOT = pd.DataFrame({"firm_key": range(40), "dd": np.random.default_rng(2).gamma(2, size=40)})


def test_jarque_bera_is_that_of_bunnag_and_khumpaisal():
    assert moments.jarque_bera(40, 2.070, 8.358) == pytest.approx(76.4, abs=0.05)


def test_descriptives_agree_with_statsmodels():
    row = distribution.descriptives(SNAPSHOT).iloc[0]
    found = row[["jarque_bera", "p_value", "skewness", "kurtosis", "iqr"]].tolist()
    assert found == pytest.approx([*jarque_bera(SNAPSHOT["dd"]), stats.iqr(SNAPSHOT["dd"])])


def test_a_histogram_holds_every_firm():
    table = distribution.histogram(SNAPSHOT)
    assert table["firms"].sum() == 40
    assert 30 < table["normal_firms"].sum() < 40


def test_ranking_puts_the_worst_first_and_ties_share_a_rank():
    table = ranking.ranking(pd.DataFrame({"firm_key": range(4), "dd": [3, np.nan, -1, 3]}))
    assert table[["firm_key", "rank"]].to_numpy().tolist() == [[2, 1], [0, 2], [3, 2]]


def test_a_year_may_end_in_june():
    walks = random_walks()
    june = walks.loc[walks["date"] == "2019-06-30", "dd"]
    table = years.yearly_distribution(walks, month=6).set_index(["sample", "year"])
    assert table.loc[("all", 2019), ["mean", "sd"]].tolist() == pytest.approx(
        [june.mean(), june.std()]
    )


def test_a_balanced_panel_leaves_out_firms_that_miss_a_year():
    walks = random_walks().query("firm_key > 1 or date >= '2019'")
    firms = years.yearly_distribution(walks, 12).groupby("sample")["firms"].agg(list)
    assert firms.to_dict() == {"all": [10, 12, 12], "balanced": [10, 10, 10]}


def test_firms_on_different_calendars_are_averaged_together():
    rows = panel(
        (1, "2020-01-02", 9), (1, "2020-01-30", 1), (2, "2020-01-31", 3), (2, "2020-02-03", 5)
    )
    table = average.average_dd(rows.assign(sector=None))
    assert table[["firms", "mean"]].to_numpy().tolist() == [[2, 2], [1, 5]]
    assert table["date"].astype(str).tolist() == ["2020-01-31", "2020-02-03"]


@pytest.mark.parametrize(
    ("period", "code"), [("week", "W"), ("month", "M"), ("quarter", "Q"), ("year", "Y")]
)
def test_periods_end_where_pandas_ends_them(period, code):
    days = pd.Series(pd.date_range("1969-01-01", "1972-12-31", unit="s"))
    assert (period_end(days, period) == days.dt.to_period(code).dt.end_time.dt.normalize()).all()


def test_thinning_to_month_ends_first_changes_no_longer_period():
    days = pd.bdate_range("2019-01-01", "2020-08-12", unit="s")
    daily = pd.DataFrame({"firm_key": 1, "date": days, "dd": np.arange(len(days), dtype=float)})
    halves = period_ends(daily, "half-year")
    pd.testing.assert_frame_equal(period_ends(period_ends(daily), "half-year"), halves)
    assert halves["date"].dt.month.tolist() == [6, 12, 6, 8]
