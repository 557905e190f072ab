"""What a source hands to the quality gate, and what the gate says about it."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import pandas as pd

#: Where a row stands in its source: the line of a file, or the position in a reply.
ROW = "row"
#: Why a row could not be parsed, quoting the cell. Missing for rows that could.
UNREADABLE = "unreadable"
#: The origin of rows from files. An origin that is not named here is a vendor or a query.
FILES = "files"
#: The origins of rows that `kmv firms` wrote, that left quarantine, and of a retraction.
COMMAND, QUARANTINE, RETRACTION = "command", "quarantine", "retraction"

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
