"""Flag total liabilities of 0, which is how many sources write a figure that they lack."""

import numpy as np
import pandas as pd

from kmv_etl.model import balance_sheets, statements
from kmv_etl.model.timeline import floats, previous
from kmv_etl.quality.episodes import Anomaly
from kmv_etl.quality.history import History

ANOMALIES = [
    Anomaly(
        "zero_liabilities",
        0,
        "total liabilities are 0, which may stand for a gap; {outcome}",
        dataset="statements",
        dated_by="period_end",
    )
]


def measure(history: History) -> pd.DataFrame:
    known = history.known_statements
    rows = statements.in_force(known.assign(gap=balance_sheets.zero_totals(known)))
    total, firm = floats(rows["total_liabilities"]), rows["firm_key"].to_numpy()
    ever_owed = pd.Series(previous(total, firm) > 0).groupby(firm).cummax().to_numpy()
    return rows.assign(
        outcome=np.where(
            rows["gap"], "the statement before it stays in use", "the firm counts as free of debt"
        ),
        zero_liabilities=(total == 0) & (ever_owed | (floats(rows["total_assets"]) > 0)),
    )
