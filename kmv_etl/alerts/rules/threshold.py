"""DD is below one of the firm's levels."""

import numpy as np
import pandas as pd

from kmv_etl.alerts.change import NOT_LIVE, Change, urgent
from kmv_etl.alerts.rule import Phrase, Rule, Window, Wording
from kmv_etl.alerts.state import SEVERITIES, URGENT, latch, level_before, starting_level
from kmv_etl.domain.scores import SEVERITY_RULE


def assess(window: Window) -> pd.DataFrame:
    days = window.days[window.days["fresh"]]
    firm, dd = days["firm_key"].to_numpy(), days["dd"].to_numpy()
    limits = days[list(SEVERITIES[1:])].to_numpy()
    was, margin = starting_level(firm, window.previous), days["hysteresis"].to_numpy()
    level = np.zeros(len(days), np.int64)
    for number, limit in enumerate(limits.T, start=1):
        # NaN neither enters nor leaves: missing data is no recovery.
        level[latch(firm, dd < limit, dd >= limit + margin, was >= number)] = number
    crossed = np.maximum(level, level_before(firm, level, window.previous))
    threshold = limits[np.arange(len(days)), np.maximum(crossed, 1) - 1]
    return days[["firm_key", "date", "dd"]].assign(level=level, threshold=threshold)


def news(change: Change) -> list[pd.DataFrame]:
    """New falls, new firms that are in breach already, and severities that were corrected."""
    before, new = change.before, change.added[change.added["new"]]
    live = change.after[~change.after["status"].isin(NOT_LIVE)]
    in_breach = live[~live.index.isin(before.index) & live["severity"].isin(URGENT)]
    known, fallen = live[live.index.isin(before.index)], urgent(new)
    was = before["severity"].reindex(known.index).fillna("ok")
    present = known["severity"].fillna("ok")
    # Where the firm stood before its new days, by the restated history.
    restated = new.groupby("firm_key")["previous"].first().reindex(known.index).fillna(present)
    corrected = known.assign(severity=present, previous=was)[
        (restated != was) & (present != was) & ~known.index.isin(fallen["firm_key"])
    ]
    return [
        fallen,
        _as_items(in_breach.assign(previous="ok"), "in_breach"),
        _as_items(corrected, "correction"),
    ]


def _as_items(firms: pd.DataFrame, event: str) -> pd.DataFrame:
    day = firms["severity_since"].fillna(firms["date"])
    return firms.assign(rule=SEVERITY_RULE, event=event, date=day).reset_index()


_CORRECTED = Phrase("is {level}, not {previous}", "Correction: it is {level}, not {previous}.")
_WORDING = Wording(
    Phrase("fell to {severity}", "Fell to {severity} on {day}: DD went below {threshold}."),
    withdrawn=_CORRECTED,
    corrected=_CORRECTED,
    in_breach=Phrase("is at {severity}", "At {severity} since {day}."),
    ended="{event} from {previous}",
)
RULE = Rule(SEVERITY_RULE, 0, assess, wording=_WORDING, breaks_silence="if_worse", news=news)
