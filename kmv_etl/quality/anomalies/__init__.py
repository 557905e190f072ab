"""The checks that judge a stored row by its neighbours. They flag it, and never hold it back.

Each module here is discovered. It defines `ANOMALIES`, and `measure(history)`, which gives rows
in order of `firm_key` and `date`, with `load_id` and a column named after each of its anomalies.
"""

import numpy as np
import pandas as pd

from kmv_etl.domain.discovery import modules_in
from kmv_etl.quality import episodes
from kmv_etl.quality.history import History

_MODULES = modules_in(__name__).values()
NAMES = [anomaly.name for module in _MODULES for anomaly in module.ANOMALIES]


def find(history: History) -> pd.DataFrame:
    """A finding for each episode of each anomaly."""
    found = []
    for module in _MODULES:
        # A measure that cannot be taken is NaN, which passes.
        with np.errstate(all="ignore"):
            rows = module.measure(history)
        found += episodes.find(rows, module.ANOMALIES)
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame()
