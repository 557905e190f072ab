"""How early a level of DD warned of each default, and how often it warned of nothing."""

import datetime as dt

import numpy as np
import pandas as pd

from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.shared.panel import YEAR, before_default

_RECORD = {
    "level": "float64",
    "firm_key": "int64",
    "years": "float64",
    "alarms": "int64",
    "false_alarms": "int64",
    "default_date": "datetime64[s]",
    "alarm_date": "datetime64[s]",
}


def alarm_record(
    history: pd.DataFrame,
    defaults: pd.DataFrame,
    as_of: dt.date,
    levels: tuple[float, ...],
    hysteresis: float,
) -> pd.DataFrame:
    """level, firm_key, years (watched), alarms, false_alarms, default_date, alarm_date.

    Takes daily rows. Firms are independent, so run it by shard and concatenate; a shard with no
    scores gives no rows.

    An alarm starts when DD falls below the level and lasts until DD is `hysteresis` above it. It
    is true if it stood at some time in the year before the firm's default, and `alarm_date` is the
    start of the first such. Any other is false, once a year has been seen since it started.
    """
    parts = [pd.DataFrame(columns=list(_RECORD)).astype(_RECORD)]
    if not (history["dd"].notna() & (history["date"] <= pd.Timestamp(as_of))).any():
        return parts[0]
    rows = before_default(history[["firm_key", "date", "dd"]], defaults, as_of)
    by_firm = rows.groupby("firm_key")
    firms = pd.DataFrame(
        {
            "years": (by_firm["date"].max() - by_firm["date"].min()) / YEAR,
            "default_date": by_firm["default_date"].first(),
        }
    )
    for level in levels:
        alarms = _alarms(rows, level, hysteresis)
        true = alarms["default_date"] <= alarms["end"] + YEAR
        false = ~true & (alarms["start"] + YEAR <= alarms["last_seen"])
        counts = (
            alarms.assign(false=false, warned=alarms["start"].where(true))
            .groupby("firm_key")
            .agg(
                alarms=("start", "size"),
                false_alarms=("false", "sum"),
                alarm_date=("warned", "min"),
            )
        )
        part = firms.join(counts).fillna({"alarms": 0, "false_alarms": 0}).reset_index()
        parts.append(part.assign(level=level).astype(_RECORD))
    return pd.concat(parts, ignore_index=True)


def _alarms(rows: pd.DataFrame, level: float, hysteresis: float) -> pd.DataFrame:
    verdict = np.select([rows["dd"] < level, rows["dd"] >= level + hysteresis], [1, 0], np.nan)
    standing = pd.Series(verdict).groupby(rows["firm_key"]).ffill() == 1
    starts = standing & ~(standing.shift(fill_value=False) & (rows["firm_key"].diff() == 0))
    return (
        rows[standing]
        .groupby(starts.cumsum()[standing])
        .agg(
            firm_key=("firm_key", "first"),
            start=("date", "first"),
            end=("date", "last"),
            last_seen=("last_seen", "first"),
            default_date=("default_date", "first"),
        )
    )


def lead_times(record: pd.DataFrame) -> pd.DataFrame:
    """level, firm_key, default_date, caught, alarm_date, lead_days (missing if not caught)."""
    failed = record.dropna(subset="default_date")
    if failed.empty:
        raise StudyDeclined("No scored firm has defaulted, so there are no lead times.")
    return (
        failed[["level", "firm_key", "default_date", "alarm_date"]]
        .assign(
            caught=failed["alarm_date"].notna(),
            lead_days=(failed["default_date"] - failed["alarm_date"]).dt.days.astype("Int64"),
        )
        .sort_values(["level", "default_date", "firm_key"], ignore_index=True)
    )


def alarm_summary(record: pd.DataFrame) -> pd.DataFrame:
    """By level: firm_years, alarms, false_alarms, defaults, caught, median_lead_days (missing if
    none was caught) and false_alarms_per_firm_year."""
    if not (record["years"] > 1).any():
        raise StudyDeclined("An alarm can be judged only with more than a year of scores.")
    table = (
        record.assign(lead=(record["default_date"] - record["alarm_date"]).dt.days)
        .groupby("level", as_index=False)
        .agg(
            firm_years=("years", "sum"),
            alarms=("alarms", "sum"),
            false_alarms=("false_alarms", "sum"),
            defaults=("default_date", "count"),
            caught=("alarm_date", "count"),
            median_lead_days=("lead", "median"),
        )
    )
    return table.assign(false_alarms_per_firm_year=table["false_alarms"] / table["firm_years"])
