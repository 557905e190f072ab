"""Run every rule over a stretch of history."""

from dataclasses import replace

import numpy as np
import pandas as pd

from kmv_etl.alerts import halts, policy
from kmv_etl.alerts.rule import NO_PRICE, Rule, Window
from kmv_etl.alerts.rules import RULES
from kmv_etl.alerts.state import LEVELS, changes, position
from kmv_etl.domain.frames import ALERT_EVENT, LEVEL_TERMS, typed
from kmv_etl.domain.runs import Dates
from kmv_etl.domain.scores import Status

LOOKBACK_DAYS = max(halts.LOOKBACK_DAYS, *(rule.lookback_days for rule in RULES))
#: No rule reads the days that are over `RECENT_DAYS` and under `SKIPPED_DAYS` before a fresh one.
RECENT_DAYS = max(rule.lookback_days for rule in RULES if not rule.skips_days)
SKIPPED_DAYS = min(
    (rule.skips_days for rule in RULES if rule.lookback_days > RECENT_DAYS), default=LOOKBACK_DAYS
)
_DECLARED = [name for rule in RULES for name in rule.inputs]
#: The columns of scores and prices that any rule reads.
INPUTS = list(dict.fromkeys(["status", "dd", "price_return", *_DECLARED]))
_ALERT = ["firm_key", "rule"]


def events(
    history: pd.DataFrame,
    since: pd.Series,
    dates: Dates,
    policies: pd.DataFrame,
    earlier: pd.DataFrame,
    defaults: pd.DataFrame,
) -> pd.DataFrame:
    """The events of each firm in `since` from its day on.

    `history` has firm_key, date, `INPUTS` and suspended, from `LOOKBACK_DAYS` before that day.
    It has edf, edf_stale and in_doubt from the firm's last EDF before that day.
    `earlier` has each firm's last event under each rule before it.
    """
    history = _with_turning_days(history, policies, defaults, dates).reset_index(drop=True)
    days = policy.in_force(history, policies)
    # A firm that has been delisted may still have prices, and they no longer count.
    if (priced := days["on_edf"] & (days["status"] != NO_PRICE)).any():
        days = _without_prices(days, priced)[~priced | days["edf"].notna()].reset_index(drop=True)
    days["fresh"] = days["date"].to_numpy() >= since.reindex(days["firm_key"]).to_numpy()
    days["fresh"] &= ~in_default(days, defaults)
    days["sound_dd"], days["sound_edf"] = halts.sound_dd(days), halts.sound_edf(days)
    as_before, found = _under_previous_terms(days), []
    for rule in RULES:
        if rule.assess is None:
            continue

        def is_on(rows: pd.DataFrame, name: str = rule.name) -> np.ndarray:
            return policy.is_on(name, policies, rows) & ~in_default(rows, defaults)

        last = earlier[earlier["rule"] == rule.name].set_index("firm_key")
        window = Window(days, since, last, dates, defaults, is_on)
        raised = changes(rule.assess(window), window.previous()).assign(rule=rule.name)
        if as_before is not None and rule.needs_dd:
            raised = _with_moved_levels(raised, rule, replace(window, days=as_before))
        found.append(raised)
    return typed(pd.concat(found, ignore_index=True), ALERT_EVENT)


def in_default(rows: pd.DataFrame, defaults: pd.DataFrame) -> np.ndarray:
    """Which rows of firm_key and date lie between a default and its cure."""
    inside = np.zeros(len(rows), bool)
    if len(at := np.flatnonzero(rows["firm_key"].isin(defaults["firm_key"]))):
        spells = rows[["firm_key", "date"]].iloc[at].assign(at=at).merge(defaults, on="firm_key")
        begun, over = spells["date_x"] >= spells["date_y"], spells["date_x"] >= spells["cured_on"]
        inside[spells.loc[begun & ~over, "at"]] = True
    return inside


