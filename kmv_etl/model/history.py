"""Compute a score, or the reason why there is none, for every firm and price date."""

import numpy as np
import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.domain.facts import Facts
from kmv_etl.domain.scores import FIGURES, INPUT_DATES, Status
from kmv_etl.model.timeline import as_dates, day_numbers, pick

#: The normal quantile for a band of 95%.
_Z = 1.959963984540054
_RESULTS = ("dd", "dd_kmv", "dd_merton", "asset_value", "asset_vol")


def lookback_days(profile: Profile) -> int:
    """A day's score needs the prices from the last close at least this many days before it."""
    return profile.window_days + (7 if profile.returns == "weekly" else 0)


@np.errstate(all="ignore")  # A figure that cannot be computed gets a status, not a warning.
def score(facts: Facts, profile: Profile, since: pd.Series | None = None) -> pd.DataFrame:
    """One row per price row on or after `since[firm_key]`; none for a firm that `since` lacks."""
    # These load numba, which a caller of `lookback_days` has no use for.
    from kmv_etl.model.distances import default_probability
    from kmv_etl.model.estimators import estimate, evaluate
    from kmv_etl.model.returns import log_returns, read_closes

    closes = read_closes(facts)
    rows = np.arange(len(closes.day))
    if since is not None:
        listed = since.index.get_indexer(closes.firm)
        rows = rows[closes.day >= pick(day_numbers(since), listed, np.iinfo(np.int64).max)]
    daily = log_returns(closes)
    returns = log_returns(closes, weekly=True) if profile.returns == "weekly" else daily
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
