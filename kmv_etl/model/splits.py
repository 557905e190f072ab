"""The cumulative split factor. The gate uses it too, so this module must not import numba."""

import numpy as np
import pandas as pd

from kmv_etl.model.timeline import NEVER, day_numbers, floats, latest, pick


def split_factor(splits: pd.DataFrame, firm: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return how many shares one share from before the firm's first split is on each day."""
    if splits.empty:
        return np.ones(len(firm))
    split_firm = splits["firm_key"].to_numpy(np.int64)
    product = pd.Series(floats(splits["ratio"])).groupby(split_firm).cumprod().to_numpy()
    return pick(product, latest(split_firm, day_numbers(splits["date"]), firm, day), 1.0)


def counted_on(statements: pd.DataFrame) -> np.ndarray:
    """The day number of each statement's share counts."""
    stated = day_numbers(statements["shares_date"])
    return np.where(stated == NEVER, statements["period"].to_numpy(), stated)


def count_before_splits(splits: pd.DataFrame, statements: pd.DataFrame, column: str) -> np.ndarray:
    """Return a share count of each statement in the shares that the firm had before any split."""
    firm = statements["firm_key"].to_numpy(np.int64)
    return floats(statements[column]) / split_factor(splits, firm, counted_on(statements))
