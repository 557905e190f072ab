"""Picks one share count from those in an SEC filing, any of which may be missing or misscaled."""

import datetime as dt
import math
from dataclasses import dataclass, replace

from kmv_etl.domain.batch import Action

_COVER, _BALANCE_SHEET, _AVERAGE = "cover page", "balance sheet", "weighted average"
SOURCES = {
    "EntityCommonStockSharesOutstanding": _COVER,
    "CommonStockSharesOutstanding": _BALANCE_SHEET,
    "NumberOfSharesOutstanding": _BALANCE_SHEET,
    "WeightedAverageNumberOfSharesOutstandingBasic": _AVERAGE,
    "WeightedAverageNumberOfShareOutstandingBasicAndDiluted": _AVERAGE,
    "WeightedAverageShares": _AVERAGE,
}
#: Firms with several classes write 1, 100 or 1000 where the total should be.
_PLACEHOLDER = 1000
_STALE = dt.timedelta(days=400)


@dataclass(frozen=True)
class Count:
    source: str
    date: dt.date
    shares: float
    #: Days that an average covers.
    span: int = 0


def choose_count(
    counts: list[Count], period_end: dt.date, filed: dt.date, previous: Count | None, counted: bool
) -> tuple[Count | None, tuple[Action, str] | None]:
    """The count, and a remark unless it is the cover page's and beyond doubt.

    `counted` says that the period already has a count, which only a new cover page replaces.
    """
    candidates = _candidates(counts, period_end, filed)
    references = [*candidates, previous] if previous else candidates
    for count in candidates:
        against = [other for other in references if _misscaled(count, other)]
        if len(against) > len(references) - len(against):
            continue
        if counted and count.source != _COVER:
            break
        taken = f"{count.shares:,.0f} shares, from the {count.source}"
        if len(against) * 2 == len(references):
            other = f"{against[0].shares:,.0f} ({against[0].source}, {against[0].date})"
            return count, ("flagged", f"{taken}, is out of scale with {other}")
        if count.source != _COVER:
            # An average lags behind an issue: after a flotation it can be half the count.
            steady = previous and abs(count.shares / previous.shares - 1) < 0.1
            action: Action = "flagged" if count.source == _AVERAGE and not steady else "adjusted"
            return count, (action, f"{taken}: the cover page has no usable count")
        return count, None
    if counted or (previous and filed - previous.date <= _STALE):
        return None, None
    last = f"the last is of {previous.date}" if previous else "nor has an earlier one"
    return None, ("flagged", f"the filing of {filed} has no usable share count; {last}")


def _candidates(counts: list[Count], period_end: dt.date, filed: dt.date) -> list[Count]:
    """Return at most one count from each source, best first."""
    real = [count for count in counts if count.shares > _PLACEHOLDER]
    covers = [c for c in real if c.source == _COVER and period_end - c.date < _STALE / 4]
    newest = max((count.date for count in covers), default=None)
    covers = [count for count in covers if count.date == newest]
    # Several figures for one day are classes, and nothing says what each is worth.
    single = len({count.shares for count in covers}) == 1
    found = [replace(covers[0], date=min(covers[0].date, filed))] if single else []
    for source in (_BALANCE_SHEET, _AVERAGE):
        ours = [count for count in real if count.source == source and count.date == period_end]
        if ours:
            # Statements are restated for any split up to the day they are issued.
            found.append(replace(min(ours, key=lambda count: count.span), date=filed))
    return found


def _misscaled(one: Count, other: Count) -> bool:
    """Whether two counts differ about 1,000- or 1,000,000-fold, allowing for share issues."""
    digits = abs(math.log10(one.shares / other.shares))
    return min(abs(digits - 3), abs(digits - 6)) < 0.3
