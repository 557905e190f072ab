"""The problems of which the operator has been told, so that none is mailed twice."""

from collections.abc import Collection

from kmv_etl.warehouse.database import Transaction, execute


def mark(tx: Transaction, problems: Collection[str]) -> set[str]:
    """Those that are new. Of two watchdogs that find the same problem, only one gets it back."""
    query = """INSERT INTO kmv.told (problem) SELECT unnest(CAST(:problems AS text[]))
               ON CONFLICT DO NOTHING RETURNING problem"""
    return set(execute(tx, query, problems=sorted(problems)).scalars())


def forget(tx: Transaction, *, but: Collection[str], or_starting: str) -> None:
    query = """DELETE FROM kmv.told WHERE problem <> ALL(CAST(:kept AS text[]))
               AND NOT starts_with(problem, :prefix)"""
    execute(tx, query, kept=list(but), prefix=or_starting)
