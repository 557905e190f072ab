"""Flag an unlisted firm's statement that leaves out amounts which the ones before it gave."""

from itertools import compress

import pandas as pd

from kmv_etl.model import statements
from kmv_etl.quality.episodes import Anomaly
from kmv_etl.quality.history import PERIODS_BEFORE, History

_OPTIONAL = ["net_income", "current_liabilities", "current_assets", "inventory"]

ANOMALIES = [
    Anomaly(
        "no_total_assets",
        0,
        "the statement has no total_assets, so it gives no EDF, and the last one is marked stale",
        dataset="statements",
        dated_by="period_end",
    ),
    Anomaly(
        "statement_gaps",
        0,
        "the statement has no {lacking}; the last known ratios stand in where they raise the EDF",
        dataset="statements",
        dated_by="period_end",
        action="adjusted",
    ),
]


def measure(history: History) -> pd.DataFrame:
    known, firms = history.known_statements, history.firms
    rows = statements.in_force(known[known["firm_key"].isin(firms.index[~firms["listed"]])])
    given = rows[_OPTIONAL].assign(total_assets=rows["total_assets"].where(lambda total: total > 0))
    lost = given.isna() & given.groupby(rows["firm_key"]).ffill(limit=PERIODS_BEFORE).notna()
    return rows.assign(
        no_total_assets=lost["total_assets"],
        statement_gaps=lost[_OPTIONAL].any(axis=1) & given["total_assets"].notna(),
        lacking=[", ".join(compress(_OPTIONAL, gaps)) for gaps in lost[_OPTIONAL].to_numpy()],
    )
