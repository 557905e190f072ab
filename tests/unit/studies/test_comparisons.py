import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kmv_etl.model import comparisons


def history(*rows):
    frame = pd.DataFrame(rows, columns=["firm_key", "date", "dd"])
    return frame.astype({"firm_key": "int64", "date": "datetime64[s]", "dd": "float64"})


CRISES = pd.DataFrame({"name": ["crash"], "start": ["2021-03-01"], "end": ["2021-03-31"]}).astype(
    {"start": "datetime64[s]", "end": "datetime64[s]"}
)

AROUND = history(
    (1, "2020-02-29", 99),
    (1, "2020-03-01", 6),
    (1, "2021-02-28", 4),
    (1, "2021-03-01", 5),
    (1, "2021-03-31", 1),
    (1, "2021-04-01", 3.9),
    (1, "2021-05-01", np.nan),
    (1, "2022-03-31", 0.1),
    (1, "2022-04-01", 4),
    (2, "2021-02-01", 10),
    (2, "2021-03-10", 2),
    (3, "2021-06-01", 7),
    (4, "2010-01-01", 7),
)


def test_a_year_takes_its_last_score_and_changes_only_against_the_year_before():
    years = comparisons.firm_years(
        history(
            (1, "2019-03-01", 1),
            (1, "2019-12-30", 3),
            (1, "2019-12-31", np.nan),
            (1, "2020-06-01", 5),
            (1, "2022-06-01", 9),
            (2, "2023-06-01", 2),
        )
    )
    assert years.iloc[0, :7].tolist() == [1, 2019, pd.Timestamp("2019-12-30"), 3, 2, 1, 2]
    np.testing.assert_array_equal(years["dd_change"], [np.nan, 2, np.nan, np.nan])


def test_yearly_statistics_agree_with_scipy():
    dd = np.random.default_rng(1).lognormal(size=40)
    years = pd.DataFrame({"year": 2020, "sector": ["a", None] * 20, "dd": dd, "dd_change": 0.5})
    summary = comparisons.yearly_summary(years).set_index("sector")
    assert summary["firms"].to_dict() == {"All": 40, "a": 20}
    shape = summary.loc["All", ["sd", "skewness", "kurtosis", "jarque_bera", "mean_change"]]
    assert shape.tolist() == pytest.approx(
        [stats.tstd(dd), stats.skew(dd), stats.kurtosis(dd) + 3, stats.jarque_bera(dd)[0], 0.5]
    )


def test_equal_values_have_no_shape():
    years = pd.DataFrame({"year": 2020, "sector": "a", "dd": [0.1] * 3, "dd_change": np.nan})
    assert comparisons.yearly_summary(years)[["skewness", "kurtosis"]].isna().all(axis=None)


def test_crisis_windows_reach_365_days_and_recovery_may_come_later():
    table = comparisons.crisis_comparison(AROUND, CRISES, ()).set_index("firm_key")
    assert table.index.tolist() == [1, 2, 3]
    assert table.loc[1].tolist() == [
        *("crash", 5, 3, 2, 1),
        *(pd.Timestamp("2021-03-31"), pd.Timestamp("2022-04-01")),
    ]
    assert table.loc[[2, 3], "recovered_on"].isna().all()


def test_recovery_is_found_from_the_new_days_alone():
    table = comparisons.crisis_comparison(AROUND, CRISES, ()).iloc[1:]
    found = comparisons.recovery_dates(
        table, history((2, "2024-01-02", 8), (3, "2024-01-02", 8)), ()
    )
    assert found.dropna().to_dict() == {1: pd.Timestamp("2024-01-02")}


def test_a_firm_with_a_default_never_recovers_but_stays_in_the_means():
    table = comparisons.crisis_comparison(AROUND, CRISES, {1})
    table = table.assign(sector=None, defaulted=table["firm_key"] == 1)
    summary = comparisons.crisis_summary(table).iloc[0]
    assert summary[["firms", "dd_before", "recovered", "defaulted"]].tolist() == [2, 7.5, 0, 1]


def test_a_firm_is_in_default_from_its_day_until_its_cure():
    spells = pd.DataFrame(
        {
            "firm_key": 1,
            "date": pd.to_datetime(["2021-03-01", "2022-04-01"]),
            "cured_on": pd.to_datetime(["2021-04-01", None]),
        }
    )
    assert AROUND.index[comparisons.in_default(AROUND, spells)].tolist() == [3, 4, 8]


def test_two_years_are_compared_over_the_firms_that_are_in_both():
    scores = history(
        *((1, "2018-12-31", 5), (1, "2020-12-31", 2)),
        *((2, "2018-12-31", 9), (2, "2019-12-31", 8)),
    )
    years = comparisons.firm_years(scores).assign(
        sector=None, in_default=[False, True] + [False] * 2
    )
    found = comparisons.year_details(years)
    assert found["changes"].tolist() == [{}, {2018: [1, -1]}, {2018: [1, -3]}]
    assert found["in_default"].tolist() == [0, 0, 1]
    assert comparisons.year_details(years[:0]).empty


def test_a_crisis_summary_compares_the_same_firms():
    table = comparisons.crisis_comparison(AROUND, CRISES, ()).assign(sector="banks")
    summary = comparisons.crisis_summary(table)
    assert summary.iloc[0].tolist() == ["crash", "All", 2, 7.5, 2.5, 2, 1, -5, 1.5, 1]


@pytest.mark.parametrize("rows", [history(), history((1, "2021-03-02", np.nan))])
def test_no_scores_give_empty_tables_of_the_usual_types(rows):
    def tables(scores, crises):
        years = comparisons.firm_years(scores)
        around = comparisons.crisis_comparison(scores, crises, ())
        return (
            years,
            around,
            comparisons.yearly_summary(years.assign(sector="a")),
            comparisons.crisis_summary(around.assign(sector="a")),
        )

    for crises in (CRISES, CRISES.iloc[:0]):
        for empty, full in zip(tables(rows, crises), tables(AROUND, CRISES), strict=True):
            assert empty.empty
            assert empty.dtypes.to_dict() == full.dtypes.to_dict()
