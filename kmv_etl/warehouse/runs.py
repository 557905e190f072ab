"""The life of a run: opened, worked on in steps, then published or abandoned.

The lock is the run's own row, because a database lock cannot span Airflow tasks.
"""

import datetime as dt
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass

from kmv_etl.domain.errors import BusyError, KmvError, NotFoundError
from kmv_etl.domain.runs import Run
from kmv_etl.warehouse import heartbeat, locks, results
from kmv_etl.warehouse.database import (
    DatabaseError,
    Transaction,
    Warehouse,
    execute,
    savepoint,
    scalar,
    sql,
)
from kmv_etl.warehouse.run_lock import RunLock

_RUN = "run_id, kind, from_date, to_date, through, as_of, load_id, market_day, defaults_through"


@dataclass(frozen=True)
class Head:
    """The last publication. Before the first, the ids are 0."""

    run_id: int
    load_id: int
    as_of: dt.date | None
    market_day: dt.date | None
    defaults_through: dt.date | None


def head(tx: Transaction) -> Head:
    query = """SELECT run_id, h.load_id, h.as_of, market_day, defaults_through
               FROM kmv.head h LEFT JOIN kmv.run USING (run_id)"""
    return Head(*execute(tx, query).one())


@contextmanager
def open_in_process(
    warehouse: Warehouse,
    kind: str,
    from_date: dt.date | None,
    to_date: dt.date | None,
    by: str | None = None,
) -> Iterator[int]:
    """Open a run that lives only as long as this process."""
    with closing(RunLock(warehouse)) as run_lock:
        with warehouse.transaction() as tx:
            run_id = begin(tx, kind, from_date, to_date, by=by)
            # Before the commit, so that nobody sees the run without it.
            run_lock.hold(run_id)
        with heartbeat.beating(warehouse, run_id, run_lock.keep_alive):
            yield run_id


def begin(
    tx: Transaction,
    kind: str,
    from_date: dt.date | None,
    to_date: dt.date | None,
    dag_run: str | None = None,
    by: str | None = None,
) -> int:
    """Open a run, after clearing away one that has died."""
    locks.take(tx, locks.OPENING)
    other = heartbeat.of_open_run(tx)
    if other and dag_run and other.dag_run == dag_run:
        return other.run_id
    if other and not other.dead(heartbeat.now(tx)):
        raise BusyError(
            f"Run {other.run_id} ({other.dag_run or 'command line'}) has been open since "
            f"{other.started_at:%Y-%m-%d %H:%M %Z}. Try again when it has finished."
        )
    if other:
        clear_away(tx, other)
    run_id: int = scalar(
        tx,
        """INSERT INTO kmv.run (kind, from_date, to_date, dag_run, started_by)
           VALUES (:kind, :from_date, :to_date, :dag_run, :by) RETURNING run_id""",
        kind=kind,
        from_date=from_date,
        to_date=to_date,
        dag_run=dag_run,
        by=by,
    )
    # Not now(), as this transaction may have waited for its turn.
    query = "INSERT INTO kmv.pulse (run_id, beat_at) VALUES (:id, clock_timestamp())"
    execute(tx, query, id=run_id)
    return run_id


def clear_away(tx: Transaction, dead: heartbeat.Heartbeat) -> None:
    # The server may not know for hours that a step's machine is gone. Another role's step
    # cannot be cut off, and is waited for.
    with suppress(DatabaseError), savepoint(tx):
        cut_off_steps(tx)
    if not dead.dag_run:
        abandon(tx, dead.run_id, "Its process ended before it finished.")
    elif abandon(tx, dead.run_id, "It fell silent, and gave way to the next run."):
        execute(tx, "UPDATE kmv.run SET gave_way = true WHERE run_id = :id", id=dead.run_id)


def hold(tx: Transaction, run_id: int, *, alone: bool = False) -> Run:
    """Keep the run open until this transaction ends. `alone` also waits for its other steps."""
    lock = "UPDATE" if alone else "SHARE"
    query = f"SELECT status, {_RUN} FROM kmv.run WHERE run_id = :id FOR {lock}"
    status, *fields = execute(tx, query, id=run_id).one()
    if status != "running":
        raise KmvError(f"Run {run_id} is over ({status}). Start a new run, not a step of this one.")
    return Run(*fields)


