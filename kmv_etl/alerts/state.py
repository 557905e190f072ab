"""Severity with hysteresis, for many firms at once. Rows are sorted by firm and date."""

import numpy as np
import pandas as pd

from kmv_etl.domain.frames import ALERT_EVENT

#: A severity's position here is its level.
SEVERITIES = ("ok", "watch", "warning", "critical")
LEVELS = {name: level for level, name in enumerate(SEVERITIES)}
#: Reaching one of these cannot wait for the weekly summary.
URGENT = ("warning", "critical")


def position(rows: pd.DataFrame, day: str = "date") -> np.ndarray:
    """One number that sorts by firm and then by day. Within a firm it counts days."""
    days = rows[day].to_numpy("datetime64[D]").astype(np.int64)
    return rows["firm_key"].to_numpy(np.int64) * 2**22 + days


def latch(firm: np.ndarray, enter: np.ndarray, leave: np.ndarray, was: np.ndarray) -> np.ndarray:
    """On from a day that enters until a day that leaves. `was` is the state before the first."""
    first = _first_rows(firm)
    state = enter | (first & was & ~leave)
    decided = np.where(enter | leave | first, np.arange(len(firm)), 0)
    return state[np.maximum.accumulate(decided)]


def level_before(firm: np.ndarray, level: np.ndarray, previous: pd.Series) -> np.ndarray:
    """For each row, the level on the row before it."""
    return np.where(_first_rows(firm), starting_level(firm, previous), np.roll(level, 1))


def starting_level(firm: np.ndarray, previous: pd.Series) -> np.ndarray:
    """For each row, the level that its firm had before these rows."""
    return previous.reindex(firm, fill_value=0).to_numpy(np.int64)


def changes(assessed: pd.DataFrame, previous: pd.Series) -> pd.DataFrame:
    """The days on which a firm's level changed, as events. A rule may name one in `event`."""
    level = assessed["level"].to_numpy(np.int64)
    before = level_before(assessed["firm_key"].to_numpy(), level, previous)
    named = assessed["event"].to_numpy(str) if "event" in assessed else np.full(len(level), "")
    moved = (level != before) | (named != "")
    level, before, names = level[moved], before[moved], np.array(SEVERITIES)
    raised = assessed[moved].reindex(columns=list(ALERT_EVENT))
    return raised.assign(
        event=np.select(
            [named[moved] != "", before == 0, level == 0, level > before],
            [named[moved], "entered", "recovered", "worsened"],
            "eased",
        ),
        severity=names[level],
        previous=names[before],
    )


def _first_rows(firm: np.ndarray) -> np.ndarray:
    return np.diff(firm, prepend=firm[:1] - 1) != 0
