"""What one publication changed under one rule, and the usual way to find the news in it."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from kmv_etl.alerts.state import URGENT

#: The statuses of a firm that has no current figures.
NOT_LIVE = ("defaulted", "stale_price", "no_price")


@dataclass(frozen=True)
class Change:
    rule: str
    #: The watch list on either side of the publication, by firm_key. `after` has only the firms for
    #: which the rule is on.
    before: pd.DataFrame
    after: pd.DataFrame
    #: The events that it added for the firms that `before` has a price for, in order. One is `new`
    #: if it is dated after that price, and otherwise comes of a correction.
    added: pd.DataFrame
    #: By firm_key, the day on which each open alert was raised.
    raised_on: pd.Series
    #: By firm_key, the date and severity of the last item that was mailed.
    mailed: pd.DataFrame
    #: The day that the figures reach.
    day: dt.date
    #: Whether that day was published before, and whether a fact has been retracted since.
    same_day: bool
    retracts: bool

    @property
    def known(self) -> pd.Index:
        """The firms that had a price before. The others are on their first run."""
        return self.before.index[self.before["date"].notna()]

    @property
    def last_new(self) -> pd.DataFrame:
        """Each firm's last event, if that is new. The earlier ones are no longer true."""
        last = self.added.drop_duplicates("firm_key", keep="last")
        alive = self.after.index[self.after["status"] != "defaulted"]
        return last[last["new"] & last["firm_key"].isin(alive)]

    @property
    def believed(self) -> pd.Index:
        """The firms that their officers were last told are in alert."""
        return self.mailed.index[self.mailed["severity"] != "ok"]

    def in_alert(self, watchlist: pd.DataFrame) -> pd.Index:
        """Those that are only on watch under this rule are no news."""
        return watchlist.index[names_rule(watchlist["urgent_alerts"], self.rule)]

    def items(self, firms: pd.Index, event: str, severity: str, previous: str) -> pd.DataFrame:
        """An item for each of these firms, dated by its open alert or else by its last price."""
        rows = self.after[self.after.index.isin(firms)]
        day = self.raised_on.reindex(rows.index).fillna(rows["date"])
        said = {"event": event, "severity": severity, "previous": previous}
        return rows.assign(rule=self.rule, date=day, **said).reset_index()


def new_or_corrected(change: Change) -> list[pd.DataFrame]:
    """The alerts that stand now and are news, and those that a correction has withdrawn."""
    added, after = change.added, change.after
    was = change.in_alert(change.before)
    stands = change.in_alert(after).intersection(change.known)
    if added.empty and was.symmetric_difference(stands).empty:
        return []
    entered = urgent(change.last_new)
    # However long ago it began: a gap, a wrong fact or a switch may have hidden it.
    untold = stands.difference(was).difference(entered["firm_key"])
    back = change.mailed["date"].reindex(untold) == change.raised_on.reindex(untold)
    restated = untold[untold.isin(added["firm_key"]) | back.to_numpy()]
    by_itself = (added["new"] & (added["severity"] == "ok")) | (added["event"] == "lapsed")
    live = after.index[is_live(after)]
    gone = was.difference(change.raised_on.index).difference(added.loc[by_itself, "firm_key"])
    return [
        entered,
        change.items(restated, "correction", "warning", "ok"),
        change.items(untold.difference(restated), "in_breach", "warning", "ok"),
        change.items(
            gone.intersection(change.believed).intersection(live), "correction", "ok", "warning"
        ),
    ]


def newly_caused(change: Change) -> list[pd.DataFrame]:
    """For a rule that reads the book: each new cause is news, whatever the firm's own day is.

    So is the end of a mailed one that no new day has brought, as the mail may have been wrong.
    """
    added = change.added[change.added["firm_key"].isin(change.after.index)]
    if not (change.same_day or change.retracts):
        return [urgent(added)]
    ended = added[(added["event"] == "recovered") & added["firm_key"].isin(change.believed)]
    return [urgent(added), ended.assign(event="correction" if change.retracts else "over")]


def urgent(events: pd.DataFrame) -> pd.DataFrame:
    """The events that cannot wait for the weekly summary."""
    return events[events["event"].isin(["entered", "worsened"]) & events["severity"].isin(URGENT)]


def is_live(firms: pd.DataFrame) -> pd.Series:
    """Which rows of the watch list have current figures. A firm with no price may have an EDF."""
    has_edf = firms["edf"].notna() & ~firms["edf_stale"].astype(bool)
    return ~firms["status"].isin(NOT_LIVE) | ((firms["status"] == "no_price") & has_edf)


def has_no_event(firms: pd.DataFrame) -> pd.Series:
    """Which have their severity from a rating, a parent, or an EDF that stands in for a while."""
    taken = firms["edf_method"].isin(["rating", "parent"]) | (firms["status"] == "short_history")
    return taken & firms["severity_since"].isna()


def names_rule(lists: pd.Series, rule: str) -> pd.Series:
    return lists.fillna("").str.contains(rf"\b{rule}\b")
