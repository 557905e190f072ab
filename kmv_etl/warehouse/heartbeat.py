"""The open run's signs of life: a heartbeat, and for a run in one process also its run lock."""

import datetime as dt
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from kmv_etl.domain.errors import KmvError
from kmv_etl.warehouse import locks
from kmv_etl.warehouse.database import Transaction, Warehouse, execute, scalar, sql

BEAT_SECONDS = 10
DEAD_AFTER = dt.timedelta(seconds=90)


@dataclass(frozen=True)
class Heartbeat:
    run_id: int
    dag_run: str | None
    started_at: dt.datetime
    beat_at: dt.datetime
    retry_at: dt.datetime | None
    #: No task of the DAG run is at work, so its silence may be a wait for Airflow.
    between_tasks: bool
    process_gone: bool

    def dead(self, now: dt.datetime) -> bool:
        expected = max(self.beat_at, self.retry_at or self.beat_at)
        return self.process_gone or now - expected > DEAD_AFTER


def of_open_run(tx: Transaction) -> Heartbeat | None:
    """Not for use in a snapshot, as locks are always seen as they are now."""
    row = execute(tx, sql("queries/runs/open_run"), key=locks.ALIVE).one_or_none()
    # A run that ended well while the query ran has let go of its lock too.
    query = "SELECT status = 'running' FROM kmv.run WHERE run_id = :id"
    return Heartbeat(*row) if row and scalar(tx, query, id=row.run_id) else None


def now(tx: Transaction) -> dt.datetime:
    when: dt.datetime = scalar(tx, "SELECT clock_timestamp()")
    return when


def beat(
    tx: Transaction,
    run_id: int,
    *,
    tasks: int = 0,
    error: str | None = None,
    retry_in: dt.timedelta | None = None,
) -> None:
    """`tasks` is 1 as one begins and -1 as it ends. `error` is for whoever abandons the run."""
    execute(
        tx,
        """UPDATE kmv.pulse SET beat_at = now(), tasks = tasks + :tasks,
                  error = coalesce(:error, error),
                  retry_at = coalesce(now() + CAST(:retry_in AS interval), retry_at)
           WHERE run_id = :id""",
        id=run_id,
        tasks=tasks,
        error=error,
        retry_in=retry_in,
    )


@contextmanager
def beating(
    warehouse: Warehouse, run_id: int, also: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Beat from a thread until the block ends, and call `also` before each beat."""
    done = threading.Event()

    def keep_beating() -> None:
        while not done.wait(BEAT_SECONDS):
            with suppress(KmvError):
                also()
            with suppress(KmvError), warehouse.transaction() as tx:
                beat(tx, run_id)

    threading.Thread(target=keep_beating, name="heartbeat", daemon=True).start()
    try:
        yield
    finally:
        done.set()
