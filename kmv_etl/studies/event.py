"""DD and PD before and after an event."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from kmv_etl.studies.moments import with_all_sectors
from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.shared.panel import MONTHS, Period, period_end, period_ends

_MIN_PAIRS = 3


@dataclass(frozen=True)
class EventStudy:
    #: firm_key, sector, dd_before, dd_after, pd_before, pd_after, dd_change
    firms: pd.DataFrame
    #: sector, firms, the same means, firms_fell, t_statistic, p_value, wilcoxon_p_value, and
    #: `note`, which says why a test is missing; with an index, index_before and index_after
    sectors: pd.DataFrame
    #: date, side, sector, firms, dd, pd; with an index, index_level
    path: pd.DataFrame


def event_study(
    panel: pd.DataFrame,
    event: dt.date,
    period: Period,
    periods: int,
    index: pd.DataFrame | None = None,
) -> EventStudy:
    """Compare the mean of the `periods` period ends before `event` with those from it on.

    Takes month ends with pd and sector, and the market `index` as date and value. Only firms
    scored on both sides count. The tests take firms as independent: they tell whether the move
    was general, not whether the event caused it.
    """
    rows = period_ends(panel[["firm_key", "date", "dd", "pd", "sector"]], period)
    day = pd.Timestamp(event)
    first = period_end(pd.Series([day]), period).iloc[0]
    ends = period_end(rows["date"], period).dt
    step = (12 * (ends.year - first.year) + ends.month - first.month) // MONTHS[period]
    rows["side"] = np.where(step < 0, "before", "after")
    # The event's own period counts only if the firm was scored once it had happened.
    last_scored = rows["firm_key"].map(panel.dropna(subset="dd").groupby("firm_key")["date"].max())
    rows = rows[step.between(-periods, periods - 1) & (last_scored >= day)]
    rows = rows[rows.groupby("firm_key")["side"].transform("nunique") == 2]
    if rows.empty:
        raise StudyDeclined(f"No firm has a DD both before and after {day:%Y-%m-%d}.")

    means = rows.groupby(["side", "firm_key"])[["dd", "pd"]].mean()
    firms = rows.groupby("firm_key")[["sector"]].last()
    for figure in ("dd", "pd"):
        for side in ("before", "after"):
            firms[f"{figure}_{side}"] = means.loc[side, figure]
    firms = firms.assign(dd_change=firms["dd_after"] - firms["dd_before"]).reset_index()

    sectors = pd.DataFrame(
        {"sector": sector, **_paired(members)}
        for sector, members in with_all_sectors(firms).groupby("sector")
    )
    path = (
        with_all_sectors(rows)
        .groupby(["date", "side", "sector"], as_index=False)
        .agg(firms=("dd", "size"), dd=("dd", "mean"), pd=("pd", "mean"))
    )
    if index is not None:
        path["index_level"] = _level(index, path["date"])
        levels = path.drop_duplicates("date").groupby("side")["index_level"].mean()
        sectors = sectors.assign(index_before=levels["before"], index_after=levels["after"])
    return EventStudy(firms, sectors, path)


def _paired(firms: pd.DataFrame) -> dict[str, object]:
    change = firms["dd_change"]
    row = {
        "firms": len(firms),
        **firms.drop(columns=["firm_key", "sector"]).mean(),
        "firms_fell": int((change < 0).sum()),
    }
    if len(firms) < _MIN_PAIRS or np.ptp(change) < 1e-9:
        untested = dict.fromkeys(["t_statistic", "p_value", "wilcoxon_p_value"], np.nan)
        return row | untested | {"note": f"A test needs {_MIN_PAIRS} firms whose changes differ."}
    test = stats.ttest_rel(firms["dd_after"], firms["dd_before"])
    return row | {
        "t_statistic": test.statistic,
        "p_value": test.pvalue,
        "wilcoxon_p_value": stats.wilcoxon(change).pvalue,
        "note": "",
    }


def _level(index: pd.DataFrame, dates: pd.Series) -> np.ndarray:
    """The index on each date, or in the month before it."""
    known = index.dropna(subset="value").astype({"date": "datetime64[s]"}).sort_values("date")
    found = pd.merge_asof(dates.to_frame(), known, on="date", tolerance=pd.Timedelta(days=31))
    return found["value"].to_numpy("float64")
