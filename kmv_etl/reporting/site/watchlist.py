"""The watch list as the report shows it, with each firm's recent changes."""

import datetime as dt
import math
from collections.abc import Hashable

import numpy as np
import pandas as pd

from kmv_etl.alerts.rules import about_credit
from kmv_etl.credit.edf.methods import FROM_STATEMENTS
from kmv_etl.domain.scores import COVERED, SEVERITY_RULE, STALE_PRICE_DAYS
from kmv_etl.domain.units import MINOR_UNITS
from kmv_etl.reporting.site.payload import day_numbers

#: The periods, in days, over which a reader can see changes.
PERIODS = (1, 7, 30, 365)
#: The firm's page sets today's inputs beside those of this many days before.
EARLIER_DAYS = 30
#: A default, a lost score or a change of policy is news for this many days.
NEW_FOR_DAYS = 30
_Moves = dict[Hashable, dict[str, object]]
_TREND_DAYS = np.arange(-364, 1, 14)
_SHOWN = [
    *("firm_id", "name", "sector", "currency", "exposure", "internal_rating", "defaulted_on"),
    *("date", "status", "dd", "pd", "severity", "suspect", "rank"),
    *("listed", "edf", "grade", "edf_method", "edf_date", "edf_stale"),
    *("expected_loss", "unconverted", "parent_id", "parent_edf", "edf_from", "isin", "lei"),
    *("override_grade", "override_edf", "override_until", "silenced_until"),
    *("dd_severity", "edf_severity"),
]
_ON_THE_PAGE = {
    "market_leverage": "leverage",
    "severity_since": "since",
    "sector_percentile": "percentile",
}


def moves(
    history: pd.DataFrame, edfs: pd.DataFrame, watchlist: pd.DataFrame, day: dt.date
) -> pd.DataFrame:
    """By firm_key: the changes in DD, price and EDF, and a year's trend of EDF."""
    of_market, of_edf = _market_moves(history), _edf_moves(edfs, watchlist, day)
    found = {
        key: of_market.get(key, {}) | of_edf.get(key, {"trend": None}) for key in watchlist.index
    }
    changes = [f"{figure}_{period}" for figure in ("dd", "price", "edf") for period in PERIODS]
    table = pd.DataFrame.from_dict(found, orient="index").reindex(columns=[*changes, "trend"])
    return table.astype(dict.fromkeys(changes, "float64"))


def _market_moves(history: pd.DataFrame) -> _Moves:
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
        found[key] = figures
    return found


def _edf_moves(edfs: pd.DataFrame, watchlist: pd.DataFrame, today: dt.date) -> _Moves:
    """An EDF from accounts holds until the next statement, so its periods end on `today`."""
    day, edf = day_numbers(edfs["date"]), edfs["edf"].to_numpy()
    method = edfs["method"].to_numpy()
    holds = watchlist["edf_method"].isin(FROM_STATEMENTS.values())
    ends = watchlist["edf_date"].mask(holds, pd.Timestamp(today)).dropna()
    end_of = dict(zip(ends.index, day_numbers(ends), strict=True))
    current = watchlist["edf_inputs"].notna() & ~watchlist["edf_stale"].astype(bool)
    found: _Moves = {}
    for key, rows in edfs.groupby("firm_key").indices.items():
        if (end := end_of.get(key)) is None:
            continue
        days = day[rows]
        marks = end + np.concatenate([np.negative(PERIODS), _TREND_DAYS])
        at = np.searchsorted(days, marks, side="right") - 1
        known = (at >= 0) & (holds[key] | (days[at] >= marks - STALE_PRICE_DAYS))
        # A change of method would pass for one of risk.
        known &= method[rows[at]] == method[rows[at[-1]]]
        then = np.where(known, edf[rows[at]], np.nan)
        found[key] = {"trend": _tenths(np.log(then[len(PERIODS) :]))}
        if current[key]:
            for period, earlier in zip(PERIODS, then, strict=False):
                found[key][f"edf_{period}"] = round(then[-1] - earlier, 7)
    return found


def _tenths(values: np.ndarray) -> list[int | None]:
    return [round(x * 10) if math.isfinite(x) else None for x in values.tolist()]


def compared_days(firms: pd.DataFrame, edfs: pd.DataFrame) -> pd.Series:
    """The day beside which a firm's page sets its EDF. From accounts, the last with another."""
    on_accounts = firms[firms["edf_method"].isin(FROM_STATEMENTS.values())]
    rows = edfs[edfs["firm_key"].isin(on_accounts.index)]
    now = on_accounts.loc[rows["firm_key"]].set_axis(rows.index)
    other = rows[(rows["date"] < now["edf_date"]) & ~np.isclose(rows["edf"], now["edf"], atol=0)]
    earlier = firms["edf_date"].drop(on_accounts.index) - pd.Timedelta(days=EARLIER_DAYS)
    return pd.concat([earlier, other.groupby("firm_key")["date"].max()])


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
