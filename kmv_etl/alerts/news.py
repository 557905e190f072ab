"""What an officer has not been told yet, and should be today."""

import datetime as dt

import numpy as np
import pandas as pd

from kmv_etl.alerts.change import Change, has_no_event, is_live, names_rule, urgent
from kmv_etl.alerts.rules import OF_THE_BOOK, RULES, rule_named
from kmv_etl.alerts.state import LEVELS, URGENT
from kmv_etl.domain.frames import ALERT_EVENT, typed
from kmv_etl.domain.scores import SEVERITY_RULE

#: A critical firm has no worse severity, so a loss of this much DD breaks any silence.
BREAKTHROUGH_POINTS = 1.0
#: The ways to leave a breach that are no recovery, each with its cause.
BY_POLICY = {
    "level_moved": "its alert level was moved",
    "switched_off": "the rule was switched off",
    "model_changed": "the model was changed",
    "untracked": "it is no longer tracked",
}


def news(
    before: pd.DataFrame,
    after: pd.DataFrame,
    added: pd.DataFrame,
    open_alerts: pd.DataFrame,
    mailed: pd.DataFrame,
    day: dt.date,
    new_champion: bool = False,
    new_edf_model: bool = False,
    published: dt.date | None = None,
    retracts: bool = False,
) -> pd.DataFrame:
    """The items for today's digests. Each is true now, or says that it is over.

    `before` and `after` are the watch list on either side of a publication, `added` holds the
    events that it added, and `mailed` the last item that was mailed for each firm and rule.
    `day` is that of `after`, and `published` that of `before`.
    Besides an event, an item may be `in_breach` (it stands, and has not been told), a `correction`,
    `over`, or one of `BY_POLICY`.
    """
    before, after = _dated(before), _dated(after)
    priced = before["date"].dropna()
    # A firm that has only a rating has no day, and may still be cured.
    known = added["firm_key"].isin(priced.index) | added["rule"].isin([*OF_THE_BOOK, "default"])
    added = added[added["firm_key"].isin(after.index) & known]
    then, now = (days.reindex(added["firm_key"]).to_numpy() for days in (priced, after["date"]))
    # A change of levels dates events after a firm's last statement. Once published, they are old.
    old = (added["date"] > now) & (added["date"] <= pd.Timestamp(published or pd.NaT))
    added = added.assign(new=(added["date"] > then) & ~(old & (added["rule"] == SEVERITY_RULE)))
    parts = []
    for rule in RULES:
        new, raised, told = (
            rows[rows["rule"] == rule.name] for rows in (added, open_alerts, mailed)
        )
        own, raised_on = (
            after[names_rule(after["rules"], rule.name)],
            raised.set_index("firm_key")["date"],
        )
        told = told.set_index("firm_key")
        change = Change(
            rule.name, before, own, new, raised_on, told, day, day == published, retracts
        )
        parts += rule.news(change)
        if rule.about_credit:
            parts += _left_by_policy(change, after)
    filled = [part for part in parts if len(part)] or [added[:0]]
    items = pd.concat([typed(part, ALERT_EVENT) for part in filled], ignore_index=True)
    if (new_champion or new_edf_model) and len(items):
        listed = items["firm_key"].map(after["listed"]).to_numpy(bool, na_value=True)
        changed = (listed & new_champion) | new_edf_model
        milder = items["severity"].map(LEVELS) < items["previous"].map(LEVELS)
        on_dd = items["rule"].isin([rule.name for rule in RULES if rule.needs_dd])
        items.loc[(items["event"] == "correction") & milder & on_dd & changed, "event"] = (
            "model_changed"
        )
    return items


def by_new_terms(
    items: pd.DataFrame, before: pd.DataFrame, after: pd.DataFrame, new_edf_model: bool
) -> pd.DataFrame:
    """The items that only a new EDF model, or a firm's first EDF levels, gave rise to.

    Nothing has happened to these firms, so they are left to the desk and the weekly summary.
    """
    before, after = before.set_index("firm_key"), after.set_index("firm_key")
    renewed = before.index[before["edf_watch"].isna() | new_edf_model].intersection(after.index)
    if renewed.empty:
        return items[:0]
    then = before.reindex(items["firm_key"]).set_axis(items.index)
    was = then["severity"].mask(has_no_event(then)).map(LEVELS).fillna(0)
    by_edf = items["severity"].map(LEVELS) > was
    by_edf &= ~(items["dd_severity"].isin(URGENT) & (items["dd_severity"].map(LEVELS) > was))
    others = then["other_alerts"].fillna("").str.split(", ")
    stood = np.array(
        [rule in names for rule, names in zip(items["rule"], others, strict=True)], bool
    )
    worse = np.where(items["rule"] == SEVERITY_RULE, by_edf, stood & items["severity"].isin(URGENT))
    found = items["event"].isin(["correction", "in_breach"]) & items["firm_key"].isin(renewed)
    # A firm with no event has no item yet, and these labels are no item's.
    rest = after.loc[renewed]
    rest = _breaches(rest[has_no_event(rest) & rest["severity"].isin(URGENT)])
    rest = rest[rest["severity"] != rest["firm_key"].map(before["severity"])]
    return pd.concat([items[found & worse], rest.set_axis(-1 - rest.index)])


