"""Flag a close or market value that has frozen, or a share that is hardly traded."""

import numpy as np
import pandas as pd

from kmv_etl.model.timeline import floats, previous
from kmv_etl.quality.episodes import Anomaly
from kmv_etl.quality.history import MONTH, History, month_start, sum_from, where

_FROZEN = 10

#: Closes this many days apart are weekly ones, even around a holiday.
_WEEKLY, _WEEKS = 5, 12

ANOMALIES = [
    Anomaly(
        "stale_close",
        _FROZEN - 1,
        f"the close has been {{close}} for {_FROZEN} days",
        merge_within=MONTH,
    ),
    Anomaly(
        "stale_market_cap",
        _FROZEN - 1,
        f"market_cap has been {{market_cap:,.0f}} for {_FROZEN} days, while the close has moved",
        merge_within=MONTH,
    ),
    Anomaly(
        "weekly_closes",
        _WEEKS - 1,
        "the closes are a week or more apart, too few for daily returns; load daily closes, or "
        'set returns = "weekly" in the profile',
        merge_within=_WEEKS,
    ),
    Anomaly(
        "illiquid",
        MONTH // 2 - 1,
        f"the shares did not trade or did not move on half of the last {MONTH} days",
        merge_within=MONTH,
    ),
]


def measure(history: History) -> pd.DataFrame:
    firm, close = history.firm, floats(history.prices["close"])
    same, idle = close == previous(close, firm), floats(history.prices["volume"]) == 0
    frozen, start, cap = _streak(same) + 1, month_start(firm), floats(history.prices["market_cap"])
    apart = history.day - previous(history.day, firm) >= _WEEKLY
    # One long spell is a frozen feed, which has its own check. Thin trading comes in several.
    thin = (sum_from(frozen == 2, start) >= 3) | (sum_from(idle, start) >= MONTH // 2)
    quiet = sum_from(same | idle, start)
    return history.prices.assign(
        stale_close=frozen,
        stale_market_cap=where(frozen < _FROZEN / 2, _streak(cap == previous(cap, firm)) + 1),
        weekly_closes=_streak(apart & (history.profile.returns == "daily")),
        illiquid=where(thin, quiet),
    )


def _streak(holds: np.ndarray) -> np.ndarray:
    """For each row, the number of rows in a row up to it that hold. A firm's first never does."""
    position = np.arange(len(holds))
    return np.asarray(position - np.maximum.accumulate(np.where(holds, 0, position)))
