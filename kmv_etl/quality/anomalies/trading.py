"""Flag a close that has frozen, or a share that is hardly traded."""

import numpy as np
import pandas as pd

from kmv_etl.model.timeline import floats, previous
from kmv_etl.quality.episodes import Anomaly
from kmv_etl.quality.history import MONTH, History, month_start, sum_from, where

_FROZEN = 10

ANOMALIES = [
    Anomaly(
        "stale_close",
        _FROZEN - 1,
        f"the close has been {{close}} for {_FROZEN} days",
        merge_within=MONTH,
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
    position, start = np.arange(len(firm)), month_start(firm)
    frozen = position - np.maximum.accumulate(np.where(same, 0, position)) + 1
    # One long spell is a frozen feed, which has its own check. Thin trading comes in several.
    thin = (sum_from(frozen == 2, start) >= 3) | (sum_from(idle, start) >= MONTH // 2)
    quiet = sum_from(same | idle, start)
    return history.prices.assign(stale_close=frozen, illiquid=where(thin, quiet))
