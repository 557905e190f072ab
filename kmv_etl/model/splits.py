"""What splits have made of one share. The gate needs this too, and so it imports no kernel."""

import numpy as np
import pandas as pd

from kmv_etl.model.timeline import day_numbers, floats, latest, pick


def split_factor(splits: pd.DataFrame, firm: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Shares on each day for each share before the firm's first split."""
    if splits.empty:
        return np.ones(len(firm))
    split_firm = splits["firm_key"].to_numpy(np.int64)
    product = pd.Series(floats(splits["ratio"])).groupby(split_firm).cumprod().to_numpy()
    return pick(product, latest(split_firm, day_numbers(splits["date"]), firm, day), 1.0)
