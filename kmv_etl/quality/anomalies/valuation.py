"""A market value that does not fit its own row, or the statement in force on its day."""

import numpy as np
import pandas as pd

from kmv_etl.corporate_actions.ratios import fold
from kmv_etl.domain.units import major_unit
from kmv_etl.model.rates import exchange_rate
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
        opens="new_sheet",
    ),
]


def measure(history: History) -> pd.DataFrame:
    sheets, sheet, firm = history.sheets, history.sheet, history.firm
    fx = _conversion(history, sheet)
    cap, (quoted, stated) = floats(history.prices["market_cap"]), _values_by_count(history)
    value = np.where(np.isnan(cap), np.where(np.isnan(quoted), stated, quoted), cap)
    low, high = (pick(bound, sheet) * fx for bound in _plausible_values(history))
    beyond = np.maximum(low / value, value / high)
    return history.prices.assign(
        period_end=as_dates(pick(sheets["period"].to_numpy(), sheet, NEVER)),
        value=value,
        owed=pick(floats(sheets["total_liabilities"]), sheet) * fx,
        new_sheet=(sheet != previous(sheet, firm)) | np.isnan(previous(beyond, firm)),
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
    """For each statement, market values far beyond those of any going concern that filed it."""
    sheets = liabilities.measure(history)
    total, assets = floats(sheets["total_liabilities"]), floats(sheets["total_assets"])
    judged = (total > 0) & ~liabilities.JUMP.fails(sheets)
    low = np.fmax(3e-4 * total, 0.02 * (assets - total))
    return where(judged, low), where(judged, np.fmin(500 * total, 75 * assets))


def _conversion(history: History, sheet: np.ndarray) -> np.ndarray:
    """For each price, what one unit of its statement's currency is worth in the firm's."""
    sheets = history.sheets.join(history.firms["money"].rename("own"), on="firm_key")
    foreign = sheets[sheets["money"] != sheets["own"]]
    factor = np.ones(len(sheet))
    for (source, target), group in foreign.groupby(["money", "own"]):
        under = np.isin(sheet, group.index)
        factor[under] = exchange_rate(history.fx, str(source), str(target), history.day[under])
    return factor
