"""Detect interest rates that were given in percent, that are 0 for a gap, or that leap."""

import numpy as np
import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.model.rates import risk_free
from kmv_etl.model.timeline import NEVER, as_dates, day_numbers

#: How far back the rate that a new one is compared with may lie.
DAYS_BEFORE = 366
#: The one-year rates of these currencies have never reached 20%.
_LOW_RATES = ["USD", "EUR", "JPY", "GBP", "CHF", "CNY", "SGD"]
#: Central banks have cut to exactly 0 from this rate, but not from a higher one.
_CUT = 0.0075
_DOUBT_DAYS = 45
_SERIES = ["currency", "tenor"]


def out_of_line(rows: pd.DataFrame, stored: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Mark with 1 the rates far above their series' last sound one, and those that drop to 0."""
    wrong = (rows["currency"].isin(_LOW_RATES) & (rows["rate"] > 0.2)).to_numpy(copy=True)
    zero = np.full(len(rows), np.nan)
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
            elif at >= 0 and rate == 0 and abs(last) > _CUT and day - last_day <= DAYS_BEFORE:
                zero[at] = 1
            elif at >= 0 or day != replaced:
                last, last_day, replaced = rate, day, day if at >= 0 else None
    return np.where(wrong, 1.0, np.nan), zero


def jumps(rates: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """A finding wherever the rate in use moves by over 2 points and more than twofold.

    Its doubt ends when the rate is nearer its old level again, or else after `_DOUBT_DAYS`.
    """
    found = []
    for currency, curve in rates.groupby("currency"):
        day = np.unique(day_numbers(curve["date"]))
        rate, _ = risk_free(curve, str(currency), day, profile)
        move, smaller = np.abs(np.diff(rate)), np.minimum(np.abs(rate[1:]), np.abs(rate[:-1]))
        until = NEVER
        for at in (
            np.flatnonzero((move > np.maximum(0.02, smaller)) & (np.diff(day) <= _DOUBT_DAYS)) + 1
        ):
            if day[at] <= until + 1:
                continue
            back = np.abs(rate[at:] - rate[at - 1]) < np.abs(rate[at:] - rate[at])
            until = (day[at:][back] - 1).min(initial=day[at] + _DOUBT_DAYS)
            detail = f"the {currency} rate went from {rate[at - 1]:.6g} to {rate[at]:.6g}"
            found.append((currency, detail, *as_dates(day[[at, at]]), *as_dates(np.array([until]))))
    frame = pd.DataFrame(found, columns=["currency", "detail", "date", "from_date", "until"])
    return frame.assign(dataset="rates", check_name="rate_jump", action="flagged")
