"""EDFs for a table with one row for each firm, as a notebook or a record of defaults has it."""

import numpy as np
import pandas as pd

from kmv_etl.credit.edf import ratios, unknown_volatility
from kmv_etl.credit.edf.model import EdfModel

COLUMNS = [*ratios.AMOUNTS, "market_cap", "dd"]


def inputs_of(rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` has `COLUMNS` as floats."""
    loss = ratios.market_loss(
        *(rows[name].to_numpy() for name in ("net_income", "market_cap", "total_liabilities"))
    )
    return ratios.of_accounts(rows).assign(dd=rows["dd"].to_numpy(), market_loss=loss)


def lacks_only_volatility(rows: pd.DataFrame) -> np.ndarray:
    equity, debt = rows["market_cap"], rows["total_liabilities"]
    sound = (equity > 0) & (debt >= 0) & np.isfinite(equity) & np.isfinite(debt)
    return (rows["dd"].isna() & sound).to_numpy()


def market_edf(rows: pd.DataFrame, model: EdfModel, horizon: int = 1) -> np.ndarray:
    """A row with a market value and no DD is averaged over its unknown volatility."""
    inputs = inputs_of(rows)
    edf = model.market.edf(inputs, horizon)
    if (averaged := lacks_only_volatility(rows)).any():
        dds = unknown_volatility.possible_dds(rows[averaged], model.volatility)
        each = [model.market.edf(inputs[averaged].assign(dd=dd), horizon) for dd in dds.T]
        edf[averaged] = unknown_volatility.CHANCES @ each
    return edf


def best_edf(rows: pd.DataFrame, model: EdfModel, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """Each row's EDF before any floor, and its method. `rows` also has is_financial."""
    market = market_edf(rows, model, horizon)
    # A sound bank's leverage would read as distress.
    financial = rows["is_financial"].to_numpy(bool, na_value=False)
    accounts = np.where(financial, np.nan, model.accounts.edf(inputs_of(rows), horizon))
    has = [~np.isnan(market), ~np.isnan(accounts)]
    return np.select(has, [market, accounts], np.nan), np.select(
        has, ["market", "accounts"], "no_method"
    )
