"""Mark versions of facts as retracted, and read what has been. sql/functions/10_facts.sql obeys."""

from dataclasses import dataclass

import pandas as pd

from kmv_etl.domain.batch import RETRACTION
from kmv_etl.domain.datasets import Dataset
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.warehouse import bulk, staging, unstored
from kmv_etl.warehouse.database import Transaction, execute, frame, quoted, scalar, sql

_MARK = "SET retracted_by = array_append(retracted_by, :id)"


@dataclass(frozen=True)
class Load:
    load_id: int
    run_id: int
    dataset: str
    origin: str
    source: str
    rows: int
    #: The retraction that has taken it back whole.
    retracted_by_load: int | None
    #: If it is the retraction of a whole load, that load and its origin.
    of_load: int | None
    of_origin: str | None


def find_load(tx: Transaction, load_id: int) -> Load | None:
    query = """SELECT l.load_id, l.run_id, l.dataset, l.origin, l.source, l.rows,
                      l.retracted_by_load, of_load,
                      (SELECT origin FROM kmv.load WHERE load_id = of_load)
               FROM bi.loads l LEFT JOIN kmv.retraction USING (load_id) WHERE load_id = :id"""
    row = execute(tx, query, id=load_id).one_or_none()
    return Load(*row) if row else None


def any_after(tx: Transaction, load_id: int | None) -> bool:
    query = "SELECT EXISTS (SELECT FROM kmv.retraction WHERE load_id > :id)"
    return bool(scalar(tx, query, id=load_id))


def begin(tx: Transaction, run_id: int, dataset: str, subject: str, of_load: int | None) -> int:
    load_id = staging.begin_load(tx, run_id, dataset, RETRACTION, subject)
    execute(tx, "INSERT INTO kmv.retraction VALUES (:id, :of_load)", id=load_id, of_load=of_load)
    return load_id


def end(tx: Transaction, retraction: int, rows: int) -> None:
    query = "UPDATE kmv.load SET stored = :rows, received = 0, quarantined = 0 WHERE load_id = :id"
    execute(tx, query, id=retraction, rows=rows)


def with_returned_rows(tx: Transaction, load_id: int) -> list[int]:
    """The load, and those under which its held rows have since left quarantine."""
    query = """WITH RECURSIVE own (id) AS (
                   SELECT :id UNION SELECT load_id FROM kmv.load, own WHERE returned_from = id)
               SELECT id FROM own"""
    return list(execute(tx, query, id=load_id).scalars())


def mark_loads(tx: Transaction, table: str, loads: list[int], retraction: int) -> int:
    query = f"UPDATE kmv.{table} {_MARK} WHERE load_id = ANY(:loads)"
    return execute(tx, query, id=retraction, loads=loads).rowcount


def mark(tx: Transaction, dataset: Dataset, versions: pd.DataFrame, retraction: int) -> int:
    """`versions` has the stored key and the load_id of each."""
    if versions.empty:
        return 0
    names = [*dataset.stored_key, "load_id"]
    columns = f"SELECT {quoted(names)} FROM kmv.{dataset.name}_versions() LIMIT 0"
    execute(tx, f"CREATE TEMP TABLE named AS {columns}")
    bulk.write(tx, "named", versions[names])
    # An index or a hash can use only =, which NULL never passes.
    optional = {"published_on"}
    same = " AND ".join(
        f'ARRAY[t."{name}"] = ARRAY[n."{name}"]' if name in optional else f't."{name}" = n."{name}"'
        for name in names
    )
    query = f"ANALYZE named; UPDATE kmv.{dataset.name} t {_MARK} FROM named n WHERE {same}"
    count = execute(tx, query, id=retraction).rowcount
    execute(tx, "DROP TABLE named")
    return count


def versions(
    tx: Transaction, dataset: Dataset, retraction: int, keys: list[int] | None = None
) -> pd.DataFrame:
    """The versions that a retraction has named. `keys` picks firms."""
    columns = quoted([*dataset.stored_key, *dataset.values, "load_id"])
    query = f"SELECT {columns} FROM kmv.{dataset.name}_retracted(ARRAY[:id])"
    picked = "" if keys is None else " WHERE firm_key = ANY(CAST(:keys AS int[]))"
    return frame(tx, query + picked, id=retraction, keys=keys)


def firms_named(tx: Transaction, dataset: Dataset, retraction: int) -> list[int]:
    query = f"SELECT DISTINCT firm_key FROM kmv.{dataset.name}_retracted(ARRAY[:id]) ORDER BY 1"
    return list(execute(tx, query, id=retraction).scalars())


