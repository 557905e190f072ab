"""Pinned facts: those that a person has corrected, and that no other source may change."""

import datetime as dt

import pandas as pd

from kmv_etl.warehouse import bulk
from kmv_etl.warehouse.database import Transaction, execute, frame


def pin_loads(
    tx: Transaction, run_id: int, reason: str, first: dt.date | None, dates_only: bool
) -> None:
    query = """UPDATE kmv.load SET pin_reason = :reason, pinned_from = :first, dates_only = :only
               WHERE run_id = :id"""
    execute(tx, query, id=run_id, reason=reason, first=first, only=dates_only)


def add(tx: Transaction, run_id: int, load_id: int, keys: list[str]) -> None:
    bulk.write(tx, "kmv.pin", pd.DataFrame({"run_id": run_id, "load_id": load_id, "key": keys}))


def standing(tx: Transaction, dataset: str) -> pd.DataFrame:
    """By pin_id, oldest first: its load_id, its `key` as JSON, and the `columns` that it holds."""
    query = """SELECT pin_id, load_id, key, columns FROM kmv.pin JOIN kmv.load USING (load_id)
               WHERE dataset = :name AND NOT lifted
                 AND NOT coalesce(retracted_by && (SELECT kmv.retractions()), false) ORDER BY 1"""
    return frame(tx, query, name=dataset).set_index("pin_id")


def lift(tx: Transaction, pin_ids: list[int]) -> None:
    execute(tx, "UPDATE kmv.pin SET lifted = true WHERE pin_id = ANY(:ids)", ids=pin_ids)


def retract(tx: Transaction, pin_ids: list[int], retraction: int) -> None:
    query = """UPDATE kmv.pin SET retracted_by = array_append(retracted_by, :id)
               WHERE pin_id = ANY(CAST(:ids AS int[]))"""
    execute(tx, query, ids=pin_ids, id=retraction)
