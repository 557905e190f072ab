"""Descriptive statistics of a cross-section, by group."""

import pandas as pd

#: The sector of the rows that cover every firm.
ALL = "All"


def with_all_sectors(frame: pd.DataFrame) -> pd.DataFrame:
    """Each row under its own sector and again under `All`. With no sector, only under `All`."""
    own = frame[frame["sector"].notna() & (frame["sector"] != ALL)]
    return pd.concat([own, frame.assign(sector=ALL)], ignore_index=True).astype({"sector": "str"})


def moments(frame: pd.DataFrame, by: list[str], column: str = "dd") -> pd.DataFrame:
    """firms, mean, median, sd, min, max, skewness, kurtosis and jarque_bera, indexed by `by`.

    The sd is the sample's. Skewness and kurtosis are moment ratios, so a normal has 0 and 3.
    """
    groups = frame.groupby(by)[column]
    table = groups.agg(firms="count", mean="mean", median="median", sd="std", min="min", max="max")
    gap = frame[column] - groups.transform("mean")
    central = frame[by].assign(m2=gap**2, m3=gap**3, m4=gap**4).groupby(by).mean()
    # Equal values have no shape, though rounding may leave them a variance.
    variance = central["m2"].where(central["m2"] > (1e-12 * table["mean"]) ** 2)
    table["skewness"] = central["m3"] / variance**1.5
    table["kurtosis"] = central["m4"] / variance**2
    table["jarque_bera"] = jarque_bera(table["firms"], table["skewness"], table["kurtosis"])
    return table


def jarque_bera(n: pd.Series, skewness: pd.Series, kurtosis: pd.Series) -> pd.Series:
    return n / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
