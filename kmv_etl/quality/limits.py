"""How large a cell may be. Past that, it would fail in a database index or overflow in a sum."""

import numpy as np
import pandas as pd

from kmv_etl.domain.datasets import Column, Dataset

TEXT_CHARACTERS = 255
#: No key is made of these, and a list of addresses can be long.
_LONGER = {"officer_email": 2000}
#: The largest balance sheets, in the weakest currencies, are under 1e18.
SMALLEST, LARGEST = 1e-24, 1e24
#: The columns that `mark` adds: why a row is held, and why a cell of a kept row was emptied.
PAST_LIMIT, EMPTIED = "past_limit", "emptied"
_SHOWN = 40


def mark(rows: pd.DataFrame, dataset: Dataset, dispensable: set[str]) -> None:
    """Say in which rows a cell is past its limit. Long text is cut short, to fit in a finding."""
    for column in dataset.columns:
        name = column.name
        if not rows[name].count() or (causes := _causes(rows[name], column)).empty:
            continue
        under = EMPTIED if name in dispensable else PAST_LIMIT
        rows[under] = causes.combine_first(rows[under]) if under in rows else causes
        if name in dispensable:
            rows.loc[causes.index, name] = None
        elif column.kind == "text":
            rows.loc[causes.index, name] = rows.loc[causes.index, name].str[:_SHOWN] + "..."
    for name in {PAST_LIMIT, EMPTIED} - set(rows):
        rows[name] = np.nan


def _causes(cells: pd.Series, column: Column) -> pd.Series:
    name = column.name
    if column.kind == "text":
        most, lengths = _LONGER.get(name, TEXT_CHARACTERS), cells.str.len()
        cause = f"{name} has {{:,.0f}} characters, and the limit is {most:,}"
        return lengths[lengths > most].map(cause.format)
    if column.kind in ("date", "flag"):
        return cells[:0]
    size = cells.abs()
    cause = f"{name} is {{:g}}, and a number must be 0 or between {SMALLEST:g} and {LARGEST:g}"
    return cells[(size > LARGEST) | ((size > 0) & (size < SMALLEST))].map(cause.format)
