"""What a source hands to the quality gate, and what the gate says about it."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import pandas as pd

#: Where a row stands in its source: the line of a file, or the position in a reply.
ROW = "row"
#: The header over a file's `net_income`, if it does not say that this is for twelve months.
INCOME_HEADER = "income_header"
#: Why a row could not be parsed, quoting the cell. Missing for rows that could.
UNREADABLE = "unreadable"
#: A file may add these columns. `OPEN_CELL` is an `OpenCell`, as JSON. Of rows with one key, those
#: with the highest `REVISION` count. `HINT` says what tells rows with one key apart.
OPEN_CELL, REVISION, HINT = "open_cell", "revision", "hint"
#: Why a row's last cell seems to have been cut off. It is worked out from `OPEN_CELL`.
CUT_OFF = "cut_off"
#: The origin of rows from files. An origin that is not named here is a vendor or a query.
FILES = "files"
#: The origins of rows that `kmv firms` wrote, that left quarantine, and of a retraction.
COMMAND, QUARANTINE, RETRACTION = "command", "quarantine", "retraction"
#: Follows the source's name in a load of rows that were held or set aside.
RETURNED = " (out of quarantine)"

Action = Literal["quarantined", "flagged", "adjusted", "failed"]


@dataclass(frozen=True)
class Finding:
    dataset: str
    check_name: str
    action: Action
    detail: str
    firm_id: str | None = None
    date: dt.date | None = None
    #: The last day that `detail` speaks of, if that is after `date`.
    known_on: dt.date | None = None


@dataclass(frozen=True)
class OpenCell:
    """The last cell of a text file that has no line break at its end, so may have gone on."""

    column: str
    text: str
    #: For a number: the most that further decimals could make of it.
    ceiling: float | None = None
    #: For a number: the least factor by which further digits, or an exponent, would raise it.
    factor: float | None = None
    #: For a date: whether it stops short of the way in which the file writes its dates.
    short: bool = False


@dataclass(frozen=True)
class Batch:
    """Rows of one data set from one source. A large source comes as several batches.

    `rows` has `ROW`, `UNREADABLE`, and those of the data set's columns that the source has,
    typed as in `DTYPES`. A column that is left out keeps its stored values; an empty cell
    clears one.
    """

    dataset: str
    source: str
    rows: pd.DataFrame
    findings: tuple[Finding, ...] = ()
