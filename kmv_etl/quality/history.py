"""The recent stored facts of some firms, which the anomaly checks read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.config.quality import QualitySettings
from kmv_etl.corporate_actions.ratios import fold
from kmv_etl.model import statements
from kmv_etl.model.timeline import NEVER, as_dates, day_numbers, latest, previous

#: How many rows a rolling measure spans, and how many sound rows end an episode.
MONTH = 20
#: With this many earlier prices and periods, a day is judged as it is with the whole history.
PRICES_BEFORE = 2 * MONTH + 2
PERIODS_BEFORE = 6


@dataclass(frozen=True)
class History:
    #: By firm_key, with `calendar`, `major_currency` (GBP for GBp), and `ended`: the day it
    #: defaulted or lost its ticker.
    firms: pd.DataFrame
    #: The newest version of each, by firm and date.
    prices: pd.DataFrame
    #: Every version.
    statements: pd.DataFrame
    #: `inferred` is true of those that the gate worked out from prices.
    splits: pd.DataFrame
    fx: pd.DataFrame
    #: Every tracked firm should have prices up to this day. None while prices are still coming.
    market_day: pd.Timestamp | None
    #: The champion, which decides when a statement comes into use.
    profile: Profile
    settings: QualitySettings

    @cached_property
    def firm(self) -> np.ndarray:
        """The firm_key of each price."""
        return self.prices["firm_key"].to_numpy()

    @cached_property
    def day(self) -> np.ndarray:
        """The day number of each price."""
        return day_numbers(self.prices["date"])

    @cached_property
    def used_statements(self) -> pd.DataFrame:
        """The statements that the model uses, each with the `date` it became known."""
        rows = statements.in_force(self._known).reset_index(drop=True)
        own = self.firms["major_currency"].reindex(rows["firm_key"]).to_numpy()
        return rows.assign(major_currency=np.where(rows["currency"].isna(), own, rows["currency"]))

    @cached_property
    def statement_index(self) -> np.ndarray:
        """For each price, the position in `used_statements` of the one in force, or −1."""
        return self.in_force(self.used_statements)

    @cached_property
    def share_counts(self) -> pd.DataFrame:
        """The statements whose share counts the model uses, each with its `date` too."""
        counted = self._known[self._known["shares_outstanding"] > 0]
        return statements.in_force(counted).reset_index(drop=True)

    @cached_property
    def _known(self) -> pd.DataFrame:
        known = statements.versions(self.statements, self.profile)
        return known.assign(date=as_dates(known["known"].to_numpy()))

    def in_force(self, rows: pd.DataFrame) -> np.ndarray:
        """For each price, the position in `rows` of the latest statement known by then, or −1."""
        return latest(rows["firm_key"].to_numpy(), rows["known"].to_numpy(), self.firm, self.day)

    def alive(self, margin: int = 0) -> np.ndarray:
        """For each price, whether its firm had more than `margin` days left before it ended."""
        ended = day_numbers(self.firms["ended"])[self.firms.index.get_indexer(self.firm)]
        return np.asarray((ended == NEVER) | (self.day + margin < ended))


def jumps(values: np.ndarray, firm: np.ndarray, far: float) -> np.ndarray:
    """Return the size of each move from the row before, or NaN where it only undoes a spike."""
    last, earlier = previous(values, firm), previous(values, firm, 2)
    jump = fold(values / last)
    back = (fold(last / earlier) > far) & (fold(values / earlier) ** 2 < jump)
    return where(~back, jump)


def month_start(firm: np.ndarray) -> np.ndarray:
    """For each row, the position of the first of its firm's last `MONTH` rows."""
    position = np.arange(len(firm))
    first = np.maximum.accumulate(np.where(np.diff(firm, prepend=-1) != 0, position, 0))
    return np.maximum(position - MONTH + 1, first)


def sum_from(values: np.ndarray, start: np.ndarray) -> np.ndarray:
    """For each row, the sum from its `start` up to itself."""
    total = np.concatenate([[0], np.cumsum(values)])
    return np.asarray(total[1:] - total[start])


def where(applies: np.ndarray, measure: np.ndarray) -> np.ndarray:
    """The measure where it applies, and NaN elsewhere."""
    return np.where(applies, measure, np.nan)
