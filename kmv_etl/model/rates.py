"""The interest rate and the exchange rate that were known on a day."""

from typing import Any

import numpy as np
import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.domain.units import tenor_years
from kmv_etl.model.timeline import NEVER, day_numbers, floats, pick

#: A tenor this far behind the rest of its curve is no longer quoted, and the next nearest serves.
_DISCONTINUED_DAYS = 366
#: An older exchange rate is not used. The limit allows for a monthly series.
MAX_FX_AGE_DAYS = 45

#: Values, and the day on which each was quoted.
Quotes = tuple[np.ndarray, np.ndarray]
#: Exchange rates by base and quote.
Pairs = dict[tuple[str, str], Quotes]


def risk_free(rates: pd.DataFrame, currency: str, day: np.ndarray, profile: Profile) -> Quotes:
    curve = rates[rates["currency"] == currency]
    target = tenor_years(profile.tenor) if profile.tenor else profile.horizon
    years = {tenor: tenor_years(tenor) for tenor in curve["tenor"].unique()}
    if profile.tenor:
        years = {tenor: length for tenor, length in years.items() if length == target}

    # The choice changes only when something is quoted, so it is made for those days alone.
    changes = np.unique(day_numbers(curve["date"]))
    rate, quoted = np.full(len(changes), np.nan), np.full(len(changes), NEVER)
    for tenor in sorted(years, key=lambda t: (abs(years[t] - target), years[t], t)):
        value, on = _as_of(_quotes(curve[curve["tenor"] == tenor]), changes)
        better = (on > quoted) & (quoted < changes - _DISCONTINUED_DAYS)
        rate, quoted = np.where(better, value, rate), np.where(better, on, quoted)
    found = np.searchsorted(changes, day, side="right") - 1
    return pick(rate, found), pick(quoted, found, NEVER)


def by_pair(fx: pd.DataFrame) -> Pairs:
    rate, quoted = _quotes(fx)
    groups: dict[Any, Any] = fx.groupby(["base", "quote"]).indices
    return {pair: (rate[rows], quoted[rows]) for pair, rows in groups.items()}


def exchange_rate(fx: Pairs, source: str, target: str, day: np.ndarray) -> np.ndarray:
    return exchange_quotes(fx, source, target, day)[0]


def exchange_quotes(fx: Pairs, source: str, target: str, day: np.ndarray) -> Quotes:
    """Units of `target` for one of `source`, by the freshest route; a direct quote wins a tie."""
    days, back = np.unique(day, return_inverse=True)
    best = _pair(fx, source, target, days)
    for via in sorted(_partners(fx, source) & _partners(fx, target)):
        (out, out_on), (home, home_on) = _pair(fx, source, via, days), _pair(fx, via, target, days)
        best = _fresher(best, (out * home, np.minimum(out_on, home_on)))
    rate, quoted = best
    return np.where(quoted >= days - MAX_FX_AGE_DAYS, rate, np.nan)[back], quoted[back]


def _partners(fx: Pairs, currency: str) -> set[str]:
    return {other for pair in fx if currency in pair for other in pair} - {currency}


def _pair(fx: Pairs, source: str, target: str, day: np.ndarray) -> Quotes:
    never = np.full(len(day), np.nan), np.full(len(day), NEVER)
    direct, (inverse, on) = (
        _as_of(fx[pair], day) if pair in fx else never
        for pair in ((source, target), (target, source))
    )
    return _fresher(direct, (1 / inverse, on))


def _fresher(first: Quotes, second: Quotes) -> Quotes:
    return np.where(second[1] > first[1], second[0], first[0]), np.maximum(first[1], second[1])


def _as_of(series: Quotes, day: np.ndarray) -> Quotes:
    rate, quoted = series
    order = np.argsort(quoted, kind="stable")
    found = np.searchsorted(quoted[order], day, side="right") - 1
    return pick(rate[order], found), pick(quoted[order], found, NEVER)


def _quotes(series: pd.DataFrame) -> Quotes:
    return floats(series["rate"]), day_numbers(series["date"])
