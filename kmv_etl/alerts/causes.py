"""Alerts that follow from how the book stands: a breached limit, a parent or a guarantor.

Each lasts while it has a cause, and each new cause is news. They are dated by the run that finds
them, and their past is not restated.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from kmv_etl.alerts.state import LEVELS, SEVERITIES
from kmv_etl.domain.datasets import DEEPEST_GROUP
from kmv_etl.domain.frames import ALERT_EVENT, typed

_ALERT = ["firm_key", "rule"]
KEY = [*_ALERT, "subject"]
COLUMNS = [*KEY, "cause", "severity"]
Cause = tuple[int, str, str, str, str]


def of_parents(
    firms: pd.DataFrame, before: pd.DataFrame, earlier: pd.DataFrame | None
) -> Iterator[Cause]:
    """A cause that holds and raises no alert has the severity ok.

    `firms` is the watch list by firm_id, with those that are not tracked. `earlier` is the last
    one that was published, if any firm has changed since.
    """
    earlier = firms if earlier is None else earlier
    grave, was_grave, took = _grave(firms), _grave(earlier).index, earlier["edf_from"]
    in_alert = set(before.loc[before["rule"] == "parent", "firm_key"])
    above = firms["parent_id"].dropna()
    for _ in range(DEEPEST_GROUP):
        for child, parent in above[above.isin(grave.index)].items():
            own, failed = firms.loc[child], grave.at[parent, "status"] == "defaulted"
            # Its officers get the mail about the parent whose EDF it takes, unless that went out
            # before it came under it.
            hears = own["edf_from"] == parent and grave.at[parent, "tracked"]
            if hears and parent in was_grave:
                hears = took.get(child) == parent
            quiet = hears and own["firm_key"] not in in_alert
            quiet = quiet or not own["tracked"] or own["status"] == "defaulted"
            cause = (
                f"Its parent {grave.at[parent, 'name']} is "
                f"{'in default' if failed else 'at critical'}"
            )
            severity = "ok" if quiet else "critical" if failed else "warning"
            yield own["firm_key"], "parent", parent, cause, severity
        above = above.map(firms["parent_id"]).dropna()
        if (above := above[above != above.index]).empty:
            return


def _grave(firms: pd.DataFrame) -> pd.DataFrame:
    """A firm that only takes its parent's EDF is no cause of its own."""
    critical = (firms["severity"] == "critical") & firms["edf_from"].isna()
    return firms[(firms["status"] == "defaulted") | critical]


def of_guarantors(
    firms: pd.DataFrame, loans: pd.DataFrame, in_words: Callable[[pd.DataFrame], str]
) -> tuple[list[Cause], list[str]]:
    """Each failed guarantor as an alert of its borrower, and the borrowers that can carry none.

    `loans` has the firm_id, name, guarantor_id and `failure` of each, and what `in_words` reads.
    """
    groups, found = firms["group_id"], list[Cause]()
    # One from inside the group has never counted.
    loans = loans[loans["firm_id"].map(groups) != loans["guarantor_id"].map(groups).fillna("")]
    watched = loans["firm_id"].isin(firms.index[firms["tracked"]])
    for (firm_id, guarantor_id), lent in loans.groupby(["firm_id", "guarantor_id"]):
        if firm_id not in firms.index:
            continue
        own = firms.loc[firm_id]
        severity = "warning" if own["tracked"] and own["status"] != "defaulted" else "ok"
        cause = (
            f"Its guarantor {firms['name'].get(guarantor_id, guarantor_id)} "
            f"{lent['failure'].iloc[0]}, so there is no cover for {in_words(lent)}"
        )
        found.append((own["firm_key"], "guarantor", guarantor_id, cause, severity))
    return found, sorted(set(loans.loc[~watched, "name"]))


def limit_in_words(scope: str, name: str) -> str:
    return f"The {scope} limit on {name} is breached"


def of_limits(
    limits: pd.DataFrame, firms: pd.DataFrame, before: pd.DataFrame, in_doubt: bool
) -> tuple[list[Cause], list[str]]:
    """Each breach as the alert of one firm, and the breaches that no firm on the list can carry.

    That firm is the one that has it already, else the one that the limit names, else the largest.
    One in default comes last. No breach ends for want of a rate, or while the book is `in_doubt`.
    """
    tracked, found, lost = firms[firms["tracked"]], list[Cause](), []
    carried = before[before["rule"] == "limit"].set_index("subject")["firm_key"].to_dict()
    for limit in limits.itertuples():
        cause, known = limit_in_words(limit.scope, limit.name), pd.notna(limit.breached)
        if not ((known and limit.breached) or (cause in carried and (in_doubt or not known))):
            continue
        named = [limit.name] if limit.scope in ("firm", "group") else []
        able = tracked.reindex([*named, *limit.firm_ids]).dropna(subset="firm_key")
        keys = able.sort_values("status", key=lambda own: own == "defaulted", kind="stable")
        keys = keys["firm_key"].astype(int).tolist()
        has_it = carried.get(cause) in keys
        if keys:
            found.append((carried[cause] if has_it else keys[0], "limit", cause, cause, "warning"))
        else:
            lost.append(f"{cause}, and no tracked firm counts towards it, so no officer is told")
        if cause in carried and not has_it:
            found.append((carried[cause], "limit", cause, cause, "ok"))
    return found, lost


def events(
    before: pd.DataFrame, now: pd.DataFrame, holding: pd.DataFrame, day: pd.Timestamp
) -> pd.DataFrame:
    """An event for each firm and rule that has a new cause, another severity, or no cause left.

    `holding` also has the causes that raise no alert. One that ends while any holds has lapsed.
    """

    def levels(causes: pd.DataFrame) -> pd.Series:
        return causes["severity"].map(LEVELS).groupby([causes[name] for name in _ALERT]).max()

    both = pd.concat({"was": levels(before), "level": levels(now)}, axis=1).fillna(0).astype(int)
    new = both.index.isin(levels(now.merge(before[[*KEY, "severity"]], how="left_anti")).index)
    # A parent that goes from default to critical is no news.
    new &= both["level"] >= both["was"]
    both, names = both[new | (both["level"] != both["was"])], np.array(SEVERITIES)
    ended = both["level"] == 0
    event = np.select(
        [
            both["was"] == 0,
            ended & both.index.isin(levels(holding).index),
            ended,
            both["level"] < both["was"],
        ],
        ["entered", "lapsed", "recovered", "eased"],
        "worsened",
    )
    rows = both.assign(
        date=day, event=event, severity=names[both["level"]], previous=names[both["was"]]
    )
    return typed(rows.reset_index().reindex(columns=list(ALERT_EVENT)), ALERT_EVENT)
