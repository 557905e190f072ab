"""Bring prices and statements into their firm's currency."""

import numpy as np
import pandas as pd

from kmv_etl.domain.facts import Facts
from kmv_etl.domain.units import major_unit
from kmv_etl.model.rates import by_pair, exchange_rate
from kmv_etl.model.splits import split_factor
from kmv_etl.model.timeline import NEVER, day_numbers, pick

_END = 2**22


def price_conversion(
    facts: Facts, firm: np.ndarray, day: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each price row, the factors for its close, which may be in hundredths, and its money."""
    money = _from_old_money(facts.actions, firm, day)
    at = np.flatnonzero(facts.prices["currency"].notna())
    if not len(at):
        return money, money
    quote, fx = money.copy(), by_pair(facts.fx)
    stated, names = pd.factorize(facts.prices["currency"].iloc[at])
    own, targets = pd.factorize(facts.firms["currency"])
    own = pick(own, pd.Index(facts.firms["firm_key"]).get_indexer(firm[at]), -1)
    for pair, group in pd.Series(at[own >= 0]).groupby((stated * len(targets) + own)[own >= 0]):
        source, target = divmod(int(str(pair)), len(targets))
        (theirs, their_unit), (ours, our_unit) = map(major_unit, (names[source], targets[target]))
        rows = group.to_numpy()
        rate = 1 if theirs == ours else exchange_rate(fx, theirs, ours, day[rows])
        # The listed rate of a change of currency is the legal one, and needs no quotes.
        money[rows] = np.where((money[rows] != 1) & (theirs != ours), money[rows], rate)
        quote[rows] = money[rows] * (their_unit / our_unit)
    return quote, money


def statement_conversion(
    facts: Facts, statements: pd.DataFrame, at: np.ndarray, day: np.ndarray
) -> np.ndarray:
    """Return, for each day, the rate from the statement at position `at` to its firm's currency."""
    key = statements["firm_key"].to_numpy(np.int64)
    # A statement that comes out after the change is drawn up in the new money, if it does not say.
    known = day_numbers(statements["published_on"])
    known = np.where(known == NEVER, statements["period"].to_numpy(), known)
    drawn_up = np.where(statements["currency"].isna(), known, statements["period"].to_numpy())
    factor = pick(_from_old_money(facts.actions, key, drawn_up), at, 1.0)

    own_currency = facts.firms.set_index("firm_key")["currency"].reindex(key).to_numpy()
    pairs = pd.DataFrame({"stated": statements["currency"].to_numpy(), "target": own_currency})
    if (pairs := pairs.dropna()).empty:
        return factor
    fx = by_pair(facts.fx)
    for (stated, target), group in pairs.groupby(["stated", "target"]):
        source, target = major_unit(str(stated))[0], major_unit(str(target))[0]
        own = np.isin(at, group.index)
        if source == target:
            factor[own] = 1
        else:
            rate = exchange_rate(fx, source, target, day[own])
            factor[own] = np.where(np.isnan(rate) & (factor[own] != 1), factor[own], rate)
    return factor


def _from_old_money(actions: pd.DataFrame, firm: np.ndarray, day: np.ndarray) -> np.ndarray:
    """What the firm's unit of money on each day is worth after all its changes of currency."""
    changes = actions[actions["kind"] == "currency"]
    return split_factor(changes, firm, day) / split_factor(changes, firm, np.full(len(day), _END))
