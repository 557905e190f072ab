"""Flag prices that may be another firm's, because tickers are reused."""

import numpy as np
import pandas as pd

from kmv_etl.model.timeline import NEVER, as_dates, day_numbers, previous
from kmv_etl.quality.episodes import YEAR, Anomaly
from kmv_etl.quality.history import History

#: A listing seldom survives a halt of more days than this.
_SILENCE = 180

ANOMALIES = [
    Anomaly(
        "after_ticker_end",
        0,
        "there are prices after the firm's ticker ended on {ticker_to}; they may be another firm's",
    ),
    Anomaly(
        "prices_resumed",
        _SILENCE,
        "prices resume after {prices_resumed:,.0f} days, and may be those of another firm or share",
        doubt_days="year",
    ),
]


def measure(history: History) -> pd.DataFrame:
    listed = history.firms.index.get_indexer(history.firm)
    last = day_numbers(history.firms["ticker_to"])[listed]
    after = (last != NEVER) & (history.day > last)
    gap = history.day - previous(history.day, history.firm)
    # A series with one close a year has no break in it.
    regular = previous(gap, history.firm) < _SILENCE / 4
    return history.prices.assign(
        ticker_to=as_dates(last),
        year=YEAR,
        after_ticker_end=after,
        prices_resumed=np.where(regular & ~after, gap, np.nan),
    )
