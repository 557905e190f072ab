"""What a DAG run asked for. It is kept so that the work can be done again in another run."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

from kmv_etl.domain.errors import BusyError, UsageError
from kmv_etl.warehouse import heartbeat, locks, runs
from kmv_etl.warehouse.database import Transaction, execute, scalar


@dataclass(frozen=True)
class Request:
    dag_run: str
    kind: str
    from_date: dt.date | None = None
    to_date: dt.date | None = None
    by: str | None = None
    folder: Path | None = None


def begin(tx: Transaction, asked: Request) -> int:
    """Open the DAG run's run, or find the one that it has open."""
    run_id = runs.begin(tx, asked.kind, asked.from_date, asked.to_date, asked.dag_run, asked.by)
    if asked.folder:
        query = "UPDATE kmv.run SET input = :folder WHERE run_id = :id AND input IS NULL"
        execute(tx, query, id=run_id, folder=str(asked.folder))
    heartbeat.beat(tx, run_id)
    return run_id


def begin_again(tx: Transaction, asked: Request) -> int | None:
    """A run in place of one that gave way, with this task counted in. None if one has published.

    Shards start together, and only one of them may do the work.
    """
    locks.take(tx, locks.OPENING)
    own = heartbeat.of_open_run(tx)
    if own and own.dag_run == asked.dag_run and not own.between_tasks:
        if not own.dead(heartbeat.now(tx)):
            raise BusyError(f"Another task is at work on run {own.run_id}.")
        runs.clear_away(tx, own)
    query = "SELECT max(run_id) FROM kmv.run WHERE dag_run = :name"
    latest = scalar(tx, query, name=asked.dag_run)
    if runs.status(tx, latest) == "published":
        return None
    if not gave_way(tx, latest):
        require_not_abandoned(tx, latest)
    run_id = begin(tx, asked)
    heartbeat.beat(tx, run_id, tasks=1)
    return run_id


def require_not_abandoned(tx: Transaction, run_id: int) -> None:
    if runs.status(tx, run_id) == "failed":
        raise UsageError(f"Run {run_id} was abandoned. Trigger the DAG anew.")


def request_of(tx: Transaction, run_id: int) -> Request:
    query = """SELECT dag_run, kind, from_date, to_date, started_by, input FROM kmv.run
               WHERE run_id = :id"""
    dag_run, kind, first, last, by, folder = execute(tx, query, id=run_id).one()
    return Request(dag_run, kind, first, last, by, Path(folder) if folder else None)


def gave_way(tx: Transaction, run_id: int) -> bool:
    return bool(scalar(tx, "SELECT gave_way FROM kmv.run WHERE run_id = :id", id=run_id))
