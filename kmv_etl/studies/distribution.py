"""Where firms stand on one day, and how the distribution of DD moves through time.

A snapshot has one row per firm, with firm_key and dd.
"""

import numpy as np
import pandas as pd
from scipy import stats

from kmv_etl.studies.moments import moments, with_all_sectors
from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.shared.panel import period_ends, scored

#: Kurtosis is fixed by arithmetic in any smaller sample.
MIN_FIRMS = 4


def ranking(snapshot: pd.DataFrame) -> pd.DataFrame:
    """The scored rows, worst first, with `rank` and the `percentile` of firms at or below."""
    rows = snapshot.dropna(subset="dd").sort_values(["dd", "firm_key"], ignore_index=True)
    if rows.empty:
        raise StudyDeclined("No firm has a DD to rank.")
    return rows.assign(
        rank=rows["dd"].rank(method="min").astype("int64"),
        percentile=100 * rows["dd"].rank(method="max", pct=True),
    )


def descriptives(snapshot: pd.DataFrame, figures: tuple[str, ...] = ("dd",)) -> pd.DataFrame:
    """A row per figure: the columns of `moments`, quantiles, and the Jarque-Bera p-value."""
    long = snapshot.melt(value_vars=list(figures), var_name="figure").dropna()
    table = _describe(long.astype({"value": "float64"}), "figure", "value")
    if table.empty:
        raise StudyDeclined(f"Statistics need at least {MIN_FIRMS} firms whose figures differ.")
    return table


def histogram(snapshot: pd.DataFrame) -> pd.DataFrame:
    """dd_from, dd_to, firms, and `normal_firms`: the count under a normal of equal mean and sd."""
    fitted = descriptives(snapshot).iloc[0]
    dd = snapshot["dd"].dropna()
    firms, edges = np.histogram(dd, bins=int(np.clip(np.sqrt(len(dd)), 4, 40)))
    expected = len(dd) * np.diff(stats.norm.cdf(edges, fitted["mean"], fitted["sd"]))
    return pd.DataFrame(
        {"dd_from": edges[:-1], "dd_to": edges[1:], "firms": firms, "normal_firms": expected}
    )


def _yearly_values(panel: pd.DataFrame, month: int, balanced: bool = False) -> pd.DataFrame:
    """Each firm's last scored row of each year up to `month`, with `year`. Takes month ends.

    A balanced panel keeps the firms that are present in every year, which are survivors.
    """
    rows = scored(panel[panel["date"].dt.month <= month])
    rows["year"] = rows["date"].dt.year.astype("int64")
    rows = rows.drop_duplicates(["firm_key", "year"], keep="last")
    if balanced:
        rows = rows[rows.groupby("firm_key")["year"].transform("size") == rows["year"].nunique()]
    return rows.reset_index(drop=True)


def yearly_distribution(panel: pd.DataFrame, month: int) -> pd.DataFrame:
    """The columns of `descriptives` by `sample` (all, balanced) and year. Takes month ends.

    A year with too few firms is left out, and so is the balanced sample if it has too few.
    """
    every = _yearly_values(panel[["firm_key", "date", "dd"]], month)
    table = _describe(every, "year", "dd")
    if len(table) < 2:
        raise StudyDeclined(
            f"Comparing years needs two years with at least {MIN_FIRMS} scored firms each;"
            f" found {len(table)}."
        )
    steady = _yearly_values(every[every["year"].isin(table["year"])], month, balanced=True)
    samples = {"all": table, "balanced": _describe(steady, "year", "dd")}
    return pd.concat(samples, names=["sample"]).reset_index("sample").reset_index(drop=True)


def average_dd(panel: pd.DataFrame) -> pd.DataFrame:
    """date, sector (`All` too), firms, mean, median, p25, p75. Takes month ends with sector."""
    rows = with_all_sectors(period_ends(panel[["firm_key", "date", "dd", "sector"]]))
    groups = rows.groupby(["date", "sector"])["dd"]
    table = groups.agg(firms="size", mean="mean", median="median")
    return table.assign(p25=groups.quantile(0.25), p75=groups.quantile(0.75)).reset_index()


def _describe(rows: pd.DataFrame, by: str, column: str) -> pd.DataFrame:
    table = moments(rows, [by], column)
    table["p_value"] = stats.chi2.sf(table["jarque_bera"], 2)
    for percent in (5, 25, 75, 95):
        table[f"p{percent:02}"] = rows.groupby(by)[column].quantile(percent / 100)
    table["iqr"] = table["p75"] - table["p25"]
    return table[table["firms"] >= MIN_FIRMS].dropna().reset_index()
