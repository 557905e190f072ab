"""The watch list as the report shows it, with each firm's recent changes."""

import datetime as dt

import numpy as np
import pandas as pd

from kmv_etl.alerts.rules import about_credit
from kmv_etl.domain.scores import COVERED, SEVERITY_RULE, STALE_PRICE_DAYS
from kmv_etl.domain.units import MINOR_UNITS
from kmv_etl.reporting.report.packing import day_numbers

#: The periods, in days, over which a reader can see changes.
PERIODS = (1, 7, 30, 365)
#: The firm's page sets today's inputs beside those of this many days before.
EARLIER_DAYS = 30
#: A default, a lost score or a change of policy is news for this many days.
NEW_FOR_DAYS = 30
_TREND_DAYS = np.arange(-364, 1, 14)
_SHOWN = [
    *("firm_id", "name", "sector", "currency", "exposure", "internal_rating", "defaulted_on"),
    *("date", "status", "dd", "pd", "severity", "suspect", "rank"),
]
_ON_THE_PAGE = {
    "market_leverage": "leverage",
    "severity_since": "since",
    "sector_percentile": "percentile",
}


def moves(history: pd.DataFrame) -> pd.DataFrame:
    """By firm_key: the changes in DD and price up to each firm's last day, and a year's trend."""
    day, dd = day_numbers(history["date"]), history["dd"].to_numpy()
    returns = history["price_return"].to_numpy()
    found = {}
    for key, rows in history.groupby("firm_key").indices.items():
        days, last = day[rows], rows[-1]
        figures: dict[str, object] = {}
        for period in PERIODS:
            then = rows[0] + np.searchsorted(days, days[-1] - period, side="right") - 1
            if then >= rows[0] and day[then] >= days[-1] - period - STALE_PRICE_DAYS:
                figures[f"dd_{period}"] = dd[last] - dd[then]
                figures[f"price_{period}"] = np.expm1(returns[then + 1 : last + 1].sum())
        marks = days[-1] + _TREND_DAYS
        at = np.searchsorted(days, marks, side="right") - 1
        trend = np.where((at >= 0) & (days[at] > marks - 14), dd[rows[at]], np.nan)
        figures["trend"] = [round(x * 10) if np.isfinite(x) else None for x in trend.tolist()]
        found[key] = figures
    changes = [f"{figure}_{period}" for figure in ("dd", "price") for period in PERIODS]
    table = pd.DataFrame.from_dict(found, orient="index").reindex(columns=[*changes, "trend"])
    return table.astype(dict.fromkeys(changes, "float64"))


def listed(watchlist: pd.DataFrame, firms: pd.DataFrame, changes: pd.DataFrame) -> pd.DataFrame:
    """The watch list by firm_key, with the columns that the page's script reads."""
    rows = watchlist.join(firms[["currency", "internal_rating"]]).join(changes)
    rows.loc[rows["status"] != "ok", list(changes.filter(like="dd_"))] = np.nan
    unpriced = rows["status"].isin(["stale_price", "suspended", "defaulted"])
    rows.loc[unpriced, list(changes.filter(like="price_"))] = np.nan
    rows = rows.assign(suspect=rows["doubt"].notna()).replace({"currency": MINOR_UNITS})
    return rows.rename(columns=_ON_THE_PAGE)[[*_SHOWN, *_ON_THE_PAGE.values(), *changes]]


def open_alerts(watchlist: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """The last event of each rule under which the watch list has a firm in alert."""
    others = watchlist["other_alerts"].str.split(", ").explode().dropna()
    graded = watchlist.index[watchlist["severity"].notna()]
    rules = pd.concat([others, pd.Series(SEVERITY_RULE, graded)]).astype("str").rename("rule")
    last = events.drop_duplicates(["firm_key", "rule"], keep="last").merge(rules.reset_index())
    return last[last["severity"] != "ok"].drop(columns=["dd", "reason"])


def leading(
    firms: pd.DataFrame, earlier: pd.DataFrame, alerts: pd.DataFrame, day: dt.date
) -> pd.Series:
    """Which firms have newly defaulted or lost their score. `alerts` are the open ones.

    The `earlier` list, by firm_key, shows up those that were recorded late or by a restatement.
    """
    since = pd.Timestamp(day - dt.timedelta(NEW_FOR_DAYS))
    was, failed = firms["firm_key"].map(earlier["status"]), firms["status"] == "defaulted"
    newly_failed = (firms["defaulted_on"] > since) | (was.notna() & (was != "defaulted"))
    losses = alerts[~about_credit(alerts["rule"]) & (alerts["date"] > since)]
    lost = was.isin(COVERED) | firms["firm_key"].isin(losses["firm_key"])
    return (failed & newly_failed) | (~failed & ~firms["status"].isin(COVERED) & lost)