def published(tx: Transaction, run_id: int | None) -> Run:
    """The latest, if no id is given."""
    query = f"SELECT {_RUN} FROM kmv.run WHERE run_id = :id AND status = 'published'"
    row = execute(tx, query, id=head(tx).run_id if run_id is None else run_id).one_or_none()
    if row is None:
        which = "No run" if run_id is None else f"No run {run_id}"
        raise NotFoundError(f"{which} has been published. bi.runs lists them all.")
    return Run(*row)


def status(tx: Transaction, run_id: int) -> str:
    return str(scalar(tx, "SELECT status FROM kmv.run WHERE run_id = :id", id=run_id))


def started_by(tx: Transaction, run_id: int) -> str | None:
    who: str | None = scalar(tx, "SELECT started_by FROM kmv.run WHERE run_id = :id", id=run_id)
    return who


def open_for(tx: Transaction, dag_run: str) -> int | None:
    query = "SELECT run_id FROM kmv.run WHERE status = 'running' AND dag_run = :dag_run"
    run_id: int | None = scalar(tx, query, dag_run=dag_run)
    return run_id


def kinds_with_firms(tx: Transaction) -> set[str]:
    """The kinds of the runs that have stored firms."""
    query = """SELECT DISTINCT kind FROM kmv.run JOIN kmv.load USING (run_id)
               WHERE dataset = 'firms' AND stored > 0 AND origin <> 'retraction'"""
    return set(execute(tx, query).scalars())


def claim(tx: Transaction, run_id: int, step: str, shard: int) -> bool:
    """False if the step is done. A second worker on the same step waits here for the first."""
    query = """INSERT INTO kmv.step (run_id, step, shard) VALUES (:id, :step, :shard)
               ON CONFLICT DO NOTHING"""
    return execute(tx, query, id=run_id, step=step, shard=shard).rowcount == 1


def record(tx: Transaction, run_id: int, step: str, shard: int, counts: Mapping[str, int]) -> None:
    execute(
        tx,
        """UPDATE kmv.step SET counts = :counts, finished_at = clock_timestamp()
           WHERE (run_id, step, shard) = (:id, :step, :shard)""",
        id=run_id,
        step=step,
        shard=shard,
        counts=json.dumps({name: int(count) for name, count in counts.items()}),
    )


def done(tx: Transaction, run_id: int, step: str) -> set[int]:
    query = "SELECT shard FROM kmv.step WHERE run_id = :id AND step = :step"
    return set(execute(tx, query, id=run_id, step=step).scalars())


def counts(tx: Transaction, run_id: int) -> Counter[str]:
    total: Counter[str] = Counter()
    for step in execute(tx, "SELECT counts FROM kmv.step WHERE run_id = :id", id=run_id).scalars():
        total.update(step)
    return total


def move_head(tx: Transaction, run: Run) -> None:
    """Make the run's results the ones that readers see, once this transaction commits."""
    execute(
        tx,
        "UPDATE kmv.head SET run_id = :id, load_id = :load_id, as_of = :as_of",
        id=run.run_id,
        load_id=run.load_id,
        as_of=run.as_of,
    )


def finish(tx: Transaction, run_id: int, status: str, error: str | None = None) -> None:
    execute(
        tx,
        """UPDATE kmv.run SET status = :status, error = :error, counts = :counts,
                              finished_at = clock_timestamp() WHERE run_id = :id""",
        id=run_id,
        status=status,
        error=error,
        counts=json.dumps(counts(tx, run_id)),
    )
    for table in ("staged", "work", "pulse"):
        execute(tx, f"DELETE FROM kmv.{table} WHERE run_id = :id", id=run_id)


def abandon(tx: Transaction, run_id: int, cause: str) -> str | None:
    """Take back an open run's results, and return the cause that is recorded.

    Facts that passed the gate stay, to be scored by the next run.
    """
    query = "SELECT status FROM kmv.run WHERE run_id = :id FOR UPDATE"
    if scalar(tx, query, id=run_id) != "running":
        return None
    results.take_back(tx, run_id)
    error = scalar(tx, "SELECT error FROM kmv.pulse WHERE run_id = :id", id=run_id)
    finish(tx, run_id, "failed", error or cause)
    return str(error or cause)


def cut_off_steps(tx: Transaction) -> None:
    """End the sessions that hold the open run, and so roll back the steps that they are in."""
    execute(tx, sql("queries/runs/cut_off_steps"))
