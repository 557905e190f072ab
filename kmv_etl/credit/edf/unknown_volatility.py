"""DD for a market value that comes with no volatility: several DDs, each with its chance."""

import numpy as np
import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.credit.edf.methods import market
from kmv_etl.credit.edf.model import Formula
from kmv_etl.credit.sectors import is_financial
from kmv_etl.model import statements

#: The true volatility is lognormal around the typical one, with this standard deviation.
_SPREAD = 0.3
_RATE = 0.02
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
CHANCES = _WEIGHTS / _WEIGHTS.sum()
#: Debt is taken as at most this many times the market value, and as at least this part of it.
_EXTREME = 1e9


@np.errstate(all="ignore")
def features(rows: pd.DataFrame) -> pd.DataFrame:
    """What the typical volatility depends on. `size` takes the market value as dollars."""
    equity, debt = (rows[name].to_numpy(float) for name in ("market_cap", "total_liabilities"))
    found = {
        "market_leverage": 1 / (1 + equity / debt),
        "market_loss": np.nan_to_num(market.METHOD.inputs_of(rows)["market_loss"]),
        "size": np.log10(equity),
    }
    return pd.DataFrame(found, rows.index)


@np.errstate(all="ignore")
def possible_dds(rows: pd.DataFrame, volatility: Formula) -> np.ndarray:
    """DDs for each of `CHANCES`, in columns. Each row has a market value and liabilities."""
    from kmv_etl.model import distances  # It loads numba.

    total, due = rows["total_liabilities"], rows["current_liabilities"]
    parts = rows.assign(
        current_liabilities=due.where(due >= 0).clip(upper=total), long_term_liabilities=np.nan
    )
    point = statements.default_point(parts, is_financial(rows).to_numpy(), Profile())
    debt = np.clip(point / rows["market_cap"].to_numpy(), 1 / _EXTREME, _EXTREME).repeat(
        len(_NODES)
    )
    vol = np.exp(volatility(features(rows))[:, None] + _SPREAD * _NODES).ravel()
    rate = np.full(len(vol), _RATE)
    assets = distances.two_equation(distances.Claims(np.ones(len(vol)), debt, debt, rate, 1.0), vol)
    return distances.distances(assets, rate, 1.0)["dd_merton"].reshape(-1, len(_NODES))
