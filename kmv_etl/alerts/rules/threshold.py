"""DD is below one of the firm's levels, or its EDF is above one. The worse of the two counts."""

import numpy as np
import pandas as pd

from kmv_etl.alerts.change import Change, has_no_event, is_live, urgent
from kmv_etl.alerts.rule import Phrase, Rule, Window, Wording
from kmv_etl.alerts.state import LEVELS, SEVERITIES, URGENT, latch, level_before, starting_level
from kmv_etl.domain.frames import DD_LEVELS, EDF_LEVELS
from kmv_etl.domain.scores import HELD, SEVERITY_RULE, Status

#: A listed firm's EDF swings from day to day, so its alert ends only at this share of the level.
_ENDS_AT = 0.5


def assess(window: Window) -> pd.DataFrame:
    days = window.days[window.days["fresh"]]
    firm, on_edf, margin = (days[name].to_numpy() for name in ("firm_key", "on_edf", "hysteresis"))
    dd, edf, sound_dd, sound_edf = (
        days[name].to_numpy() for name in ("dd", "edf", "sound_dd", "sound_edf")
    )
    # Until a first DD the accounts stand in, and giving way to it is neither a fall nor a recovery.
    unseen = days["suspended"] | (days["status"] == Status.SHORT_HISTORY)
    edf, sound_edf = np.where(unseen, np.nan, [edf, sound_edf])
    ends_at = np.where(on_edf, np.exp(-margin), _ENDS_AT)
    # A level that has been raised holds no firm that never crossed it.
    raised = window.days.groupby("firm_key")[EDF_LEVELS].diff()[window.days["fresh"]] > 0
    last_dd, last_edf = window.previous("dd_severity"), window.previous("edf_severity")
    was_dd, was_edf = starting_level(firm, last_dd), starting_level(firm, last_edf)
    by_dd, by_edf = np.zeros((2, len(days)), np.int64)
    for number, names in enumerate(zip(DD_LEVELS, EDF_LEVELS, strict=True), start=1):
        low, high = (days[name].to_numpy() for name in names)
        # NaN neither enters nor leaves: missing data is no recovery.
        by_dd[latch(firm, dd < low, on_edf | (sound_dd >= low + margin), was_dd >= number)] = number
        clear = sound_edf <= high * np.where(raised[names[1]], 1, ends_at)
        by_edf[latch(firm, edf > high, clear, was_edf >= number)] = number

    was_dd, was_edf = level_before(firm, by_dd, last_dd), level_before(firm, by_edf, last_edf)
    moved = (by_dd != was_dd) | (by_edf != was_edf)
    days, (by_dd, by_edf, was_dd, was_edf) = (
        days[moved],
        np.array([by_dd, by_edf, was_dd, was_edf])[:, moved],
    )
    level, before = np.maximum(by_dd, by_edf), np.maximum(was_dd, was_edf)
    worst = np.maximum(level, before)

    def crossed(names: list[str], now: np.ndarray, was: np.ndarray) -> np.ndarray:
        limit = days[names].to_numpy()[np.arange(len(days)), worst - 1]
        return np.where((level != before) & (np.maximum(now, was) == worst), limit, np.nan)

    of_dd, of_edf = crossed(DD_LEVELS, by_dd, was_dd), crossed(EDF_LEVELS, by_edf, was_edf)
    return days[["firm_key", "date", "dd"]].assign(
        level=level,
        event=np.where(level == before, HELD, ""),
        threshold=np.where(days["on_edf"], of_edf, of_dd),
        edf_threshold=of_edf,
        dd_severity=np.array(SEVERITIES)[by_dd],
        edf_severity=np.array(SEVERITIES)[by_edf],
    )


def news(change: Change) -> list[pd.DataFrame]:
    """Falls that still hold, breaches not yet told, and severities that were corrected."""
    fallen, new = urgent(change.last_new), change.added[change.added["new"]]
    firms = change.after[~change.after.index.isin(fallen["firm_key"])]
    # A new rating is told at once, and its event comes with the next day.
    rated = change.before[has_no_event(change.before) & (change.before["edf_method"] == "rating")]
    told = change.mailed["severity"].reindex(rated.index).map(LEVELS).astype(float)
    fallen = fallen[~(fallen["severity"].map(LEVELS).astype(float) <= fallen["firm_key"].map(told))]
    firms = firms[~(firms["severity"].map(LEVELS).astype(float) <= told.reindex(firms.index))]
    # `news.to_be_told` picks the ones among these that need a mail.
    firms = firms[~has_no_event(firms)]
    before = change.before[~has_no_event(change.before)].reindex(firms.index)
    was, present = before["severity"].fillna("ok"), firms["severity"].fillna("ok")
    firms, live = firms.assign(severity=present, previous=was), is_live(firms)
    # A firm that comes out of default is seen for the first time, like a new one.
    known = before["date"].notna() & (before["status"] != "defaulted")
    # Where the firm stood before its new days, by the restated history.
    restated = new.groupby("firm_key")["previous"].first().reindex(firms.index).fillna(present)
    worse = present.isin(URGENT) & (present.map(LEVELS) > was.map(LEVELS))
    corrected = known & (restated != was) & (present != was) & (live | worse)
    return [
        fallen,
        _eased_by_terms(change, firms.index[corrected]),
        _as_items(firms[worse & ~corrected & (live | known)], "in_breach"),
        _as_items(firms[corrected], "correction"),
    ]


def _eased_by_terms(change: Change, but: pd.Index) -> pd.DataFrame:
    """A mailed breach that a new rating or parent has eased. Until told, a next one is no news."""
    after = change.after[change.after.index.isin(change.believed.difference(but))]
    before, told = change.before.reindex(after.index), change.mailed.reindex(after.index)
    now, was, said = (rows["severity"].map(LEVELS).astype(float) for rows in (after, before, told))
    # A parent's EDF also moves from day to day.
    terms = ["rating", "parent"] if change.same_day or change.retracts else ["rating"]
    eased = before["edf_method"].isin(terms) & (now < was) & (now < said)
    event = "correction" if change.retracts else "over"
    return _as_items(after.assign(previous=before["severity"])[eased], event)


def _as_items(firms: pd.DataFrame, event: str) -> pd.DataFrame:
    day = firms["severity_since"].fillna(firms["date"])
    return firms.assign(rule=SEVERITY_RULE, event=event, date=day).reset_index()


_CORRECTED = Phrase("is {level}, not {previous}", "Correction: it is {level}, not {previous}.")
_WORDING = Wording(
    Phrase("fell to {severity}", "Fell to {severity} on {day}: {crossed}."),
    withdrawn=_CORRECTED,
    corrected=_CORRECTED,
    in_breach=Phrase("is at {severity}", "At {severity} since {day}, by {by}."),
    over=Phrase("is no longer {previous}", "It is {level} now, and no longer {previous}."),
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
