"""What splits and other corporate actions do to a firm's share count and to its close.

A step is the factor by which the actions between two closes have divided the price of a share.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kmv_etl.domain.actions import ISSUES
from kmv_etl.model.timeline import day_numbers, floats, fold, latest, pick, previous

#: Vendors confuse the day of record, the day of payment and the first day of trading.
MISDATED_DAYS = 10
#: A smaller step cannot be told from an ordinary day, so the closes can say nothing about it.
VISIBLE = 1.2


@dataclass(frozen=True)
class PriceSteps:
    """One row for each close."""

    #: What the listed actions say. NaN where the close is too low for a listed payout.
    listed: np.ndarray
    #: What is left of that once the closes and the daily share counts have had their say.
    used: np.ndarray
    #: Where the closes and the counts agree with each other against the list.
    outvoted: np.ndarray


def is_plain(ratio: np.ndarray) -> np.ndarray:
    """Whether a ratio is one that a board would choose, such as 3-for-2, 13-for-10 or 1-for-190."""
    multiples = fold(ratio)[:, None] * np.array([1, 2, 3, 4, 5, 10])
    off = np.abs(multiples / multiples.round() - 1)
    # People write 1-for-3 as 0.333.
    return np.asarray((off < 5e-4).any(axis=1) | ((ratio < 1) & (off[:, 0] < 5e-3)))


def share_changes(splits: pd.DataFrame, actions: pd.DataFrame) -> pd.DataFrame:
    """Splits and issues as new shares per old, by firm and date. None is counted twice."""
    if actions.empty:
        return splits
    issues = actions[actions["kind"].isin(ISSUES)]
    both = pd.concat([own_splits(splits, actions), issues.assign(ratio=1 + issues["ratio"])])
    return both.groupby(["firm_key", "date"], as_index=False)[["ratio"]].prod()


def own_splits(splits: pd.DataFrame, actions: pd.DataFrame) -> pd.DataFrame:
    """Drop each split that is only a vendor's way of writing an action of the same day."""
    if actions.empty:
        return splits
    pairs = splits.assign(at=np.arange(len(splits))).merge(
        actions, on=["firm_key", "date"], suffixes=("", "_of_action")
    )
    ratio, issued = floats(pairs["ratio"]), 1 + floats(pairs["ratio_of_action"])
    same = ~is_plain(ratio) | (pairs["kind"].isin(ISSUES) & (fold(ratio / issued) < 1.01))
    # A rights issue lowers the close by less than it raises the count, and by any ratio.
    same |= (pairs["kind"] == "rights") & (ratio > 1) & (ratio < issued)
    return splits[~np.isin(np.arange(len(splits)), pairs.loc[same, "at"])]


def steps(
    firm: np.ndarray,
    day: np.ndarray,
    close: np.ndarray,
    count: np.ndarray,
    splits: pd.DataFrame,
    actions: pd.DataFrame,
) -> PriceSteps:
    """Reconcile the listed actions with the closes, and with the daily counts if there are any."""
    listed, outvoted = np.ones(len(firm)), np.zeros(len(firm), bool)
    if splits.empty and actions.empty:
        return PriceSteps(listed, listed, outvoted)
    own = own_splits(splits, actions)
    at, found = _first_closes(own, firm, day)
    np.multiply.at(listed, at, floats(found["ratio"]))
    at, found = _first_closes(actions, firm, day)
    np.multiply.at(listed, at, _action_steps(found, close[at - 1] / listed[at], close[at]))

    move, issued = close / previous(close, firm), count / previous(count, firm)
    used = np.nan_to_num(listed, nan=1.0)
    at = np.flatnonzero(fold(used) > VISIBLE)
    unshown = at[_fits(move[at], 1, used[at])]
    used[unshown] = 1
    # A step that is missing on its own day may come a few days late.
    for row in unshown:
        later = np.arange(row + 1, min(row + 1 + MISDATED_DAYS, len(firm)))
        later = later[(firm[later] == firm[row]) & (day[later] <= day[row] + MISDATED_DAYS)]
        used[later[(listed[later] == 1) & _fits(move[later], listed[row], 1)][:1]] = listed[row]

    # Only a change in the number of shares shows in the counts, so payouts have no third witness.
    changes = share_changes(splits, actions)
    at = np.setdiff1d(
        _first_closes(changes, firm, day)[0], _first_closes(_payouts(actions), firm, day)[0]
    )
    at = at[_fits(move[at], issued[at], listed[at])]
    early_or_late = np.flatnonzero((listed == 1) & (fold(issued) > VISIBLE))
    near = _nearest_ratio(changes, firm[early_or_late], day[early_or_late])
    early_or_late = early_or_late[fold(issued[early_or_late] / near) < 1.03]
    at = np.append(at, early_or_late[_fits(move[early_or_late], issued[early_or_late], 1)])
    used[at], outvoted[at] = np.where(fold(issued[at]) < 1.03, 1, issued[at]), True
    return PriceSteps(listed, used, outvoted)


def _payouts(actions: pd.DataFrame) -> pd.DataFrame:
    return actions[actions["kind"].isin(["spin_off", "special_dividend"])]


def _fits(move: np.ndarray, step: np.ndarray | float, rival: np.ndarray | float) -> np.ndarray:
    """Whether `step` leaves an ordinary move, where its `rival` would leave a far larger one."""
    left, other = np.abs(np.log(move * step)), np.abs(np.log(move * rival))
    return np.asarray((left < np.minimum(0.25 * other, 0.25)) & (other > np.log(VISIBLE)))


def _first_closes(
    events: pd.DataFrame, firm: np.ndarray, day: np.ndarray
) -> tuple[np.ndarray, pd.DataFrame]:
    """The events that lie between two closes of their firm, and the position of the later one."""
    key = events["firm_key"].to_numpy(np.int64)
    before = latest(firm, day, key, day_numbers(events["date"]) - 1)
    between = (before >= 0) & (pick(firm, before + 1, -1) == key)
    return before[between] + 1, events[between]


def _nearest_ratio(changes: pd.DataFrame, firm: np.ndarray, day: np.ndarray) -> np.ndarray:
    """The ratio of the last change within `MISDATED_DAYS` of each day, or NaN."""
    changes = changes[changes["ratio"] != 1]
    on = day_numbers(changes["date"])
    found = latest(changes["firm_key"].to_numpy(np.int64), on, firm, day + MISDATED_DAYS)
    near = pick(on, found, 0) >= day - MISDATED_DAYS
    return np.where(near, pick(floats(changes["ratio"]), found), np.nan)


def _action_steps(actions: pd.DataFrame, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    kind, new, amount = (
        actions["kind"].to_numpy(),
        floats(actions["ratio"]),
        floats(actions["amount"]),
    )
    # Nobody takes up rights above the market price, so those dilute nothing.
    ex_rights = np.minimum((before + new * amount) / (1 + new), before)
    paid_out = np.where(amount < before, 1 + amount / after, np.nan)
    # A change of currency has no step: the closes before it are converted.
    return np.select(
        [kind == "bonus", kind == "rights", kind == "currency"],
        [1 + new, before / ex_rights, 1.0],
        paid_out,
    )
