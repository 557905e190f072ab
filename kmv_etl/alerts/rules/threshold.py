"""DD is below one of the firm's levels or, if it is not listed, its EDF is above one."""

import numpy as np
import pandas as pd

from kmv_etl.alerts.change import NOT_LIVE, Change, urgent
from kmv_etl.alerts.rule import Phrase, Rule, Window, Wording
from kmv_etl.alerts.state import LEVELS, SEVERITIES, URGENT, latch, level_before, starting_level
from kmv_etl.domain.scores import SEVERITY_RULE


def assess(window: Window) -> pd.DataFrame:
    days = window.days[window.days["fresh"]]
    firm, dd = days["firm_key"].to_numpy(), days["dd"].to_numpy()
    sound = days["sound_dd"].to_numpy()
    limits = days[list(SEVERITIES[1:])].to_numpy()
    sizes, on_edf = limits, days["on_edf"].to_numpy()
    if on_edf.any():
        # Minus the logarithm of an EDF falls with risk as DD does, and by about as much.
        safety = -np.log(days["edf"].to_numpy())
        dd, sound = np.where(on_edf, safety, dd), np.where(on_edf, safety, sound)
        sizes = limits.copy()
        sizes[on_edf] = -np.log(limits[on_edf])
    was, margin = starting_level(firm, window.previous), days["hysteresis"].to_numpy()
    level = np.zeros(len(days), np.int64)
    for number, limit in enumerate(sizes.T, start=1):
        # NaN neither enters nor leaves: missing data is no recovery.
        level[latch(firm, dd < limit, sound >= limit + margin, was >= number)] = number
    crossed = np.maximum(level, level_before(firm, level, window.previous))
    threshold = limits[np.arange(len(days)), np.maximum(crossed, 1) - 1]
    return days[["firm_key", "date", "dd"]].assign(level=level, threshold=threshold)


def news(change: Change) -> list[pd.DataFrame]:
    """Falls that still hold, breaches not yet told, and severities that were corrected."""
    fallen, new = urgent(change.last_new), change.added[change.added["new"]]
    firms = change.after[~change.after.index.isin(fallen["firm_key"])]
    before = change.before.reindex(firms.index)
    was, present = before["severity"].fillna("ok"), firms["severity"].fillna("ok")
    firms, live = firms.assign(severity=present, previous=was), ~firms["status"].isin(NOT_LIVE)
    # A firm that comes out of default is seen for the first time, like a new one.
    known = before["date"].notna() & (before["status"] != "defaulted")
    # Where the firm stood before its new days, by the restated history.
    restated = new.groupby("firm_key")["previous"].first().reindex(firms.index).fillna(present)
    worse = present.isin(URGENT) & (present.map(LEVELS) > was.map(LEVELS))
    corrected = known & (restated != was) & (present != was) & (live | worse)
    return [
        fallen,
        _as_items(firms[worse & ~corrected & (live | known)], "in_breach"),
        _as_items(firms[corrected], "correction"),
    ]


def _as_items(firms: pd.DataFrame, event: str) -> pd.DataFrame:
    day = firms["severity_since"].fillna(firms["date"])
    return firms.assign(rule=SEVERITY_RULE, event=event, date=day).reset_index()


_CORRECTED = Phrase("is {level}, not {previous}", "Correction: it is {level}, not {previous}.")
_WORDING = Wording(
    Phrase("fell to {severity}", "Fell to {severity} on {day}: {crossed}."),
    withdrawn=_CORRECTED,
    corrected=_CORRECTED,
    in_breach=Phrase("is at {severity}", "At {severity} since {day}."),
    ended="{event} from {previous}",
)
RULE = Rule(
    SEVERITY_RULE,
    0,
    assess,
    wording=_WORDING,
    breaks_silence="if_worse",
    needs_dd=True,
    needs_prices=False,
    switchable=False,
    order=0,
    news=news,
)
