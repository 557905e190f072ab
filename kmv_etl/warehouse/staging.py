"""Rows that have been read but not yet checked.

They wait in PostgreSQL as Arrow pieces, bucketed by firm. The gate then sees all of a firm's rows
together and only some firms at a time, however a file was sorted and however large it is.
"""

import zlib
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from kmv_etl.domain.batch import Batch
from kmv_etl.domain.datasets import DATASETS, Dataset
from kmv_etl.domain.frames import LOAD_TALLY
from kmv_etl.warehouse.database import Transaction, execute, frame, scalar, select, sql

_BUCKETS = 256
ROWS_AT_ONCE = 400_000


def begin_load(
    tx: Transaction,
    run_id: int,
    dataset: str,
    origin: str,
    source: str,
    digest: str | None = None,
    returned_from: int | None = None,
) -> int:
    load_id: int = scalar(
        tx,
        """INSERT INTO kmv.load (run_id, dataset, origin, source, digest, returned_from)
           VALUES (:run_id, :dataset, :origin, :source, :digest, :returned_from)
           RETURNING load_id""",
        run_id=run_id,
        dataset=dataset,
        origin=origin,
        source=source,
        digest=digest,
        returned_from=returned_from,
    )
    return load_id


def last_digests(tx: Transaction, dataset: str) -> dict[str, str]:
    """For each source, the digest it had when it last passed the gate."""
    query = """SELECT DISTINCT ON (source) source, digest FROM kmv.load
               WHERE dataset = :dataset AND stored IS NOT NULL ORDER BY source, load_id DESC"""
    return {row.source: row.digest for row in execute(tx, query, dataset=dataset)}


def put(tx: Transaction, run_id: int, load_id: int, batch: Batch) -> None:
    if batch.rows.empty:
        return
    table = pa.Table.from_pandas(batch.rows, preserve_index=False).replace_schema_metadata()
    buckets = _buckets(batch)
    order = np.argsort(buckets, kind="stable")
    table = table.take(order)
    numbers, starts, sizes = np.unique(buckets[order], return_index=True, return_counts=True)
    execute(
        tx,
        """INSERT INTO kmv.staged (run_id, dataset, load_id, bucket, row_count, piece)
           SELECT :run_id, :dataset, :load_id, * FROM unnest(:buckets, :sizes, :pieces)""",
        run_id=run_id,
        dataset=batch.dataset,
        load_id=load_id,
        buckets=numbers.tolist(),
        sizes=sizes.tolist(),
        pieces=[_serialised(table.slice(*span)) for span in zip(starts, sizes, strict=True)],
    )


def loads(tx: Transaction, run_id: int) -> pd.DataFrame:
    query = """SELECT load_id, dataset, origin, source, pin_reason, pinned_from, dates_only
               FROM kmv.load WHERE run_id = :id ORDER BY load_id"""
    return frame(tx, query, id=run_id).set_index("load_id")


def open_load(tx: Transaction, run_id: int, dataset: str, origin: str) -> int | None:
    query = """SELECT load_id FROM kmv.load
               WHERE run_id = :id AND dataset = :dataset AND origin = :origin"""
    load_id: int | None = scalar(tx, query, id=run_id, dataset=dataset, origin=origin)
    return load_id


def tally(tx: Transaction, run_id: int) -> pd.DataFrame:
    source = """kmv.load l, LATERAL (
                    SELECT CAST(coalesce(sum(row_count), 0) AS bigint) AS set_aside
                    FROM kmv.set_aside WHERE load_id = l.load_id) s
                WHERE run_id = :id ORDER BY load_id"""
    return select(tx, LOAD_TALLY, source, id=run_id)


def datasets(tx: Transaction, run_id: int) -> set[str]:
    query = "SELECT DISTINCT dataset FROM kmv.staged WHERE run_id = :id"
    return set(execute(tx, query, id=run_id).scalars())


def is_shorter(tx: Transaction, load_id: int, other: int) -> bool:
    """Whether a load has staged fewer rows than the other stored, or took back."""
    query = """SELECT sum(row_count) < (SELECT stored FROM kmv.load WHERE load_id = :other)
               FROM kmv.staged WHERE load_id = :id"""
    return bool(scalar(tx, query, id=load_id, other=other))


def groups(
    tx: Transaction, run_id: int, dataset: str
) -> Iterator[tuple[pd.DataFrame, dict[int, set[str]]]]:
    """Staged rows with their `load_id`, some firms at a time, and each load's columns."""
    where = "FROM kmv.staged WHERE run_id = :id AND dataset = :dataset"
    query = f"SELECT bucket, sum(row_count) AS size {where} GROUP BY bucket ORDER BY bucket"
    sizes = frame(tx, query, id=run_id, dataset=dataset)
    for _, group in sizes.groupby((sizes["size"].cumsum() - 1) // ROWS_AT_ONCE):
        tables, columns = [], dict[int, set[str]]()
        for load_id, piece in execute(
            tx,
            # Rows that return from an earlier load come first, so that this run's own win.
            f"""SELECT load_id, piece {where} AND bucket = ANY(:buckets) ORDER BY (
                    SELECT returned_from FROM kmv.load l WHERE l.load_id = staged.load_id
                ) NULLS LAST, piece_id""",
            id=run_id,
            dataset=dataset,
            buckets=group["bucket"].tolist(),
        ):
            table = pa.ipc.open_stream(piece).read_all()
            columns.setdefault(load_id, set()).update(table.column_names)
            tables.append(table.append_column("load_id", pa.repeat(load_id, len(table))))
        yield pa.concat_tables(tables, promote_options="permissive").to_pandas(), columns


def describe_loads(
    tx: Transaction, dataset: Dataset, sound: pd.DataFrame, columns: dict[int, set[str]]
) -> None:
    """Record each load's columns, and the span of the rows that have passed the gate."""
    by_load, label = sound.groupby("load_id"), dataset.key[0]
    if dataset.owners:
        sound = sound.assign(**{label: sound[label].fillna(sound[dataset.owners[1]])})
    loads = pd.DataFrame(index=pd.Index(list(columns), name="load_id"))
    loads["columns"] = [" ".join(n for n in dataset.names if n in has) for has in columns.values()]
    labels = sound[["load_id", label]].drop_duplicates().groupby("load_id")[label]
    loads["first_key"], loads["last_key"] = labels.min(), labels.max()
    if day := dataset.dated_by:
        loads["first_day"], loads["last_day"] = by_load[day].min(), by_load[day].max()
    described = loads.reset_index().to_json(orient="records", date_format="iso")
    execute(tx, sql("queries/runs/describe_loads"), loads=described)


def end_loads(tx: Transaction, run_id: int, tally: pd.DataFrame) -> None:
    """Record what became of each load's rows. `tally` is indexed by load."""
    execute(
        tx,
        sql("queries/runs/end_loads"),
        run_id=run_id,
        ids=tally.index.tolist(),
        received=tally["received"].tolist(),
        held=tally["quarantined"].tolist(),
        stored=tally["stored"].tolist(),
    )


def _buckets(batch: Batch) -> np.ndarray:
    dataset = DATASETS[batch.dataset]
    if not (dataset.per_firm and dataset.dated_by):
        return np.zeros(len(batch.rows), np.int16)
    codes, firms = pd.factorize(batch.rows["firm_id"].fillna(""))
    return np.array([zlib.crc32(firm.encode()) % _BUCKETS for firm in firms], np.int16)[codes]


def _serialised(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())
