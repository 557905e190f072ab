"""Infer unlisted splits from prices, and withdraw an inference when the prices are corrected.

Facts are never deleted, so an inferred split is withdrawn by storing it again with a ratio of 1.
"""

import numpy as np
import pandas as pd

from kmv_etl.corporate_actions import ratios
from kmv_etl.model.timeline import day_numbers, floats, previous, stamps

#: A split listed within this many days is taken to be the same one, perhaps misdated.
_NEAR_DAYS = 7
_COLUMNS = ["firm_key", "date", "ratio", "load_id"]


def share_count(prices: pd.DataFrame) -> np.ndarray:
    """Return the share count that each row's market value implies, or else the one it states."""
    implied = floats(prices["market_cap"]) / floats(prices["close"])
    return np.where(np.isnan(implied), floats(prices["shares_outstanding"]), implied)


def inferred_splits(splits: pd.DataFrame) -> pd.DataFrame:
    """Return the inferred splits that have not been withdrawn."""
    return splits[splits["inferred"] & (splits["ratio"] != 1)]


def unlisted_splits(prices: pd.DataFrame, splits: pd.DataFrame) -> pd.DataFrame:
    """Find the days when the share count moved by a split's ratio and the close by its inverse."""
    firm, day = prices["firm_key"].to_numpy(), day_numbers(prices["date"])
    close, count = floats(prices["close"]), share_count(prices)
    issued = count / previous(count, firm)
    at = np.flatnonzero(ratios.fold(issued) > ratios.NEARLY_A_SPLIT)
    ratio, off = ratios.nearest(issued[at], ratios.SPLITS)
    agreed = (off < ratios.SAME) & ratios.is_ordinary(close[at] / close[at - 1] * ratio, ratio)
    at, ratio = at[agreed], ratio[agreed]

    splits = splits[~splits["inferred"] | (splits["ratio"] != 1)]
    listed = stamps(splits["firm_key"].to_numpy(), day_numbers(splits["date"]))
    first = np.searchsorted(listed, stamps(firm[at], day[at - 1] - _NEAR_DAYS))
    stop = np.searchsorted(listed, stamps(firm[at], day[at] + _NEAR_DAYS), side="right")
    # A nearby inferred split does not count: a wrong close and the move back are two splits.
    unlisted = np.array(
        [
            (splits["inferred"].iloc[a:b] & (listed[a:b] != stamps(firm[i], day[i]))).all()
            for a, b, i in zip(first, stop, at, strict=True)
        ],
        bool,
    )
    return _as_splits(prices, at[unlisted], ratio[unlisted])


def refuted_splits(prices: pd.DataFrame, splits: pd.DataFrame) -> pd.DataFrame:
    """Find the inferred splits that the closes no longer show, and give each a ratio of 1."""
    splits = inferred_splits(splits)
    if splits.empty:
        return splits[_COLUMNS]
    close = floats(prices["close"])
    move = close / previous(close, prices["firm_key"].to_numpy())
    rows = prices[["firm_key", "date"]].assign(move=move, at=np.arange(len(move)))
    rows = rows.merge(splits, on=["firm_key", "date"])
    gone = ratios.fold(floats(rows["move"])) < ratios.fold(floats(rows["move"] * rows["ratio"]))
    return _as_splits(prices, rows["at"].to_numpy()[gone], np.ones(gone.sum()))


def _as_splits(prices: pd.DataFrame, at: np.ndarray, ratio: np.ndarray) -> pd.DataFrame:
    load = prices["load_id"].to_numpy()
    return prices.iloc[at].assign(ratio=ratio, load_id=np.maximum(load[at], load[at - 1]))[_COLUMNS]
