"""Compute a score, or the reason why there is none, for every firm and price date."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.domain.facts import Facts
from kmv_etl.domain.scores import FIGURES, INPUT_DATES, Status
from kmv_etl.model import spikes
from kmv_etl.model.prices import ClosingPrices, closing_prices
from kmv_etl.model.timeline import NEVER, as_dates, day_numbers, pick

#: The normal quantile for a band of 95%.
_Z = 1.959963984540054
_RESULTS = ("dd", "dd_kmv", "dd_merton", "asset_value", "asset_vol")


def lookback_days(profile: Profile) -> int:
    """A day's score needs the prices from the last close at least this many days before it."""
    return profile.window_days + (7 if profile.returns == "weekly" else 0) + spikes.CONTEXT_DAYS


@np.errstate(all="ignore")  # A figure that cannot be computed gets a status, not a warning.
def score(facts: Facts, profile: Profile, since: pd.Series | None = None) -> pd.DataFrame:
    """One row per price row on or after `since[firm_key]`; none for a firm that `since` lacks."""
    closes = closing_prices(facts)
    wanted = np.ones(len(closes.day), bool)
    if since is not None:
        listed = since.index.get_indexer(closes.firm)
        wanted = closes.day >= pick(day_numbers(since), listed, np.iinfo(np.int64).max)
    sound = _score(facts, closes, np.flatnonzero(wanted & (closes.sound == closes.valid)), profile)
    runs = [rows[wanted[rows]] for rows in closes.spikes if wanted[rows].any()]
    if not runs:
        return sound
    scores = pd.concat([sound, *_during_spikes(facts, closes, runs, profile)])
    return scores.sort_values(["firm_key", "date"], ignore_index=True)


def _during_spikes(
    facts: Facts, closes: ClosingPrices, runs: list[np.ndarray], profile: Profile
) -> Iterator[pd.DataFrame]:
    """Score the days of each spike without the later prices: until it ended, it might be real."""
    first, last = (np.array([rows[end] for rows in runs]) for end in (0, -1))
    spans = pd.DataFrame(
        {"since": as_dates(closes.day[first]), "last": closes.day[last]}, closes.firm[first]
    )
    for _, span in spans.groupby(spans.groupby(level=0).cumcount().to_numpy()):
        until = pick(span["last"].to_numpy(), span.index.get_indexer(closes.firm), NEVER)
        yield score(
            replace(facts, prices=facts.prices[closes.day <= until]), profile, span["since"]
        )


def _score(facts: Facts, closes: ClosingPrices, rows: np.ndarray, profile: Profile) -> pd.DataFrame:
    # These load numba, which a caller of `lookback_days` has no use for.
    from kmv_etl.model.distances import default_probability
    from kmv_etl.model.estimators import estimate, evaluate
    from kmv_etl.model.returns import log_returns

    weekly, daily = profile.returns == "weekly", log_returns(closes, with_spikes=True)
    returns = log_returns(closes, weekly=weekly) if weekly or closes.spikes else daily
    found = estimate(facts, closes, returns, rows, closes.day[rows] - profile.window_days, profile)
    inputs, status = found.inputs, found.status
    claims = inputs.claims(profile)

    figures = evaluate(claims, found.vol, found.trend, profile)
    solved = np.isfinite(sum(figures[name] for name in _RESULTS))
    status[(status == Status.OK) & ~solved] = Status.NOT_CONVERGED
    ok, no_debt = status == Status.OK, status == Status.NO_DEBT
    for name in (*_RESULTS, "growth") if profile.growth == "drift" else _RESULTS:
        figures[name] = np.where(ok, figures[name], np.nan)
    figures["pd"] = np.where(no_debt, 0.0, default_probability(figures["dd"]))
    all_equity = no_debt & (claims.strike == 0)
    figures["asset_value"][all_equity] = inputs.equity_value[all_equity]
    figures["asset_vol"][all_equity] = found.equity_vol[all_equity]

    if profile.method == "mle":
        spread = np.where(ok, np.exp(_Z * found.vol_se / found.vol), np.nan)
        ends = [
            evaluate(claims, vol, found.trend, profile)["dd"]
            for vol in (found.vol / spread, found.vol * spread)
        ]
        figures["asset_vol_se"] = np.where(ok, found.vol_se, np.nan)
        figures["dd_low"] = np.minimum.reduce([*ends, figures["dd"]])
        figures["dd_high"] = np.maximum.reduce([*ends, figures["dd"]])

    figures |= {
        "equity_value": inputs.equity_value,
        "equity_vol": found.equity_vol,
        "default_point": inputs.default_point,
        "total_liabilities": inputs.total_liabilities,
        "rate": inputs.rate,
        "price_return": daily.value[rows],
    }
    columns = {"firm_key": closes.firm[rows], "date": as_dates(closes.day[rows]), "status": status}
    for name in FIGURES:
        values = figures[name] if name in figures else np.full(len(rows), np.nan)
        columns[name] = np.where(np.isinf(values), np.nan, values)
    columns |= {name: as_dates(getattr(inputs, name)) for name in INPUT_DATES}
    return pd.DataFrame(columns, copy=False)
