"""Days as integers, and finding the latest fact on or before one."""

import numpy as np
import pandas as pd

#: NaT as a day number. It is before every real day.
NEVER = np.iinfo(np.int64).min
_SECONDS_A_DAY = 86_400


def day_numbers(dates: pd.Series) -> np.ndarray:
    seconds = np.asarray(dates, dtype="datetime64[s]").view(np.int64)
    return np.where(seconds == NEVER, NEVER, seconds // _SECONDS_A_DAY)


def as_dates(days: np.ndarray) -> np.ndarray:
    return np.where(days == NEVER, NEVER, days * _SECONDS_A_DAY).view("datetime64[s]")


def floats(column: pd.Series) -> np.ndarray:
    return column.to_numpy(dtype=np.float64, na_value=np.nan)


def fold(ratio: np.ndarray) -> np.ndarray:
    """Return the size of a move whatever its direction: a doubling and a halving are both 2."""
    return np.maximum(ratio, 1 / ratio)


def stamps(firm: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Pack firm and day into one integer that sorts by firm, then by day."""
    return (firm << 24) + (day + (1 << 23))


def latest(
    fact_firm: np.ndarray, fact_day: np.ndarray, firm: np.ndarray, day: np.ndarray
) -> np.ndarray:
    """The position of each firm's last fact on or before the day, or −1. Facts must be sorted."""
    found = np.searchsorted(stamps(fact_firm, fact_day), stamps(firm, day), side="right") - 1
    return np.where(pick(fact_firm, found, -1) == firm, found, -1)


def pick(values: np.ndarray, positions: np.ndarray, missing: float = np.nan) -> np.ndarray:
    """`values` at `positions`, and `missing` at −1."""
    return np.append(values, missing)[positions]


def previous(values: np.ndarray, firm: np.ndarray, rows: int = 1) -> np.ndarray:
    """The value that many rows earlier, or NaN where that is another firm's."""
    earlier = np.full(len(values), np.nan)
    earlier[rows:] = np.where(firm[rows:] == firm[:-rows], values[:-rows], np.nan)
    return earlier
