"""What one publication changed under one rule, and the usual way to find the news in it."""

from dataclasses import dataclass

import pandas as pd

from kmv_etl.alerts.state import URGENT

#: How many days back `Change.mailed` goes.
RECALL_DAYS = 30
#: The statuses of a firm that has no current figures.
NOT_LIVE = ("defaulted", "stale_price", "no_price")


@dataclass(frozen=True)
class Change:
    rule: str
    #: The watch list on either side of the publication, by firm_key. `before` has only the firms
    #: that had a price, and `after` only those for which the rule is on.
    before: pd.DataFrame
    after: pd.DataFrame
    #: The recent events that it added for firms on both lists. One is `new` if it is dated after
    #: the firm's last day in `before`, and otherwise comes of a correction.
    added: pd.DataFrame
    #: The firm_key of each firm that was recently mailed under the rule.
    mailed: pd.Series

    def in_alert(self, watchlist: pd.DataFrame) -> pd.Index:
        return watchlist.index[names_rule(watchlist["other_alerts"], self.rule)]


def new_or_corrected(change: Change) -> list[pd.DataFrame]:
    """Alerts raised on a new day, and those that a correction has raised or withdrawn."""
    added, after = change.added, change.after
    was, stands = change.in_alert(change.before), change.in_alert(after)
    left = added.loc[added["new"] & (added["event"] == "recovered"), "firm_key"]
    # A correction that only moves the day of a standing alert is no news.
    entered = urgent(added[~added["firm_key"].isin(was.difference(left))])
    late = entered[~entered["new"] & entered["firm_key"].isin(stands.difference(was))]
    gone = was.difference(stands).difference(left).intersection(change.mailed)
    withdrawn = after[after.index.isin(gone) & ~after["status"].isin(NOT_LIVE)].reset_index()
    return [
        entered[entered["new"]],
        late.assign(event="correction"),
        withdrawn.assign(rule=change.rule, event="correction", severity="ok", previous="warning"),
    ]


def urgent(events: pd.DataFrame) -> pd.DataFrame:
    """The events that cannot wait for the weekly summary."""
    return events[events["event"].isin(["entered", "worsened"]) & events["severity"].isin(URGENT)]


def names_rule(lists: pd.Series, rule: str) -> pd.Series:
    return lists.fillna("").str.contains(rf"\b{rule}\b")
