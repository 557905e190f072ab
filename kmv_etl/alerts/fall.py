"""The shape of a rule that compares DD with what it was some days before."""

import numpy as np
import pandas as pd

from kmv_etl.alerts.rule import Phrase, Rule, Window, Wording
from kmv_etl.alerts.state import position

#: A fall counts only once DD is less than this far above the firm's watch level.
_ABOVE_WATCH = 1.0
#: Near zero, any wobble is a large share of DD.
_LEAST_POINTS = 0.5
#: The earlier score may be this many days older than asked for, which bridges any holiday.
_SLACK_DAYS = 14


def fall_rule(name: str, days: int, share: float, loss: str) -> Rule:
    """DD is low, and has lost over `share` of what it was `days` before. `loss` words that."""

    def assess(window: Window) -> pd.DataFrame:
        scored = window.days[window.days["dd"].notna()]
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
        return window.warn(scored, dd < limit, leave, crossed)

    wording = Wording(
        Phrase("is falling fast", f"DD had lost {loss} by {{day}}."),
        Phrase(
            "has not fallen fast", f"Correction: the alert that DD had lost {loss} is withdrawn."
        ),
        badge="falling",
        counted="falling fast",
    )
    return Rule(name, days + _SLACK_DAYS, assess, wording=wording, needs_dd=True)
