"""Builders of checks. A check is one expectation, with a name, a message and an action."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from kmv_etl.domain.batch import Action


@dataclass(frozen=True)
class Check:
    name: str
    #: A class in `great_expectations.expectations`, which is slow to import, and its arguments.
    expectation: str
    arguments: dict[str, Any]
    #: Formatted with the failing row's cells.
    message: str
    action: Action = "quarantined"
    #: A wrong detail need not cost the whole row: this column is emptied, and the rest is used.
    clears: str | None = None

    @property
    def columns(self) -> list[str]:
        return [value for name, value in self.arguments.items() if name.startswith("column")]


def present(column: str) -> Check:
    message = f"{column} is empty"
    return Check(f"{column}_missing", "ExpectColumnValuesToNotBeNull", {"column": column}, message)


def absent(name: str, column: str, message: str, action: Action = "quarantined") -> Check:
    """Require a column to be empty. The gate derives such columns, filling only wrong rows."""
    return Check(name, "ExpectColumnValuesToBeNull", {"column": column}, message, action)


def between(
    name: str, column: str, message: str, low: float | None = None, high: float | None = None
) -> Check:
    arguments = {"column": column, "min_value": low, "max_value": high}
    return Check(name, "ExpectColumnValuesToBeBetween", arguments, message)


def positive(column: str) -> Check:
    arguments = {"column": column, "min_value": 0, "strict_min": True}
    message = f"{column} is {{{column}}}, and must be above 0"
    return Check(f"{column}_not_positive", "ExpectColumnValuesToBeBetween", arguments, message)


def not_negative(column: str) -> Check:
    return between(f"{column}_negative", column, f"{column} is {{{column}}}, below 0", low=0)


def at_most(name: str, lower: str, upper: str, message: str) -> Check:
    arguments = {
        "column_A": upper,
        "column_B": lower,
        "or_equal": True,
        "ignore_row_if": "either_value_is_missing",
    }
    return Check(name, "ExpectColumnPairValuesAToBeGreaterThanB", arguments, message)


def matches(column: str, pattern: str, wanted: str) -> Check:
    message = f"{column} is '{{{column}}}', which is not {wanted}"
    arguments = {"column": column, "regex": pattern}
    return Check(f"{column}_malformed", "ExpectColumnValuesToMatchRegex", arguments, message)


def or_empty(check: Check) -> Check:
    """The same check, but a failure empties the cell and keeps the row."""
    message = f"{check.message}; it was left empty"
    return replace(check, message=message, action="adjusted", clears=check.columns[0])


def records(rows: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows with their cells as a person would write them: 2019-10-01, 50, or None."""
    return [{name: _plain(cell) for name, cell in row.items()} for row in rows.to_dict("records")]


def _plain(cell: Any) -> Any:
    if pd.isna(cell):
        return None
    if isinstance(cell, pd.Timestamp):
        return cell.date().isoformat()
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18 else cell