def stored_by(
    tx: Transaction, dataset: Dataset, loads: list[int], keys: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The versions that these loads stored, retracted or not. `keys` picks facts.

    `marks` are the retractions that named a version by itself, and not with its load.
    """
    columns = quoted([*dataset.stored_key, *dataset.values, "load_id"])
    query = f"""SELECT {columns}, ARRAY(
                    SELECT load_id FROM kmv.retraction
                    WHERE load_id = ANY(retracted_by) AND of_load IS NULL) AS marks
                FROM kmv.{dataset.name} WHERE load_id = ANY(CAST(:ids AS int[]))"""
    picked = {}
    if keys is not None and dataset.per_firm:
        query += " AND firm_key = ANY(:firms)"
        picked["firms"] = keys["firm_key"].unique().tolist()
    if keys is not None and (day := dataset.dated_by) in dataset.key:
        query += f" AND {day} BETWEEN :first AND :last"
        picked |= {"first": keys[day].min().date(), "last": keys[day].max().date()}
    rows = frame(tx, query, ids=loads, **picked)
    return rows if keys is None else rows.merge(keys)


def given_by(tx: Transaction, dataset: Dataset, loads: list[int]) -> pd.DataFrame:
    """The key and load_id of each row that these loads gave and the gate passed."""
    names = [*dataset.stored_key, "load_id"]
    query = f"SELECT {quoted(names)} FROM kmv.{dataset.name} WHERE load_id = ANY(:ids)"
    pieces = (piece[names] for piece in unstored.of_loads(tx, loads))
    return pd.concat([frame(tx, query, ids=loads), *pieces], ignore_index=True)


def marks_of_loads(tx: Transaction, loads: list[int]) -> dict[int, list[int]]:
    """The retractions that have ever named each load whole, or the load that it returned from."""
    query = """SELECT l.load_id, array_agg(r.load_id ORDER BY r.load_id) FROM kmv.load l
               JOIN kmv.retraction r ON r.of_load IN (l.load_id, l.returned_from)
               WHERE l.load_id = ANY(:ids) GROUP BY 1"""
    return {row[0]: row[1] for row in execute(tx, query, ids=loads)}


def add_versions(tx: Transaction, dataset: Dataset, rows: pd.DataFrame) -> None:
    """Each is stored as retracted by its `marks`."""
    names = [*dataset.stored_key, *dataset.values, "load_id"]
    marks = ["{" + ",".join(map(str, own)) + "}" if own else None for own in rows["marks"]]
    if len(rows):
        cells = rows.reindex(columns=names).assign(retracted_by=pd.array(marks, "str"))
        bulk.write_text(tx, f"kmv.{dataset.name}", cells)


def standing(tx: Transaction, dataset: str) -> pd.DataFrame:
    """The data set's retractions that stand, by load_id, with `of_load`."""
    query = """SELECT load_id, of_load FROM kmv.retraction JOIN kmv.load USING (load_id)
               WHERE dataset = :name AND load_id = ANY(kmv.retractions()) ORDER BY load_id"""
    return frame(tx, query, name=dataset).set_index("load_id")


def loads(tx: Transaction, load_ids: pd.Series) -> pd.DataFrame:
    """Each one's dataset, origin, source, columns and days, and the kind of its run, by load_id."""
    query = """SELECT l.load_id, dataset, origin, source, columns, first_day, last_day, kind
               FROM kmv.load l
               LEFT JOIN kmv.run USING (run_id) WHERE l.load_id = ANY(CAST(:ids AS int[]))"""
    ids = [int(load_id) for load_id in load_ids.dropna().unique()]
    return frame(tx, query, ids=ids).set_index("load_id")


def resolve_findings(tx: Transaction, run_id: int, loads: list[int], but: list[str]) -> int:
    """Resolve the loads' findings, `but` those of these checks, and count the held rows."""
    query = """WITH ended AS (UPDATE kmv.finding SET resolved_by = :id WHERE resolved_by IS NULL
                              AND load_id = ANY(:loads) AND check_name <> ALL(:but) RETURNING cells)
               SELECT count(cells) FROM ended"""
    return int(scalar(tx, query, id=run_id, loads=loads, but=but))


def reopen_findings(tx: Transaction, run_id: int, loads: list[int], but: list[str]) -> None:
    query = """UPDATE kmv.finding SET resolved_by = NULL
               WHERE resolved_by = :id AND load_id = ANY(:loads) AND check_name <> ALL(:but)"""
    execute(tx, query, id=run_id, loads=loads, but=but)


def restate_policies(tx: Transaction, first_loads: pd.Series) -> None:
    """`first_loads` has, by firm_key, the first load whose levels no longer hold."""
    keys, loads = first_loads.index.tolist(), first_loads.tolist()
    execute(tx, sql("queries/retractions/policy_from"), keys=keys, loads=loads, beginning=BEGINNING)
