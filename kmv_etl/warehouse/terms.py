"""The terms that firms and counterparties had on past days. `book.terms` works them out."""

import pandas as pd

from kmv_etl.domain.datasets import Dataset
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.warehouse.database import Transaction, frame, quoted, scalar, sql
from kmv_etl.warehouse.results import VISIBLE, Table


def loads(tx: Transaction, dataset: str, load_id: int) -> pd.DataFrame:
    rows = frame(tx, sql("queries/book/loads"), name=dataset, load_id=load_id, beginning=BEGINNING)
    rows = rows.astype(dict.fromkeys(["pinned", "older", "retracted"], bool))
    return rows.astype({"pinned_from": "datetime64[s]"}).set_index("load_id")


def versions(tx: Transaction, dataset: Dataset, names: list[str], load_id: int) -> pd.DataFrame:
    """What `book.terms.over_time` takes. A retraction's repairs are left out."""
    owner, row = dataset.stored_key[0], f"ROW({quoted(dataset.values)})"
    query = f"""SELECT {quoted([owner, *names])}, load_id, coalesce(CAST({row} AS text) =
                    lag(CAST({row} AS text)) OVER (PARTITION BY {owner} ORDER BY load_id), false)
                    AS repeats
                FROM kmv.{dataset.name}_versions(:id) ORDER BY load_id"""
    rows = frame(tx, query, id=load_id).astype({"repeats": bool})
    given = loads(tx, dataset.name, load_id)
    # A run stores one row for a firm, with the cells of all its files.
    standing = given[~given["retracted"]].dropna(subset="columns")
    given["columns"] = (
        given["run_id"].map(standing.groupby("run_id")["columns"].agg(" ".join)).astype("str")
    )
    return rows.join(given, "load_id", "inner").reset_index(drop=True)


def read(tx: Transaction, table: Table, run_id: int, keys: list[int] | None = None) -> pd.DataFrame:
    picked = "" if keys is None else " AND firm_key = ANY(CAST(:keys AS int[]))"
    query = f"SELECT * FROM {table.name} WHERE {VISIBLE}{picked} ORDER BY 1, 2"
    return frame(tx, query, run_id=run_id, keys=keys).drop(columns=["from_run", "to_run"])


def are_kept(tx: Transaction, run_id: int) -> bool:
    """False for a run of a release that had none."""
    return bool(scalar(tx, "SELECT edition > 1 FROM kmv.run WHERE run_id = :id", id=run_id))


def first_lent(tx: Transaction, load_id: int) -> pd.Series:
    """By `domain.positions.borrower`, the figures' day when its undated exposure came."""
    rows = frame(tx, sql("queries/book/first_lent"), load_id=load_id)
    return rows.set_index("borrower")["day"]
