"""Flag a jump in a statement's share count that neither a split nor the daily counts explain."""

import numpy as np
import pandas as pd

from kmv_etl.corporate_actions import ratios
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.model.actions import is_plain
from kmv_etl.model.shares import AGREE
from kmv_etl.model.splits import split_factor
from kmv_etl.model.timeline import floats, fold, previous
from kmv_etl.quality.episodes import Anomaly
from kmv_etl.quality.history import History, jumps, where

_WENT = "the share count went from {before:,.0f} to {shares_outstanding:,.0f}"
ANOMALIES = [
    Anomaly(
        "share_count_jump",
        AGREE,
        _WENT + ", which does not fit the known splits{either_side}",
        dataset="statements",
        dated_by="period_end",
        doubt_from="doubt_from",
        hindsight=True,
    ),
    Anomaly(
        "count_already_split",
        0,
        _WENT + ", so it holds the split that followed its period, and was not adjusted again",
        dataset="statements",
        dated_by="period_end",
        action="adjusted",
    ),
]
_EITHER_SIDE = (
    "; if the closes or the earlier counts are adjusted for a split, the earlier scores are wrong"
)


def measure(history: History) -> pd.DataFrame:
    counts, step = history.share_counts, floats(history.share_counts["step"])
    firm, count = counts["firm_key"].to_numpy(), floats(counts["shares_outstanding"])
    jump = jumps(floats(counts["as_known"]), firm, ratios.NEARLY_A_SPLIT)
    jump, total = np.minimum(jump, fold(step)), floats(counts["total_liabilities"])
    # A takeover raises both. If they move in opposite ways, the row may be another firm's.
    parted = (step > 1) != (total > previous(total, firm))
    odd = parted & (fold(total / previous(total, firm)) > ratios.LARGE_ISSUE)
    odd &= jump > ratios.NEARLY_A_SPLIT

    factor = split_factor(history.closes.share_changes, firm, counts["counted_on"].to_numpy())
    split = factor / previous(factor, firm)
    unmoved = (fold(count / previous(count, firm)) ** 3 < fold(split)) & is_plain(split)
    like_a_split = unmoved | (ratios.nearest(step, ratios.COMMON_SPLITS)[1] < 0.05)
    borne_out = fold(count / floats(counts["daily_count"])) < AGREE
    return counts.assign(
        before=previous(count, firm),
        either_side=np.where(like_a_split, _EITHER_SIDE, ""),
        doubt_from=counts["date"].mask(like_a_split, pd.Timestamp(BEGINNING)),
        share_count_jump=where(((jump > ratios.LARGE_ISSUE) | odd | unmoved) & ~borne_out, jump),
        count_already_split=counts["restated_on"] <= counts["known"],
    )
