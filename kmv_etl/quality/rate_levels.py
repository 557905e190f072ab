"""Detect interest rates that were given in percent instead of as fractions."""

import numpy as np
import pandas as pd

from kmv_etl.model.timeline import day_numbers

#: How far back the rate that a new one is compared with may lie.
DAYS_BEFORE = 366
#: The one-year rates of these currencies have never reached 20%.
_LOW_RATES = ["USD", "EUR", "JPY", "GBP", "CHF", "CNY", "SGD"]
_SERIES = ["currency", "tenor"]


def looks_like_percent(rows: pd.DataFrame, stored: pd.DataFrame) -> np.ndarray:
    """1 for a rate that is far out of line with the last sound one of its series, else NaN."""
    wrong = (rows["currency"].isin(_LOW_RATES) & (rows["rate"] > 0.2)).to_numpy(copy=True)
    new = rows.assign(at=np.arange(len(rows)))[~wrong & rows["rate"].between(-0.1, 1)]
    # On a day with both, the stored rate comes last, so that it does not judge its correction.
    both = pd.concat([new, stored.assign(at=-1)]).dropna(subset="date")
    for _, series in both.sort_values("date", kind="stable").groupby(_SERIES):
        last, last_day, replaced = np.nan, 0, None
        days = day_numbers(series["date"]).tolist()
        for day, rate, at in zip(days, series["rate"].tolist(), series["at"].tolist(), strict=True):
            leap = abs(rate - last) > 0.04 and abs(rate) > 20 * abs(last)
            if at >= 0 and leap and day - last_day <= DAYS_BEFORE:
                wrong[at] = True
            elif at >= 0 or day != replaced:
                last, last_day, replaced = rate, day, day if at >= 0 else None
    return np.where(wrong, 1.0, np.nan)
