"""The problems that were reported to the operator, so that none is mailed twice."""

import datetime as dt
from collections.abc import Collection

from kmv_etl.warehouse.database import Transaction, execute, scalar


def mark(tx: Transaction, problems: Collection[str]) -> set[str]:
    """Record the problems, and return those that are new. Of two watchdogs, only one gets each."""
    query = """INSERT INTO kmv.reported_problem (problem) SELECT unnest(CAST(:problems AS text[]))
               ON CONFLICT DO NOTHING RETURNING problem"""
    return set(execute(tx, query, problems=sorted(problems)).scalars())


def first_marked(tx: Transaction, problem: str, now: dt.datetime) -> dt.datetime:
    """When it was recorded, which is `now` if it never was."""
    query = """INSERT INTO kmv.reported_problem AS old VALUES (:problem, :now)
               ON CONFLICT (problem) DO UPDATE SET reported_at = old.reported_at
               RETURNING reported_at"""
    when: dt.datetime = scalar(tx, query, problem=problem, now=now)
    return when


def forget(tx: Transaction, *, but: Collection[str], or_starting: str) -> None:
    query = """DELETE FROM kmv.reported_problem WHERE problem <> ALL(CAST(:kept AS text[]))
               AND NOT starts_with(problem, :prefix)"""
    execute(tx, query, kept=list(but), prefix=or_starting)
