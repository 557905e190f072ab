"""Run every rule over a stretch of history."""

from dataclasses import replace

import numpy as np
import pandas as pd

from kmv_etl.alerts import halts, policy
from kmv_etl.alerts.rule import Rule, Window
from kmv_etl.alerts.rules import RULES
from kmv_etl.alerts.state import LEVELS, changes
from kmv_etl.domain.frames import ALERT_EVENT, LEVEL_TERMS, typed
from kmv_etl.domain.runs import Dates
from kmv_etl.domain.scores import Status

LOOKBACK_DAYS = max(halts.LOOKBACK_DAYS, *(rule.lookback_days for rule in RULES))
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

    `history` has firm_key, date, `INPUTS` and suspended, from `LOOKBACK_DAYS` before that day. For
    an unlisted firm it also has every row with an `edf`.
    `earlier` has each firm's last event under each rule before it.
    """
    days = policy.in_force(_with_policy_days(history, policies, dates), policies)
    # A firm that has been delisted has days of both kinds, and its policy says which count.
    if not (counts := days["on_edf"] == days["edf"].notna()).all():
        days = days[counts].reset_index(drop=True)
    days["fresh"] = days["date"].to_numpy() >= since.reindex(days["firm_key"]).to_numpy()
    days["fresh"] &= ~in_default(days, defaults)
    days["sound_dd"] = halts.sound_dd(days)
    as_before, found = _under_previous_terms(days), []
    for rule in RULES:

        def is_on(rows: pd.DataFrame, name: str = rule.name) -> np.ndarray:
            return policy.is_on(name, policies, rows) & ~in_default(rows, defaults)

        last = earlier[earlier["rule"] == rule.name].set_index("firm_key")
        previous = last["severity"].map(LEVELS).astype("int64")
        window = Window(days, since, previous, last["date"], dates, defaults, is_on)
        raised = changes(rule.assess(window), previous).assign(rule=rule.name)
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
    """The firm_key and rule of each alert whose DD a restatement has removed, not corrected.

    Missing data is no recovery, so its `stored` events must stand.
    """
    last = stored.sort_values("date").drop_duplicates(_ALERT, keep="last")
    on_dd = last["rule"].isin([rule.name for rule in RULES if rule.needs_dd])
    last = last[on_dd & (last["severity"] != "ok")]
    own = history[history["firm_key"].isin(last["firm_key"])]
    scored = own[own["status"].isin([Status.OK, Status.NO_DEBT])].groupby("firm_key")["date"].max()
    last = last.merge(own[["firm_key", "date"]])
    return last.loc[~(scored.reindex(last["firm_key"]).to_numpy() >= last["date"]), _ALERT]


def _with_policy_days(history: pd.DataFrame, policies: pd.DataFrame, dates: Dates) -> pd.DataFrame:
    """An unlisted firm's next day may be a year away, so its last is repeated under new levels."""
    begun = policies["on_edf"].astype(bool) & (policies["from_date"] <= pd.Timestamp(dates.as_of))
    if not begun.any():
        return history
    starts = policies.loc[begun, ["firm_key", "from_date"]].merge(history.dropna(subset="edf"))
    starts = starts[starts["date"] <= starts["from_date"]]
    starts = starts.drop_duplicates(["firm_key", "from_date"], keep="last")
    starts = starts[starts["date"] < starts["from_date"]]
    days = pd.concat([history, starts.assign(date=starts["from_date"])[history.columns]])
    return days.sort_values(["firm_key", "date"], ignore_index=True)


def _under_previous_terms(days: pd.DataFrame) -> pd.DataFrame | None:
    """`days` as if each change of levels had come one sound day later. None if there is none."""
    levels, at = LEVEL_TERMS, np.flatnonzero(days["sound_dd"].notna() | days["on_edf"])
    terms, firm = days[levels].to_numpy(float)[at], days["firm_key"].to_numpy()[at]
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
    would_be = raised[["firm_key", "date"]].merge(rule.assess(as_before), how="left")["level"]
    by_policy = would_be.to_numpy() > raised["severity"].map(LEVELS).to_numpy()
    better = raised["event"].isin(["eased", "recovered"])
    return raised.assign(event=raised["event"].mask(better & by_policy, "level_moved"))
