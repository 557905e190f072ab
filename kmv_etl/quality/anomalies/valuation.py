"""Flag a market value that does not fit its own row, or the statement in force on its day."""

import numpy as np
import pandas as pd

from kmv_etl.corporate_actions.ratios import fold
from kmv_etl.domain.units import major_unit
from kmv_etl.model.rates import statement_conversion
from kmv_etl.model.splits import split_factor
from kmv_etl.model.timeline import NEVER, as_dates, floats, pick, previous
from kmv_etl.quality.anomalies import liabilities, share_counts
from kmv_etl.quality.episodes import Anomaly
from kmv_etl.quality.history import History, where

ANOMALIES = [
    Anomaly("market_cap_mismatch", 3, "market_cap is far from close times shares_outstanding"),
    Anomaly(
        "statement_currency",
        0,
        "the statement is in another currency than the price, and no exchange rate is loaded",
        dataset="statements",
        dated_by="period_end",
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
    fx = statement_conversion(
        history.fx, used, history.firms["major_currency"], in_force, history.day
    )
    cap, (quoted, stated) = floats(history.prices["market_cap"]), _values_by_count(history)
    value = np.where(np.isnan(cap), np.where(np.isnan(quoted), stated, quoted), cap)
    low, high = (pick(bound, in_force) * fx for bound in _plausible_values(history))
    beyond = np.maximum(low / value, value / high)
    return history.prices.assign(
        period_end=as_dates(pick(used["period"].to_numpy(), in_force, NEVER)),
        value=value,
        owed=pick(floats(used["total_liabilities"]), in_force) * fx,
        new_statement=(in_force != previous(in_force, firm)) | np.isnan(previous(beyond, firm)),
        market_cap_mismatch=fold(cap / quoted),
        statement_currency=np.isnan(fx),
        size_mismatch=where(history.alive(), beyond),
    )


def _values_by_count(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Each close times the share count of its own row, and times that of the statements."""
    prices, firms = history.prices, history.firms
    worth = np.array([major_unit(code)[1] for code in firms["currency"]])
    worth = worth / floats(firms["shares_per_receipt"].fillna(1))
    share = floats(prices["close"]) * worth[firms.index.get_indexer(history.firm)]
    # A count that has a finding of its own gets no second one here.
    counts = share_counts.measure(history)
    unsplit = where(counts["share_count_jump"].isna().to_numpy(), floats(counts["unsplit"]))
    stated = pick(unsplit, history.in_force(counts))
    stated *= split_factor(history.splits, history.firm, history.day)
    return share * floats(prices["shares_outstanding"]), share * stated


def _plausible_values(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest and highest market value that is plausible for each statement."""
    used = liabilities.measure(history)
    total, assets = floats(used["total_liabilities"]), floats(used["total_assets"])
    judged = (total > 0) & ~liabilities.JUMP.fails(used)
    low = np.fmax(3e-4 * total, 0.02 * (assets - total))
    return where(judged, low), where(judged, np.fmin(500 * total, 75 * assets))
