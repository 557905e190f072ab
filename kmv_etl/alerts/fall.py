"""The shape of a rule that compares DD with what it was some days before."""

import numpy as np
import pandas as pd

from kmv_etl.alerts.rule import Phrase, Rule, Window, Wording
from kmv_etl.alerts.state import LEVELS, latch, level_before, position, starting_level

#: A fall counts only once DD is less than this far above the firm's watch level.
_ABOVE_WATCH = 1.0
#: Near zero, any wobble is a large share of DD.
_LEAST_POINTS = 0.5
#: The earlier score may be this many days older than asked for, which bridges any holiday.
_SLACK_DAYS = 14
_READ = ["firm_key", "date", "dd", "sound_dd", "watch", "hysteresis"]


def is_mild(days: pd.DataFrame) -> np.ndarray:
    """The days on which a fall can wait for the weekly summary, as a trusted EDF is still low."""
    low = days["edf"].to_numpy() < days["edf_watch"].to_numpy()
    return np.asarray(low & ~days["edf_stale"].to_numpy() & ~days["in_doubt"].to_numpy())


def _turns_grave(days: pd.DataFrame) -> np.ndarray:
    """The days on which the EDF passes the watch level or is in doubt, so a fall on watch worsens.

    A firm that is past a warning level is told of anyway.
    """
    firm, edf, level = (days[name].to_numpy() for name in ("firm_key", "edf", "edf_watch"))
    passes = (edf >= level) & (np.roll(edf, 1) < level) & (np.roll(firm, 1) == firm)
    told = (days["dd"] < days["warning"]) | (days["edf"] > days["edf_warning"])
    return np.asarray((passes | days["in_doubt"].to_numpy()) & ~told.to_numpy())


def _graded(rows: pd.DataFrame, window: Window) -> pd.DataFrame:
    """`rows` are from `Window.warn`. A fall that starts on a mild day is only on watch."""
    firm, level, at = rows["firm_key"].to_numpy(), rows["level"].to_numpy(), rows.index.to_numpy()
    previous, stands = window.previous(), level > 0
    starts = stands & (level_before(firm, level, previous) == 0)
    grave = (starts & ~is_mild(window.days)[at]) | (stands & _turns_grave(window.days)[at])
    urgent = latch(firm, grave, ~stands, starting_level(firm, previous) >= LEVELS["warning"])
    return rows.assign(level=np.where(stands & ~urgent, LEVELS["watch"], level))


def fall_rule(name: str, days: int, share: float, loss: str) -> Rule:
    """DD is low, and has lost over `share` of what it was `days` before. `loss` words that."""

    def assess(window: Window) -> pd.DataFrame:
        scored = window.days.loc[window.days["dd"].notna(), _READ]
        place = position(scored)
        then = np.maximum(place.searchsorted(place - days, side="right") - 1, 0)
        age = place - place[then]
        known = (age >= days) & (age <= days + _SLACK_DAYS)
        earlier = np.where(known, scored["dd"].to_numpy()[then], np.nan)
        dd, margin = scored["dd"].to_numpy(), scored["hysteresis"].to_numpy()
        ceiling = scored["watch"].to_numpy() + _ABOVE_WATCH
        limit = np.minimum(ceiling, earlier - np.maximum(share * earlier, _LEAST_POINTS))
        crossed = np.fmin(limit, ceiling)
        sound = scored["sound_dd"].to_numpy()
        leave = (sound >= crossed + margin) | (sound >= earlier)
        return _graded(window.warn(scored, dd < limit, leave, crossed), window)

    wording = Wording(
        Phrase("is falling fast", f"DD had lost {loss} by {{day}}."),
        Phrase(
            "has not fallen fast", f"Correction: the alert that DD had lost {loss} is withdrawn."
        ),
        worsened=Phrase("is falling fast", f"DD had lost {loss}, and {{grave}}."),
        badge="falling",
        counted="falling fast",
    )
    return Rule(name, days + _SLACK_DAYS, assess, days, wording=wording, needs_dd=True)
