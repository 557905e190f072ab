"""The shape of a rule that compares DD with what it was some days before."""

import numpy as np
import pandas as pd

from kmv_etl.alerts.state import LEVELS, Rule, Window, latch, on_eve, position

#: A fall counts only once DD is less than this far above the firm's watch level.
_ABOVE_WATCH = 1.0
#: Near zero, any wobble is a large share of DD.
_LEAST_POINTS = 0.5
#: The earlier score may be this many days older than asked for, which bridges any holiday.
_SLACK_DAYS = 14


def fall_rule(name: str, days: int, share: float, loss: str) -> Rule:
    """DD is low, and has lost over `share` of what it was `days` before."""

    def assess(window: Window, eve: pd.Series) -> pd.DataFrame:
        scored = window.days[window.days["dd"].notna()]
        place = position(scored)
        then = np.maximum(place.searchsorted(place - days, side="right") - 1, 0)
        age = place - place[then]
        known = (age >= days) & (age <= days + _SLACK_DAYS)
        earlier = np.where(known, scored["dd"].to_numpy()[then], np.nan)

        assessed = scored["fresh"].to_numpy() & window.is_on(scored)
        rows, earlier = scored[assessed], earlier[assessed]
        firm, dd, margin = (rows[name].to_numpy() for name in ("firm_key", "dd", "hysteresis"))
        ceiling = rows["watch"].to_numpy() + _ABOVE_WATCH
        limit = np.minimum(ceiling, earlier - np.maximum(share * earlier, _LEAST_POINTS))
        crossed = np.fmin(limit, ceiling)
        leave = (dd >= crossed + margin) | (dd >= earlier)
        fallen = latch(firm, dd < limit, leave, on_eve(firm, eve) > 0)
        return rows[["firm_key", "date", "dd"]].assign(
            level=fallen * LEVELS["warning"], threshold=crossed
        )

    return Rule(name, days + _SLACK_DAYS, assess, loss)
