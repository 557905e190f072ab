"""The facts that the model needs for a set of firms."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Facts:
    """Tidy frames with every column of their data set, and an integer `firm_key` for `firm_id`.

    Each holds the newest version of each key. `prices`, `splits` and `actions` are sorted by firm
    and date. `statements` also has `load_id`, which rises with the time of loading, and holds every
    version, because a correction with no date of its own takes the original's.
    """

    firms: pd.DataFrame
    prices: pd.DataFrame
    statements: pd.DataFrame
    rates: pd.DataFrame
    splits: pd.DataFrame
    actions: pd.DataFrame
    fx: pd.DataFrame
