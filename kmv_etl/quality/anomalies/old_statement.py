"""Flag a firm that still trades, but whose statements have stopped."""

import pandas as pd

from kmv_etl.model.timeline import NEVER, as_dates, pick
from kmv_etl.quality.episodes import Anomaly
from kmv_etl.quality.history import History, where

#: A yearly statement is replaced within 455 days of its period's end.
_DAYS = 490

ANOMALIES = [
    Anomaly(
        "old_statement",
        _DAYS,
        f"the statement of {{period_end}} was still the latest over {_DAYS} days later",
        dataset="statements",
        dated_by="period_end",
    )
]


def measure(history: History) -> pd.DataFrame:
    in_force = history.statement_index
    period = pick(history.used_statements["period"].to_numpy(), in_force, NEVER)
    age = where((in_force >= 0) & history.alive(), history.day - period)
    return history.prices.assign(period_end=as_dates(period), old_statement=age)
