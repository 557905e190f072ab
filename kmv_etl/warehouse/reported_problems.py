"""The problems that were reported to the operator, so that none is mailed twice."""

from collections.abc import Collection

from kmv_etl.warehouse.database import Transaction, execute


def mark(tx: Transaction, problems: Collection[str]) -> set[str]:
    """Record the problems, and return those that are new. Of two watchdogs, only one gets each."""
    query = """INSERT INTO kmv.reported_problem (problem) SELECT unnest(CAST(:problems AS text[]))
               ON CONFLICT DO NOTHING RETURNING problem"""
    return set(execute(tx, query, problems=sorted(problems)).scalars())


def forget(tx: Transaction, *, but: Collection[str], or_starting: str) -> None:
    query = """DELETE FROM kmv.reported_problem WHERE problem <> ALL(CAST(:kept AS text[]))
               AND NOT starts_with(problem, :prefix)"""
    execute(tx, query, kept=list(but), prefix=or_starting)
