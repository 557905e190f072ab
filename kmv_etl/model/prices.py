"""Prices in their firm's currency, with its corporate actions. The gate reads them too."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kmv_etl.domain.facts import Facts
from kmv_etl.model import actions, currencies, spikes
from kmv_etl.model.splits import split_factor
from kmv_etl.model.timeline import day_numbers, floats, stamps


@dataclass(frozen=True)
class ClosingPrices:
    """Every price row, by firm and day."""

    firm: np.ndarray
    day: np.ndarray
    #: Both in the firm's currency. They are NaN where no exchange rate converts them.
    close: np.ndarray
    market_cap: np.ndarray
    unconverted: np.ndarray
    valid: np.ndarray
    #: The splits and issues, and the shares today for each share before the first of them.
    share_changes: pd.DataFrame
    split_factor: np.ndarray
    steps: actions.PriceSteps
    #: The product of the steps so far. Times the close, it moves only as the market does.
    price_factor: np.ndarray
    #: The closes that later days leave out, as the positions of each run of them.
    spikes: list[np.ndarray]

    @property
    def sound(self) -> np.ndarray:
        sound = self.valid.copy()
        for rows in self.spikes:
            sound[rows] = False
        return sound


@np.errstate(all="ignore")
def closing_prices(facts: Facts) -> ClosingPrices:
    prices = facts.prices
    firm, day = prices["firm_key"].to_numpy(np.int64), day_numbers(prices["date"])
    if (np.diff(stamps(firm, day)) <= 0).any():
        raise ValueError("prices must be sorted by firm and date, with one row for each")
    per_quote, per_money = currencies.price_conversion(facts, firm, day)
    close, cap = floats(prices["close"]) * per_quote, floats(prices["market_cap"]) * per_money
    changes = actions.share_changes(facts.splits, facts.actions)
    factor = split_factor(changes, firm, day)
    valid = (close > 0) & (factor > 0) & np.isfinite(close * factor)

    rows = np.flatnonzero(valid)
    count = np.where(np.isnan(cap), floats(prices["shares_outstanding"]), cap / close)
    found = actions.steps(
        firm[rows], day[rows], close[rows], count[rows], facts.splits, facts.actions
    )
    steps = actions.PriceSteps(np.ones(len(day)), np.ones(len(day)), np.zeros(len(day), bool))
    steps.listed[rows], steps.used[rows], steps.outvoted[rows] = (
        found.listed,
        found.used,
        found.outvoted,
    )
    stepped = steps.used != 1
    price_factor = split_factor(
        prices.loc[stepped, ["firm_key", "date"]].assign(ratio=steps.used[stepped]), firm, day
    )
    wrong = spikes.find(firm[rows], day[rows], (close * price_factor)[rows], spikes.CERTAIN)
    runs = [rows[spike.first : spike.back] for spike in wrong]
    return ClosingPrices(
        firm,
        day,
        close,
        cap,
        np.isnan(per_quote),
        valid,
        changes,
        factor,
        steps,
        price_factor,
        runs,
    )
