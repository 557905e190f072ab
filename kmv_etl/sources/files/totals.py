"""A tape's rows of totals. A firm may be called Total, so such a row must also be a sum."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from kmv_etl.domain.positions import IDS
from kmv_etl.sources.files.body import TOTAL_WORDS
from kmv_etl.sources.files.units import CURRENCIES

_PHRASE = re.compile(
    rf"(?i)(?:{TOTAL_WORDS})\b(?: for| of)?[ :-]*(?P<after>.*)"
    rf"|(?P<before>.*?)[ :-]+(?:{TOTAL_WORDS}):?"
)
_OF_ALL = re.compile(rf"(?i)|{CURRENCIES}|portfolio|book|loans|exposures?|balances?|outstanding")
#: A total may differ from the sum by this share, as its parts are rounded.
_ROUNDING = 1e-3


class Totals:
    """Is given a table's batches in order."""

    def __init__(self, firms: Collection[str]) -> None:
        self._firms = firms
        #: The sum of the loans above, at the start and at each total so far.
        self._marks, self._sum = [0.0], 0.0
        self._by_currency = pd.Series(dtype=float)

    def found(self, rows: pd.DataFrame) -> np.ndarray:
        ids = rows.reindex(columns=[*IDS, "currency"]).astype("str")
        named, amount = self._named(ids), rows["exposure"].fillna(0)
        loans, currency = amount.where(~named, 0), ids["currency"].fillna("")
        above = self._sum + loans.cumsum().to_numpy()
        self._sum += loans.sum()
        self._by_currency = self._by_currency.add(loans.groupby(currency).sum(), fill_value=0)
        if not named.any():
            return named
        self._marks += above[named].tolist()
        value, here = amount[named].to_numpy(), above[named]
        marks = np.sort([*self._marks, self._sum])
        # It sums the loans back to an earlier total or on to a later one, or those of one kind.
        gaps = [_gap(marks, here - value), _gap(marks, here + value)]
        gaps.append(_gap(np.sort(self._by_currency.to_numpy()), value))
        for owner in ("counterparty_id", "firm_id"):
            sums = loans.groupby(ids[owner].fillna("")).sum()
            gaps.append(_gap(np.sort(sums.to_numpy()), value))
        named[named] = np.min(gaps, axis=0) < _ROUNDING * np.abs(value)
        return named

    def _named(self, ids: pd.DataFrame) -> np.ndarray:
        """The rows that are called `Total`, `Total EUR` or `C1 Total`, but not `Total Produce`."""
        named = np.full(len(ids), False)
        for name in IDS:
            cells = ids[name][ids[name].str.contains(f"(?i){TOTAL_WORDS}")]
            if name != "facility_id":
                # A row with a loan's number is a loan, but a total may count its loans there.
                cells = cells[ids["facility_id"].fillna("").str.fullmatch(r"\d*")[cells.index]]
            if len(cells := cells[~cells.isin(self._firms)]):
                owners = {*ids["counterparty_id"].dropna(), *ids["firm_id"].dropna()}
                said = [cell for cell in cells.unique() if _is_total(cell, owners)]
                named[cells.index[cells.isin(said)]] = True
        return named


def _is_total(cell: str, owners: set[str]) -> bool:
    if not (phrase := _PHRASE.fullmatch(cell)):
        return False
    of = phrase["after"] or phrase["before"] or ""
    return of in owners or bool(_OF_ALL.fullmatch(of))


def _gap(ordered: np.ndarray, values: np.ndarray) -> np.ndarray:
    """How far each value is from the nearest of `ordered`."""
    at = np.searchsorted(ordered, values)
    return np.minimum(*(np.abs(ordered.take(at - step, mode="clip") - values) for step in (0, 1)))
