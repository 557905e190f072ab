"""Twelve months of net income, from the spans that a filer has reported so far."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping

#: The parent's share, under US GAAP and IFRS.
_OWN = ("NetIncomeLoss", "ProfitLossAttributableToOwnersOfParent")
_WHOLE = "ProfitLoss"
_MINORITY = (
    "NetIncomeLossAttributableToNoncontrollingInterest",
    "ProfitLossAttributableToNoncontrollingInterests",
)
_COMMON = "NetIncomeLossAvailableToCommonStockholdersBasic"
TAGS = frozenset({*_OWN, _WHOLE, *_MINORITY, _COMMON})

#: A year of 52 weeks has 364 days, and one of 53 has 371.
_YEAR = range(362, 374)
#: Filers often start a span on the last day of the one before, or a day late.
_SLIPS = (0, -1, 1)
#: Four quarters are the longest way to make a year.
_MOST_SPANS = 4

#: The day before its first, and its last, so that spans which follow each other share a day.
Span = tuple[dt.date, dt.date]


def net_income(tagged: Mapping[str, float]) -> float | None:
    """One span's income, whichever tags a filing has for it."""
    if own := [tagged[tag] for tag in _OWN if tag in tagged]:
        return own[0]
    if _WHOLE in tagged:
        return tagged[_WHOLE] - next((tagged[tag] for tag in _MINORITY if tag in tagged), 0)
    return tagged.get(_COMMON)


class Reported:
    """The newest figure for each span, in one currency. Filings are added in order."""

    def __init__(self) -> None:
        #: From a day to another: the income between them, negated if the other is later, and
        #: the day on which it was filed.
        self._steps: dict[dt.date, dict[dt.date, tuple[float, dt.date]]] = defaultdict(dict)

    def add(self, span: Span, amount: float, filed: dt.date) -> None:
        before, last = span
        self._steps[last][before] = amount, filed
        self._steps[before][last] = -amount, filed

    def twelve_months(self, end: dt.date) -> float | None:
        """Walk back a year along the fewest spans, and of those along the most recently filed.

        The year to date, plus the last full year, less that year's own start, is three steps.
        """
        walks: dict[dt.date, tuple[list[dt.date], float]] = {end: ([], 0.0)}
        seen = {end}
        for _ in range(_MOST_SPANS):
            further: dict[dt.date, tuple[list[dt.date], float]] = {}
            for day, (filings, total) in walks.items():
                for slip in _SLIPS:
                    for to, (amount, filed) in self._steps.get(
                        day + dt.timedelta(slip), {}
                    ).items():
                        dates = sorted([*filings, filed])
                        if to not in seen and (to not in further or dates > further[to][0]):
                            further[to] = dates, total + amount
            if years := [walk for day, walk in further.items() if (end - day).days in _YEAR]:
                return max(years, key=lambda walk: walk[0])[1]
            walks = further
            seen |= further.keys()
        return None
