"""Pieces of the sentence with which a study opens."""

import pandas as pd

from kmv_etl.reporting.wording import count, figure, one_line, percent

__all__ = ["count", "figure", "leader", "moved", "name", "out_of", "percent", "span"]

_LONGEST_NAME = 60


def name(text: object) -> str:
    """A user's name for a firm, a group or an event."""
    return one_line(str(text), _LONGEST_NAME)


def moved(before: float, after: float, verbs: str = "fell rose stayed") -> str:
    """A move that rounding hides is none."""
    fell, rose, stayed = verbs.split()
    if figure(before) == figure(after):
        return f"{stayed} at {figure(after)}"
    return f"{fell if after < before else rose} from {figure(before)} to {figure(after)}"


def out_of(some: int, every: int, noun: str) -> str:
    return f"{int(some):,} of {count(int(every), noun)}"


def span(values: pd.Series, noun: str) -> str:
    """Such as "3 to 5 mails", or "1 mail" if the counts agree."""
    low, high = int(values.min()), int(values.max())
    return count(high, noun) if low == high else f"{low:,} to {count(high, noun)}"


def leader(names: pd.Series) -> str:
    """The subject and verb for the firms that tie for first place."""
    first, others = name(names.min()), len(names) - 1
    return f"{first} and {count(others, 'other')} share" if others else f"{first} has"
