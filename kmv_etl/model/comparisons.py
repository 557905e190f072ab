"""DD by year, and before, during and after each crisis.

`history` has firm_key, date and dd (NaN on a day with no score), sorted by firm and date.
What cannot be computed is NaN or NaT, and empty input gives an empty frame.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from kmv_etl.model.moments import moments, with_all_sectors

#: How far "before" and "after" reach from a crisis.
CRISIS_MARGIN = np.timedelta64(365, "D")
#: The share of its earlier DD that a firm must regain.
RECOVERED_SHARE = 0.8

_CRISIS_COLUMNS = {
    "crisis": "str",
    "firm_key": "int64",
    "dd_before": "float64",
    "dd_during": "float64",
    "dd_after": "float64",
    "dd_trough": "float64",
    "trough_date": "datetime64[s]",
}


def _scored(history: pd.DataFrame) -> pd.DataFrame:
    typed = history[["firm_key", "date", "dd"]].astype(
        {"firm_key": "int64", "date": "datetime64[s]", "dd": "float64"}
    )
    return typed[np.isfinite(typed["dd"])].reset_index(drop=True)


def firm_years(history: pd.DataFrame) -> pd.DataFrame:
    """firm_key, year, date and dd (the year's last), dd_mean, dd_min, days, dd_change."""
    scored = _scored(history)
    years = (
        scored.assign(year=scored["date"].dt.year.astype("int64"))
        .groupby(["firm_key", "year"], as_index=False)
        .agg(
            date=("date", "last"),
            dd=("dd", "last"),
            dd_mean=("dd", "mean"),
            dd_min=("dd", "min"),
            days=("dd", "size"),
        )
    )
    follows = (years["firm_key"].diff() == 0) & (years["year"].diff() == 1)
    return years.assign(dd_change=years["dd"].diff().where(follows))


def with_earlier_days(years: pd.DataFrame, so_far: pd.DataFrame) -> pd.DataFrame:
    """`years`, some of which were worked out with only the last day of their row in `so_far`."""
    then = years[["firm_key", "year"]].merge(so_far, how="left").set_axis(years.index)
    days = years["days"] + (then["days"] - 1).fillna(0).astype("int64")
    more = (then["dd_mean"] * then["days"] - then["dd"]).fillna(0)
    return years.assign(
        days=days,
        dd_mean=(years["dd_mean"] * years["days"] + more) / days,
        dd_min=np.fmin(years["dd_min"], then["dd_min"]),
    )


def yearly_summary(years: pd.DataFrame) -> pd.DataFrame:
    """The distribution of DD by year and sector, from `firm_years` with a sector column."""
    rows = with_all_sectors(
        years[["year", "sector", "dd", "dd_change"]].astype(
            {"year": "int64", "dd": "float64", "dd_change": "float64"}
        )
    )
    by = ["year", "sector"]
    return moments(rows, by).assign(mean_change=rows.groupby(by)["dd_change"].mean()).reset_index()


def in_default(rows: pd.DataFrame, defaults: pd.DataFrame) -> pd.Series:
    """Whether each row's firm was in default on its date. `defaults` has date and cured_on."""
    spells = defaults[["firm_key", "date", "cured_on"]].rename(columns={"date": "start"})
    pairs = rows[["firm_key", "date"]].assign(row=np.arange(len(rows))).merge(spells)
    open_ = (pairs["start"] <= pairs["date"]) & ~(pairs["cured_on"] <= pairs["date"])
    return pd.Series(np.isin(np.arange(len(rows)), pairs.loc[open_, "row"]), rows.index)


def year_details(years: pd.DataFrame) -> pd.DataFrame:
    """What the report adds to `yearly_summary`, indexed by year and sector.

    Takes `firm_years` with sector and in_default. Gives the quartiles low and high, in_default,
    and `changes`: by earlier year, how many firms have a DD in both, and their mean change.
    """
    rows = with_all_sectors(years)
    groups = rows.groupby(["year", "sector"])
    changes = {}
    for sector, own in rows.groupby("sector"):
        dd = own.pivot(index="firm_key", columns="year", values="dd")
        for year in dd:
            moves = dd.loc[:, dd.columns < year].rsub(dd[year], axis=0)
            changes[year, sector] = {
                int(earlier): [int(firms), round(float(mean), 6)]
                for earlier, firms, mean in zip(moves, moves.count(), moves.mean(), strict=True)
                if firms
            }
    table = pd.DataFrame(
        {
            "low": groups["dd"].quantile(0.25),
            "high": groups["dd"].quantile(0.75),
            "in_default": groups["in_default"].sum(),
        }
    )
    return table.assign(changes=[changes[key] for key in table.index])


def crisis_comparison(
    history: pd.DataFrame, crises: pd.DataFrame, failed: Collection[int]
) -> pd.DataFrame:
    """A row for each crisis (name, start, end) and each firm with a DD in or around it.

    `failed` has the keys of the firms with a default on record.
    """
    scored = _scored(history)
    parts = [pd.DataFrame(columns=list(_CRISIS_COLUMNS)).astype(_CRISIS_COLUMNS)]
    for name, start, end in crises[["name", "start", "end"]].itertuples(index=False):
        part = _around(scored, np.datetime64(start, "s"), np.datetime64(end, "s"))
        parts.append(part.assign(crisis=name).astype(_CRISIS_COLUMNS))
    comparison = pd.concat(parts, ignore_index=True)
    return comparison.assign(recovered_on=recovery_dates(comparison, scored, failed))


def _around(scored: pd.DataFrame, start: np.datetime64, end: np.datetime64) -> pd.DataFrame:
    dates = scored["date"].to_numpy()
    before = scored[(dates >= start - CRISIS_MARGIN) & (dates < start)].groupby("firm_key")["dd"]
    during = scored[(dates >= start) & (dates <= end)].groupby("firm_key")["dd"]
    after = scored[(dates > end) & (dates <= end + CRISIS_MARGIN)].groupby("firm_key")["dd"]
    trough = scored.loc[during.idxmin()].set_index("firm_key")
    columns = {
        "dd_before": before.mean(),
        "dd_during": during.mean(),
        "dd_after": after.mean(),
        "dd_trough": trough["dd"],
        "trough_date": trough["date"],
    }
    return pd.DataFrame(columns).sort_index().rename_axis("firm_key").reset_index()


def recovery_dates(
    comparison: pd.DataFrame, history: pd.DataFrame, failed: Collection[int]
) -> pd.Series:
    """For each row, the first day in `history` after the trough with DD back at 80% of before.

    `history` may hold only recent days, to follow up firms that have not yet recovered. A firm
    in `failed` has no such day: the shares of a rescued firm may rise, but it did default.
    """
    firms = history["firm_key"].to_numpy("int64")
    dates = history["date"].to_numpy("datetime64[s]")
    dd = history["dd"].to_numpy("float64")
    keys = comparison["firm_key"].to_numpy("int64")
    troughs = comparison["trough_date"].to_numpy("datetime64[s]")
    targets = RECOVERED_SHARE * comparison["dd_before"].to_numpy("float64")
    first, last = np.searchsorted(firms, keys), np.searchsorted(firms, keys, side="right")

    recovered = np.full(len(comparison), "NaT", dtype="datetime64[s]")
    sound = ~np.isin(keys, list(failed))
    for row in np.flatnonzero(sound & ~np.isnat(troughs) & ~np.isnan(targets) & (first < last)):
        days = slice(first[row], last[row])
        back = (dd[days] >= targets[row]) & (dates[days] > troughs[row])
        if back.any():
            recovered[row] = dates[days][back.argmax()]
    return pd.Series(recovered, index=comparison.index, name="recovered_on")


def crisis_summary(comparison: pd.DataFrame) -> pd.DataFrame:
    """Means by crisis and sector, from `crisis_comparison` with a sector column.

    Only firms with a DD both before and during count, so the change is not one of membership.
    `dd_after` is the mean of the `firms_after` among them that were still scored. If the rows
    say which firms `defaulted`, those are counted too.
    """
    figures = dict.fromkeys(["dd_before", "dd_during", "dd_after", "dd_trough"], "float64")
    rows = with_all_sectors(comparison.astype(figures).dropna(subset=["dd_before", "dd_during"]))
    return (
        rows.assign(dd_change=rows["dd_during"] - rows["dd_before"])
        .groupby(["crisis", "sector"], as_index=False)
        .agg(
            firms=("dd_before", "size"),
            dd_before=("dd_before", "mean"),
            dd_during=("dd_during", "mean"),
            dd_after=("dd_after", "mean"),
            firms_after=("dd_after", "count"),
            dd_change=("dd_change", "mean"),
            dd_trough=("dd_trough", "mean"),
            recovered=("recovered_on", "count"),
            **({"defaulted": ("defaulted", "sum")} if "defaulted" in rows else {}),
        )
    )
