"""Judge the last cell of a file with no final line break: is it the start of a longer value?

Only what a cut could explain is held. A close of 0.21 after 3.65 has all its whole digits, so it
is a crash, however the file ends.
"""

from typing import Any

import pandas as pd

from kmv_etl.domain.batch import OpenCell
from kmv_etl.domain.datasets import ACTIONS, SPLITS, Dataset
from kmv_etl.quality.check import records

#: Lost digits are suspected once the known value is this share of the way to what they would give.
_NEAR = 0.4
#: Lost decimals are suspected only if they would have made the value this much larger.
_MATERIAL = 4 / 3
#: It swings too widely to be judged, and no distance depends on it.
_UNJUDGED = ("volume",)


def doubt(cell: OpenCell, row: pd.DataFrame, others: pd.DataFrame, dataset: Dataset) -> str | None:
    """Why the one `row` is held, if it is. `others` are the rows of its firm or series."""
    name = cell.column
    says = f"the file ends in the cell {cell.text!r} with no line break, so {name} may be cut off"
    if cell.short:
        return says
    if name in dataset.key or name in _UNJUDGED or name not in others:
        return None
    value, others = row[name].iloc[0], others[others[name].notna()]
    same = others.merge(row.filter(dataset.key))
    # Only a series says what its next value should be near.
    series = dataset not in (SPLITS, ACTIONS)
    if same.empty and cell.ceiling is not None and dataset.dated_by and series:
        others = others.sort_values(dataset.dated_by, kind="stable")
        earlier = others[others[dataset.dated_by] <= row[dataset.dated_by].iloc[0]]
        same = earlier if len(earlier) else others.head(1)
    if same.empty or not _could_continue(cell, value, same[name].iloc[-1]):
        return None
    return f"{says}: the nearest known value is {records(same.tail(1))[0][name]}"


def _could_continue(cell: OpenCell, value: Any, known: Any) -> bool:
    if pd.isna(value):
        return not cell.text
    if isinstance(value, str):
        return bool(known != value and known.startswith(value))
    if cell.ceiling is None or cell.factor is None:
        return False
    value, known = abs(value), abs(known)
    lost_digits = value > 0 and known >= _NEAR * cell.factor * value
    lost_decimals = _MATERIAL * value < min(known, cell.ceiling) and known <= 1.1 * cell.ceiling
    return bool(lost_digits or lost_decimals)
