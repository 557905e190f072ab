"""Tell percentages from fractions, in a column whose cells do not say which they are."""

import numpy as np

from kmv_etl.sources.files.grid import Place, quoted

COLUMNS = ("lgd", "interest_rate", "pd")
#: A figure below this would be out of the ordinary as a percentage.
_SMALL = {"lgd": 1.0, "interest_rate": 0.2}
#: A median above this would be out of the ordinary as a fraction.
_LARGE = {"lgd": 1.0, "interest_rate": 0.3, "pd": 0.15}


def in_percent(name: str, values: np.ndarray, label: str, row: int, place: Place) -> bool:
    """Judge by the whole column, or an LGD of 1 among 75 and 60 would be a total loss."""
    if not len(values := values[values > 0]):
        return False
    high, median = values[values > 1], np.median(values)
    if _plainly_percent(name, values, high):
        return True
    # One or two are slips, which the gate deals with row by row.
    if len(high) > max(2, len(values) / 10) or (len(values) > 2 and median > _LARGE[name]):
        cause = f"{quoted(label)} goes from {values.min():g} to {values.max():g}, in no stated unit"
        setting = f"scale.{name} = 0.01 for percent, 0.0001 for basis points or 1 for fractions,"
        raise place.error(cause, row, setting)
    return False


def _plainly_percent(name: str, values: np.ndarray, high: np.ndarray) -> bool:
    if not len(high) or np.median(high) > 100:
        return False
    if name == "pd":
        # In basis points hardly any would be below 1, and as fractions most would be tiny.
        low = 1 - len(high) / len(values)
        return bool(
            len(values) > 2 and high.max() <= 100 and low >= 0.25 and np.median(values) > 0.1
        )
    small = (values < _SMALL[name]).mean()
    if name == "lgd":
        return bool(2 * len(high) >= len(values) and not small and np.median(high) >= 5)
    return bool(np.median(values) > _LARGE[name] and small <= 0.1 and np.median(high) < 60)


def check_stated(name: str, values: np.ndarray, label: str, row: int, place: Place) -> None:
    """A spreadsheet shows 0.45 as 45% under `LGD %`, and an export may keep only the header."""
    values = values[values > 0]
    if name in _SMALL and len(values) and np.median(values) <= _SMALL[name] > values.min():
        cause = f"{quoted(label)} is said to be in percent, but its median is {np.median(values):g}"
        raise place.error(cause, row, f"scale.{name} = 1 for fractions, or 0.01 for percent,")