def to_be_told(watchlist: pd.DataFrame, today: dt.date) -> pd.DataFrame:
    """The firms, by firm_key, of whose breach each of their officers must have heard.

    A subsidiary's officers get the mail about its parent, so it is here only if that parent is not
    watched, or is at a milder level.
    """
    firms = watchlist[watchlist["severity"].isin(URGENT)]
    parents = watchlist.set_index("firm_id").reindex(firms["edf_from"]).set_axis(firms.index)
    covered = parents["severity"].map(LEVELS) >= firms["severity"].map(LEVELS)
    covered |= parents["status"] == "defaulted"
    # A rating has no day of its own.
    return firms[~(has_no_event(firms) & covered)].fillna({"edf_date": pd.Timestamp(today)})


def untold(watchlist: pd.DataFrame, told: pd.DataFrame) -> pd.DataFrame:
    """Items for the firms, by firm_key, in a worse breach than their officer was last `told` of.

    That happens when a firm gets a new officer, or when a silence ends. A breach that was left to
    the weekly summary has a `dd_severity` in `told`, and is due once that is worse.
    """
    last = told.reindex(watchlist.index)
    due = watchlist["severity"].map(LEVELS) > last["severity"].fillna("ok").map(LEVELS)
    by_dd = watchlist["dd_severity"].where(watchlist["dd_severity"].isin(URGENT))
    due |= by_dd.map(LEVELS) > last["dd_severity"].map(LEVELS)
    return _breaches(watchlist[due & is_live(watchlist) & watchlist["silenced_until"].isna()])


def _breaches(firms: pd.DataFrame) -> pd.DataFrame:
    said = {"rule": SEVERITY_RULE, "event": "in_breach", "previous": "ok"}
    day = firms["severity_since"].fillna(firms["edf_date"])
    return typed(firms.assign(date=day, **said).reset_index(), ALERT_EVENT)


def _dated(watchlist: pd.DataFrame) -> pd.DataFrame:
    """By firm_key. The figures of a listed firm with no price are those of its last statement."""
    own = watchlist["edf_date"].where(watchlist["edf_inputs"].notna())
    return watchlist.assign(date=watchlist["date"].fillna(own)).set_index("firm_key")


def _left_by_policy(change: Change, listed: pd.DataFrame) -> list[pd.DataFrame]:
    """The firms that left a breach by a moved level, a switch, or being taken off the list."""
    before, moved = change.before, change.added[change.added["event"] == "level_moved"]
    if moved.empty and before.index.isin(change.after.index).all():
        return []
    moved = moved[moved["new"] & moved["previous"].isin(URGENT)]
    # If it has fallen back since, the move no longer says where it stands.
    moved = moved[~moved["firm_key"].isin(urgent(change.last_new)["firm_key"])]
    if change.rule == SEVERITY_RULE:
        was = before[before["severity"].isin(URGENT) & ~has_no_event(before)]
    else:
        was = before.loc[change.in_alert(before)].assign(severity="warning")
    gone = was[~was.index.isin(change.after.index)]
    event = np.where(gone.index.isin(listed.index), "switched_off", "untracked")
    said = {"rule": change.rule, "event": event, "previous": gone["severity"], "severity": "ok"}
    return [moved.drop_duplicates("firm_key", keep="last"), gone.assign(**said).reset_index()]


def silenced(items: pd.DataFrame, silences: pd.DataFrame) -> np.ndarray:
    """Which items a silence holds back. `silences` has the severity and dd of each, by firm."""
    at_the_time = silences.reindex(items["firm_key"]).set_axis(items.index)
    breaks = items["rule"].map(lambda name: rule_named(name).breaks_silence)
    graver = items["severity"].map(LEVELS) > at_the_time["severity"].map(LEVELS).fillna(0)
    worse = (breaks == "always") | ((breaks == "if_worse") & graver)
    worse |= items["dd"] <= at_the_time["dd"] - BREAKTHROUGH_POINTS
    # Once a firm has broken through, the officer gets all of its news.
    quiet = silences.index.difference(items.loc[worse, "firm_key"])
    return (items["firm_key"].isin(quiet) & ~items["event"].isin(BY_POLICY)).to_numpy()
