"""Flag the share count behind a day's market value: its witnesses, its splits and its age."""

import numpy as np
import pandas as pd

from kmv_etl.corporate_actions.ratios import LARGE_ISSUE
from kmv_etl.model import actions, spikes
from kmv_etl.model.actions import VISIBLE, is_plain
from kmv_etl.model.shares import counted_on
from kmv_etl.model.timeline import NEVER, as_dates, day_numbers, floats, fold, latest, pick
from kmv_etl.quality.anomalies import share_counts
from kmv_etl.quality.episodes import Anomaly
from kmv_etl.quality.history import COUNTS_DIFFER, History, where

#: One share count serves for two yearly statements at most.
_COUNT_DAYS = 490 + 365

_MULTIPLIED = "the share count of {counted_period} was multiplied by {split:.6g} for a split"
#: A later row withdraws this finding, so while it stands, a review goes back to its first day.
PROVISIONAL = "count_may_be_split"
ANOMALIES = [
    Anomaly(
        "share_count_mismatch",
        COUNTS_DIFFER,
        "the prices count {daily_count:,.0f} shares, and the statement of {counted_period} "
        "counts {stated_count:,.0f}",
    ),
    Anomaly(
        "count_spike",
        0,
        "the share count behind the market value jumped {count_spike:.3g}-fold on {spike_from}, "
        "and came back",
        doubt_from="spike_from",
        doubt_days="minus_one",
        hindsight=True,
    ),
    Anomaly(
        "odd_split",
        0,
        _MULTIPLIED + " whose ratio suggests a spin-off or a rights issue; list that in actions",
    ),
    Anomaly(
        PROVISIONAL,
        0,
        _MULTIPLIED + ", and fits book equity better without; if it is restated, give shares_date",
        only_if="looks_restated",
    ),
    Anomaly(
        "old_share_count",
        _COUNT_DAYS,
        f"the share count of {{counted_period}} was still the latest over {_COUNT_DAYS} days later",
    ),
]


def measure(history: History) -> pd.DataFrame:
    counts, at = share_counts.measure(history), history.count_index
    daily, stated = history.daily_count, history.stated_count
    # A count that has a finding of its own gets no second one here.
    judged = ~(pick(floats(counts["share_count_jump"]), at) > 0) & history.alive()
    # Shares issued since a statement was drawn up do not make either count wrong.
    then = pick(fold(floats(counts["shares_outstanding"] / counts["daily_count"])), at)
    apart = where(fold(daily / stated) > 0, np.fmin(fold(daily / stated), then))

    quoted = floats(history.prices["shares_outstanding"])
    # So has a market value that differs from the count in its own row.
    at_odds = fold(daily / quoted) > COUNTS_DIFFER

    in_use = np.isnan(daily) & (at >= 0)
    split = stated / pick(floats(counts["shares_outstanding"]), at)
    # A later count settles whether this one was restated.
    newest = pick(counts["firm_key"].to_numpy(), at + 1, -1) != history.firm
    counted = pick(np.minimum(counts["period"].to_numpy(), counted_on(counts)), at, NEVER)
    # If the statement is as old as its count, it has a finding of its own.
    outlived = counted < pick(history.used_statements["period"].to_numpy(), history.statement_index)
    return history.prices.assign(
        **_spikes(history),
        counted_period=as_dates(counted),
        daily_count=daily,
        stated_count=stated,
        split=split,
        share_count_mismatch=where(judged & ~history.value[1] & ~at_odds, apart),
        odd_split=in_use & _since_odd_split(history),
        count_may_be_split=in_use & newest & (fold(split) > LARGE_ISSUE),
        looks_restated=_looks_restated(history, split),
        old_share_count=where(in_use & judged & outlived, history.day - counted),
    )


def _since_odd_split(history: History) -> np.ndarray:
    """For each price, whether a split of a ratio that no board would choose follows its count."""
    splits = actions.own_splits(history.splits, history.actions)
    ratio = floats(splits["ratio"])
    odd = splits[~is_plain(ratio) & (fold(ratio) > 1.05)]
    on = day_numbers(odd["date"])
    last = pick(
        on, latest(odd["firm_key"].to_numpy(np.int64), on, history.firm, history.day), NEVER
    )
    counts, at = history.share_counts, history.count_index
    held = pick(counts["restated_on"].to_numpy(), at, NEVER) == last
    return np.asarray((last > pick(counts["counted_on"].to_numpy(), at, NEVER)) & ~held)


def _looks_restated(history: History, split: np.ndarray) -> np.ndarray:
    """For each price, whether the market value would be far nearer book equity with no `split`."""
    counts, used, value = history.share_counts, history.used_statements, history.value[0]
    book = floats(used["total_assets"] - used["total_liabilities"])
    book = pick(book, history.statement_index) * history.statement_rate
    nearer = fold(value / book) > np.sqrt(fold(split)) * fold(value / split / book)
    # A count that names its day, or that was loaded before the split, cannot hold it.
    loaded = np.where(counts["shares_date"].isna(), day_numbers(counts["loaded_on"]), NEVER)
    return np.asarray(
        nearer & (book > 0) & (pick(loaded, history.count_index, NEVER) >= history.day)
    )


def _spikes(history: History) -> dict[str, np.ndarray | int]:
    """Measure the daily counts that came back, where the jump was too small for a finding."""
    close, count = history.closes.close, history.daily_count / history.closes.split_factor
    height, since = np.full(len(count), np.nan), np.full(len(count), NEVER)
    for spike in spikes.find(history.firm, history.day, count, VISIBLE):
        jump = fold(count[spike.first] / count[spike.first - 1])
        # If the close moved the other way, the fault is in the close.
        moved = fold(close[spike.first] / close[spike.first - 1])
        if moved**2 < jump <= LARGE_ISSUE and not history.closes.steps.outvoted[spike.first]:
            height[spike.back], since[spike.back] = jump, history.day[spike.first]
    return {"count_spike": height, "spike_from": as_dates(since), "minus_one": -1}