def left_unscored(history: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """The firm_key and rule of each alert whose figure a restatement has removed, not corrected.

    Missing data is no recovery, so its `stored` events must stand.
    """
    last = stored.sort_values("date").drop_duplicates(_ALERT, keep="last")
    on_dd = last["rule"].isin([rule.name for rule in RULES if rule.needs_dd])
    last = last[on_dd & (last["severity"] != "ok")]
    own = history[history["firm_key"].isin(last["firm_key"])]
    last = last.merge(own[["firm_key", "date"]])

    def lost(known: pd.Series) -> np.ndarray:
        newest = own[known].groupby("firm_key")["date"].max().reindex(last["firm_key"])
        return np.asarray(~(newest.to_numpy() >= last["date"]))

    lost_dd = (last["dd_severity"] != "ok") & lost(own["status"].isin([Status.OK, Status.NO_DEBT]))
    by_edf = last["edf_severity"].fillna("ok") != "ok"
    return last.loc[lost_dd | (by_edf & lost(own["edf"].notna() & ~own["edf_stale"])), _ALERT]


def _without_prices(days: pd.DataFrame, where: pd.Series) -> pd.DataFrame:
    blank = {"status": NO_PRICE, "dd": np.nan, "price_return": np.nan, "suspended": False}
    return days.assign(**{name: days[name].mask(where, value) for name, value in blank.items()})


def _with_turning_days(
    history: pd.DataFrame, policies: pd.DataFrame, defaults: pd.DataFrame, dates: Dates
) -> pd.DataFrame:
    """With no prices a firm's next day may be a year away, so its last is repeated.

    That is on the day of new terms, and on that of a cure.
    """
    begun = policies.loc[policies["firm_key"].duplicated(), ["firm_key", "from_date", "on_edf"]]
    if len(cured := defaults.dropna(subset="cured_on")):
        cures = cured[["firm_key"]].assign(from_date=cured["cured_on"], on_edf=False)
        begun = pd.concat([begun, cures], ignore_index=True)
    begun = begun[begun["from_date"] <= pd.Timestamp(dates.as_of)]
    if begun.empty:
        return history
    known = history[history["firm_key"].isin(begun["firm_key"]) & history["edf"].notna()]
    at = position(known).searchsorted(position(begun, "from_date"), side="right") - 1
    last, begun = known.iloc[at[at >= 0]], begun[at >= 0].set_axis(known.index[at[at >= 0]])
    due = (last["firm_key"] == begun["firm_key"]) & (last["date"] < begun["from_date"])
    due &= begun["on_edf"].astype(bool) | (last["status"] == NO_PRICE)
    if not due.any():
        return history
    repeated = _without_prices(last.assign(date=begun["from_date"].to_numpy()), due)[due]
    days = pd.concat([history, repeated]).drop_duplicates(["firm_key", "date"], keep="last")
    return days.sort_values(["firm_key", "date"], ignore_index=True)


def _under_previous_terms(days: pd.DataFrame) -> pd.DataFrame | None:
    """`days` as if each change of levels had come one sound day later. None if there is none."""
    levels, at = LEVEL_TERMS, np.flatnonzero(days[["sound_dd", "sound_edf"]].notna().any(axis=1))
    terms, firm = days[levels].to_numpy(float, na_value=np.inf)[at], days["firm_key"].to_numpy()[at]
    moved = (terms[1:] != terms[:-1]).any(axis=1) & (firm[1:] == firm[:-1])
    moved &= days["fresh"].to_numpy()[at[1:]]
    if not moved.any():
        return None
    as_before = days.copy()
    for name in levels:
        as_before.loc[days.index[at[1:][moved]], name] = days[name].to_numpy()[at[:-1][moved]]
    return as_before


def _with_moved_levels(raised: pd.DataFrame, rule: Rule, as_before: Window) -> pd.DataFrame:
    """An improvement that the previous levels would not have given is no recovery."""
    assert rule.assess
    assessed = rule.assess(as_before)[["firm_key", "date", "level"]].assign(order=0)
    # A rule may leave out the days on which nothing changed.
    both = pd.concat([assessed, raised[["firm_key", "date"]].assign(order=1)], ignore_index=True)
    both = both.sort_values(["firm_key", "date", "order"])
    level = both.groupby("firm_key")["level"].ffill()
    would_be = level.fillna(both["firm_key"].map(as_before.previous()))[both["order"] == 1]
    by_policy = would_be.to_numpy() > raised["severity"].map(LEVELS).to_numpy()
    better = raised["event"].isin(["eased", "recovered"])
    return raised.assign(event=raised["event"].mask(better & by_policy, "level_moved"))
