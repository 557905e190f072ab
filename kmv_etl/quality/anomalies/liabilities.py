"""Flag total liabilities that seem to be in another unit, or to include equity."""

import numpy as np
import pandas as pd

from kmv_etl.model.timeline import floats, previous
from kmv_etl.quality.episodes import Anomaly
from kmv_etl.quality.history import History, jumps, where

JUMP = Anomaly(
    "liabilities_jump",
    20,  # Takeovers have multiplied real firms' liabilities by up to 7.
    "total liabilities went from {before:,.0f} to {total_liabilities:,.0f}, "
    "like a change of unit or of currency",
    dataset="statements",
    dated_by="period_end",
)
ANOMALIES = [
    JUMP,
    Anomaly(
        "total_includes_equity",
        0,
        "total liabilities of {total_liabilities:,.0f} equal total assets, so may include equity",
        dataset="statements",
        dated_by="period_end",
    ),
]


def measure(history: History) -> pd.DataFrame:
    used = history.used_statements
    firm, total = used["firm_key"].to_numpy(), floats(used["total_liabilities"])
    major_currency = pd.factorize(used["major_currency"])[0]
    jump = jumps(where(total > 0, total), firm, JUMP.limit)
    return used.assign(
        before=previous(total, firm),
        liabilities_jump=where(major_currency == previous(major_currency, firm), jump),
        total_includes_equity=np.abs(total / floats(used["total_assets"]) - 1) < 1e-6,
    )
