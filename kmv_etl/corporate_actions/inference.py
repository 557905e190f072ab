"""Infer unlisted splits from prices, and withdraw an inference when the prices are corrected.

Facts are never deleted, so an inferred split is withdrawn by storing it again with a ratio of 1.
"""

import numpy as np
import pandas as pd

from kmv_etl.corporate_actions import ratios
from kmv_etl.model.actions import is_plain
from kmv_etl.model.prices import ClosingPrices
from kmv_etl.model.timeline import day_numbers, floats, fold, latest, previous, stamps

#: A split listed within this many days is taken to be the same one, perhaps misdated.
_NEAR_DAYS = 7
_COLUMNS = ["firm_key", "date", "ratio", "load_id"]


def share_count(prices: pd.DataFrame) -> np.ndarray:
    """Return the share count that each row's market value implies, or else the one it states."""
    implied = floats(prices["market_cap"]) / floats(prices["close"])
    return np.where(np.isnan(implied), floats(prices["shares_outstanding"]), implied)


def inferred_splits(splits: pd.DataFrame) -> pd.DataFrame:
    """Return the inferred splits that have not been withdrawn."""
    return splits[splits["inferred"] & (splits["ratio"] != 1)]


def unlisted_splits(
    prices: pd.DataFrame, splits: pd.DataFrame, actions: pd.DataFrame
) -> pd.DataFrame:
    """Find the days when the share count moved by a split's ratio and the close by its inverse."""
    firm, day = prices["firm_key"].to_numpy(), day_numbers(prices["date"])
    close, count = floats(prices["close"]), share_count(prices)
    issued = count / previous(count, firm)
    at = np.flatnonzero(fold(issued) > ratios.NEARLY_A_SPLIT)
    ratio, off = ratios.nearest(issued[at], ratios.SPLITS)
    agreed = (off < ratios.SAME) & ratios.is_ordinary(close[at] / close[at - 1] * ratio, ratio)
    bonus, bonus_ratio = _bonus_issues(prices)
    at, first = np.unique(np.append(at[agreed], bonus), return_index=True)
    ratio = np.append(ratio[agreed], bonus_ratio)[first]

    splits = splits[~splits["inferred"] | (splits["ratio"] != 1)]
    if len(actions):
        splits = pd.concat([splits, actions.assign(inferred=False)]).sort_values(
            ["firm_key", "date"]
        )
    listed = stamps(splits["firm_key"].to_numpy(), day_numbers(splits["date"]))
    first = np.searchsorted(listed, stamps(firm[at], day[at - 1] - _NEAR_DAYS))
    stop = np.searchsorted(listed, stamps(firm[at], day[at] + _NEAR_DAYS), side="right")
    # A nearby inferred split does not count: a wrong close and the move back are two splits.
    unlisted = np.array(
        [
            (splits["inferred"].iloc[a:b] & (listed[a:b] != stamps(firm[i], day[i]))).all()
            for a, b, i in zip(first, stop, at, strict=True)
        ],
        bool,
    )
    return _as_splits(prices, at[unlisted], ratio[unlisted])


def _bonus_issues(prices: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Find where a stated count rose by an exact ratio, however small, and the close fell by it."""
    close, count = floats(prices["close"]), floats(prices["shares_outstanding"])
    issued = count / previous(count, prices["firm_key"].to_numpy())
    at = np.flatnonzero((issued > 1.19) & (issued < 5))
    ratio = issued[at].round(4)
    # A placing on a bad day looks the same, unless the two agree closely.
    agreed = is_plain(ratio) & (
        fold(close[at] / close[at - 1] * ratio) < np.minimum(ratio**0.3, 1.1)
    )
    return at[agreed], ratio[agreed]


def splits_between_counts(
    prices: pd.DataFrame, counts: pd.DataFrame, closes: ClosingPrices
) -> pd.DataFrame:
    """Find the splits that two statements' counts show, and exactly one close between them.

    Each of `counts` has its `step` from the one before, net of the known splits.
    """
    step, day = floats(counts["step"]), counts["counted_on"].to_numpy()
    rows = np.flatnonzero(fold(step) > ratios.NEARLY_A_SPLIT)
    ratio, off = ratios.nearest(step[rows], ratios.SPLITS)
    # Buybacks and options move a count by a few percent between statements.
    rows, ratio = rows[off < 0.03], ratio[off < 0.03]
    firm = counts["firm_key"].to_numpy()[rows]
    starts, stops = (latest(closes.firm, closes.day, firm, day[at]) for at in (rows - 1, rows))
    # Daily counts and listed actions have had their say on their own days.
    free = np.isnan(share_count(prices)) & (closes.steps.listed == 1) & (closes.steps.used == 1)
    move = np.where(free, closes.close / previous(closes.close, closes.firm), np.nan)
    found = {}
    for key, start, stop, split in zip(firm, starts, stops, ratio, strict=True):
        between = np.arange(max(start + 1, np.searchsorted(closes.firm, key)), stop + 1)
        large = between[fold(move[between]) ** 2 > fold(split)]
        fitting = large[fold(move[large] * split) < 1.08]
        if len(fitting) == 1 and (closes.steps.listed[between] == 1).all():
            found[fitting[0]] = split
    return _as_splits(prices, np.array(list(found), int), np.array(list(found.values())))


def refuted_splits(prices: pd.DataFrame, splits: pd.DataFrame) -> pd.DataFrame:
    """Find the inferred splits that the closes no longer show, and give each a ratio of 1."""
    splits = inferred_splits(splits)
    if splits.empty:
        return splits[_COLUMNS]
    close = floats(prices["close"])
    move = close / previous(close, prices["firm_key"].to_numpy())
    rows = prices[["firm_key", "date"]].assign(move=move, at=np.arange(len(move)))
    rows = rows.merge(splits, on=["firm_key", "date"])
    gone = fold(floats(rows["move"])) < fold(floats(rows["move"] * rows["ratio"]))
    return _as_splits(prices, rows["at"].to_numpy()[gone], np.ones(gone.sum()))


def _as_splits(prices: pd.DataFrame, at: np.ndarray, ratio: np.ndarray) -> pd.DataFrame:
    load = prices["load_id"].to_numpy()
    return prices.iloc[at].assign(ratio=ratio, load_id=np.maximum(load[at], load[at - 1]))[_COLUMNS]
