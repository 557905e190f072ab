"""The rows of firms that are not loaded, kept by firm and load until their firm is added."""

import json
from collections.abc import Iterator

import pandas as pd
import pyarrow as pa

from kmv_etl.domain.datasets import DTYPES, Dataset
from kmv_etl.warehouse import bulk
from kmv_etl.warehouse.database import Transaction, execute, frame, scalar, sql

_FIRMS_AT_ONCE = 100


def put(
    tx: Transaction, dataset: Dataset, rows: pd.DataFrame, columns: dict[int, set[str]]
) -> None:
    """Keep the rows, each with only the columns that its load has."""
    for load_id, own in rows.groupby("load_id"):
        own = own.sort_values("firm_id", kind="stable")
        table = pa.Table.from_pandas(own[sorted(columns[load_id])], preserve_index=False)
        for index, field in enumerate(table.schema):
            if pa.types.is_timestamp(field.type):
                days = table[index].cast(pa.date32()).cast(pa.string())
                table = table.set_column(index, field.name, days)
        firms = own.groupby("firm_id", sort=False)[dataset.dated_by].agg(
            first_day="min", last_day="max", row_count="size"
        )
        spans = zip(firms["row_count"].cumsum(), firms["row_count"], strict=True)
        cells = [
            json.dumps(table.slice(end - size, size).to_pydict(), separators=(",", ":"))
            for end, size in spans
        ]
        kept = firms.reset_index().assign(load_id=load_id, dataset=dataset.name, cells=cells)
        bulk.write(tx, "kmv.set_aside", kept)


def firms_of(tx: Transaction, dataset: str, load_ids: list[int]) -> pd.DataFrame:
    """By firm_id, the `row_count` that these loads have set aside, and whether it is `new`."""
    query = """SELECT firm_id, CAST(sum(row_count) AS bigint) AS row_count, NOT EXISTS (
                   SELECT FROM kmv.set_aside o WHERE o.dataset = :name AND o.firm_id = s.firm_id
                     AND o.load_id <> ALL(:ids)) AS new
               FROM kmv.set_aside s WHERE load_id = ANY(:ids) GROUP BY firm_id ORDER BY firm_id"""
    return frame(tx, query, name=dataset, ids=load_ids).set_index("firm_id")


def has_earlier(tx: Transaction, dataset: str, load_id: int) -> bool:
    query = "SELECT EXISTS (SELECT FROM kmv.set_aside WHERE dataset = :name AND load_id < :id)"
    return bool(scalar(tx, query, name=dataset, id=load_id))


def drop(tx: Transaction, load_ids: list[int]) -> None:
    execute(tx, "DELETE FROM kmv.set_aside WHERE load_id = ANY(:ids)", ids=load_ids)


def drop_replaced(tx: Transaction, load_ids: list[int]) -> None:
    execute(tx, sql("queries/gate/drop_replaced_set_aside"), ids=load_ids)


def due(tx: Transaction) -> pd.DataFrame:
    """The dataset, load_id, source and firm_id of what was set aside for a firm that now exists."""
    return frame(tx, sql("queries/gate/due_set_aside"))


def take(
    tx: Transaction, dataset: Dataset, load_id: int, firm_ids: list[str]
) -> Iterator[pd.DataFrame]:
    """Remove the rows that a load gave for these firms, and yield them."""
    query = """DELETE FROM kmv.set_aside WHERE load_id = :id AND firm_id = ANY(:firms)
               RETURNING cells"""
    for start in range(0, len(firm_ids), _FIRMS_AT_ONCE):
        found = execute(tx, query, id=load_id, firms=firm_ids[start : start + _FIRMS_AT_ONCE])
        columns: dict[str, list[object]] = {}
        for cells in found.scalars():
            for name, values in json.loads(cells).items():
                columns.setdefault(name, []).extend(values)
        types = {c.name: DTYPES[c.kind] for c in dataset.columns if c.name in columns}
        yield pd.DataFrame(columns).astype(types)
