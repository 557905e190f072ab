"""The part of a change in DD that prices do not explain, from two stored scores."""

import numpy as np
import pandas as pd

from kmv_etl.model.distances import Claims, distances, two_equation


@np.errstate(all="ignore")
def unexplained(
    then: pd.DataFrame, now: pd.DataFrame, log_return: pd.Series, horizon: float
) -> pd.Series:
    """What new liabilities, rates and share counts did to DD, beside the price and its volatility.

    The two equations stand in for every method, so the result is capped by the actual change.
    """

    def dd(equity: pd.Series, others: pd.DataFrame) -> np.ndarray:
        debt, rate = others["default_point"].to_numpy(), others["rate"].to_numpy()
        claims = Claims(equity.to_numpy(), debt, debt, rate, horizon)
        assets = two_equation(claims, now["equity_vol"].to_numpy())
        return distances(assets, rate, horizon)["dd_merton"]

    part = dd(now["equity_value"], now) - dd(then["equity_value"] * np.exp(log_return), then)
    actual = now["dd"] - then["dd"]
    return pd.Series(part, now.index).clip(actual.clip(upper=0), actual.clip(lower=0))
