"""A statement's share count that no split explains."""

import pandas as pd

from kmv_etl.corporate_actions.ratios import LARGE_ISSUE, NEARLY_A_SPLIT, fold
from kmv_etl.model.splits import split_factor
from kmv_etl.model.timeline import day_numbers, floats, previous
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
    counts = history.counts
    firm, count = counts["firm_key"].to_numpy(), floats(counts["shares_outstanding"])
    counted = day_numbers(counts["shares_date"].fillna(counts["period_end"]))
    unsplit = count / split_factor(history.splits, firm, counted)
    jump, total = jumps(unsplit, firm, JUMP.limit), floats(counts["total_liabilities"])
    # A takeover raises both. When they part ways, the row may be another firm's.
    parted = (unsplit > previous(unsplit, firm)) != (total > previous(total, firm))
    odd = parted & (fold(total / previous(total, firm)) > LARGE_ISSUE)
    return counts.assign(
        before=previous(count, firm),
        unsplit=unsplit,
        share_count_jump=where((jump > LARGE_ISSUE) | odd, jump),
    )
