"""Moments, quantiles and a test of normality, for a group of firms."""

import pandas as pd
from scipy import stats

from kmv_etl.model.moments import moments

#: Kurtosis is fixed by arithmetic in any smaller sample.
MIN_FIRMS = 4


def describe(rows: pd.DataFrame, by: str, column: str) -> pd.DataFrame:
    """`moments`, p_value, p05 to p95 and iqr of a column, for each group with enough firms."""
    table = moments(rows, [by], column)
    table["p_value"] = stats.chi2.sf(table["jarque_bera"], 2)
    for percent in (5, 25, 75, 95):
        table[f"p{percent:02}"] = rows.groupby(by)[column].quantile(percent / 100)
    table["iqr"] = table["p75"] - table["p25"]
    return table[table["firms"] >= MIN_FIRMS].dropna().reset_index()
