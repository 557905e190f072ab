"""The studies' stored rows. The table kmv.study_X stands behind the view bi.X."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Literal

import pandas as pd

from kmv_etl.warehouse import bulk
from kmv_etl.warehouse.database import Transaction, execute, frame, scalar, sql


@dataclass(frozen=True)
class Record:
    """A row of bi.studies."""

    study: str
    status: Literal["done", "declined", "failed"]
    note: str | None
    options: str | None
    run_id: int
    as_of: dt.date | None
    model: str | None
    model_version: int | None
    looks_ahead: bool


def shaped(tx: Transaction, view: str, rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` with just the view's own columns. One that they lack is NULL."""
    empty = frame(tx, f"SELECT * FROM kmv.study_{view} LIMIT 0")
    lacking = empty.drop(columns=rows.columns, errors="ignore").reindex(range(len(rows)))
    return rows.reset_index(drop=True).join(lacking)[empty.columns]


def replace(
    tx: Transaction, record: Record, views: tuple[str, ...], rows: Mapping[str, pd.DataFrame]
) -> None:
    """Store a study, unless another process has meanwhile stored it from a later run."""
    # The row's lock also makes two refreshes of one study take turns.
    stored = execute(tx, sql("queries/record_study"), **asdict(record))
    for view in views if stored.rowcount else ():
        execute(tx, f"DELETE FROM kmv.study_{view}")
        if view in rows:
            bulk.write(tx, f"kmv.study_{view}", rows[view])


def records(tx: Transaction) -> dict[str, Record]:
    query = f"SELECT {', '.join(Record.__dataclass_fields__)} FROM kmv.study"
    return {row.study: Record(*row) for row in execute(tx, query)}


def last_stored(tx: Transaction) -> str | None:
    """It changes whenever a study is stored."""
    stamp: str | None = scalar(
        tx, "SELECT string_agg(xmin::text, ' ' ORDER BY study) FROM kmv.study"
    )
    return stamp


def read(tx: Transaction, view: str) -> pd.DataFrame:
    """In no particular order."""
    return frame(tx, f"SELECT * FROM kmv.study_{view}")
