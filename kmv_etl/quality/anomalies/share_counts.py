"""Flag a jump in a statement's share count that no split explains."""

import pandas as pd

from kmv_etl.corporate_actions.ratios import LARGE_ISSUE, NEARLY_A_SPLIT, fold
from kmv_etl.model.splits import count_before_splits
from kmv_etl.model.timeline import floats, previous
from kmv_etl.quality.episodes import Anomaly
from kmv_etl.quality.history import History, jumps, where

JUMP = Anomaly(
    "share_count_jump",
    NEARLY_A_SPLIT,
    "the share count went from {before:,.0f} to {shares_outstanding:,.0f}, "
    "which does not fit the known splits",
    dataset="statements",
    dated_by="period_end",
)
ANOMALIES = [JUMP]


def measure(history: History) -> pd.DataFrame:
    counts = history.share_counts
    firm, count = counts["firm_key"].to_numpy(), floats(counts["shares_outstanding"])
    unsplit = count_before_splits(history.splits, counts, "shares_outstanding")
    jump, total = jumps(unsplit, firm, JUMP.limit), floats(counts["total_liabilities"])
    # A takeover raises both. If they move in opposite ways, the row may be another firm's.
    parted = (unsplit > previous(unsplit, firm)) != (total > previous(total, firm))
    odd = parted & (fold(total / previous(total, firm)) > LARGE_ISSUE)
    return counts.assign(
        before=previous(count, firm),
        unsplit=unsplit,
        share_count_jump=where((jump > LARGE_ISSUE) | odd, jump),
    )
