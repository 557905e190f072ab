"""Flag a market value that does not fit its own row, or the statement in force on its day."""

import numpy as np
import pandas as pd

from kmv_etl.model.shares import AGREE
from kmv_etl.model.timeline import NEVER, as_dates, floats, fold, pick, previous
from kmv_etl.quality.anomalies import liabilities, share_counts
from kmv_etl.quality.episodes import Anomaly
from kmv_etl.quality.history import COUNTS_DIFFER, History, where

ANOMALIES = [
    Anomaly(
        "market_cap_mismatch",
        COUNTS_DIFFER,
        "market_cap is {cap:,.0f}, and close times shares_outstanding is {quoted:,.0f}",
    ),
    Anomaly(
        "value_outvoted",
        0,
        "the price row gives a market value of {first_choice:,.0f}; the statement's share count "
        "and liabilities agree against it, so {value:,.0f} was used",
        action="adjusted",
    ),
    Anomaly(
        "count_outvoted",
        0,
        "shares_outstanding is {shares_outstanding:,.0f}; market_cap and the statement's share "
        "count agree against it, so market_cap was used",
        action="adjusted",
    ),
    Anomaly(
        "size_mismatch",
        1,
        "a market value of {value:,.0f} on {date} does not fit liabilities of {owed:,.0f}: "
        "one of them may be in another unit or currency",
        dataset="statements",
        dated_by="period_end",
        # A value that falls out of range under the same statement is a crash.
        only_if="new_statement",
    ),
]


def measure(history: History) -> pd.DataFrame:
    used, in_force, firm = history.used_statements, history.statement_index, history.firm
    fx, cap, (value, outvoted) = history.statement_rate, history.closes.market_cap, history.value
    quoted = history.share_price * floats(history.prices["shares_outstanding"])
    vouched = fold(cap / (history.share_price * history.stated_count)) < AGREE
    # A count that has a finding of its own gets no second one here.
    jump = pick(floats(share_counts.measure(history)["share_count_jump"]), history.count_index)
    low, high = (pick(bound, in_force) * fx for bound in _plausible_values(history))
    beyond = np.maximum(low / value, value / high)
    beyond = where(np.isnan(jump) | (history.daily_count > 0), beyond)
    return history.prices.assign(
        period_end=as_dates(pick(used["period"].to_numpy(), in_force, NEVER)),
        cap=cap,
        quoted=quoted,
        first_choice=np.where(np.isnan(cap), quoted, cap),
        value=value,
        owed=pick(floats(used["total_liabilities"]), in_force) * fx,
        new_statement=(in_force != previous(in_force, firm)) | np.isnan(previous(beyond, firm)),
        market_cap_mismatch=where(~outvoted & ~vouched, fold(cap / quoted)),
        value_outvoted=outvoted,
        count_outvoted=vouched & (fold(cap / quoted) > COUNTS_DIFFER),
        size_mismatch=where(history.alive(), beyond),
    )


def _plausible_values(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest and highest market value that is plausible for each statement."""
    used = liabilities.measure(history)
    total, assets = floats(used["total_liabilities"]), floats(used["total_assets"])
    judged = (total > 0) & ~liabilities.JUMP.fails(used)
    low = np.fmax(3e-4 * total, 0.02 * (assets - total))
    return where(judged, low), where(judged, np.fmin(500 * total, 75 * assets))
