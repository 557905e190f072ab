"""How a DAG run takes its turn among the others, and gets it back if it was taken for dead.

From the warehouse, a DAG run that waits for a free slot looks like one whose Airflow has died.
So it gives way to the next run, and makes up for that when its next task starts.
"""

import datetime as dt
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from kmv_etl.domain.errors import BusyError, KmvError, cause_of
from kmv_etl.pipeline import nightly
from kmv_etl.pipeline.job import Job
from kmv_etl.pipeline.scheduling.dag_defaults import RETRY_SECONDS
from kmv_etl.warehouse import dag_runs, heartbeat

_POLL_SECONDS = 2


def take_turn(job: Job, request: dag_runs.Request) -> int:
    """Open the run. It is refused only once the open one has shown that it is alive.

    Otherwise a run that is about to count as dead would cost a whole wait for Airflow's retry.
    """
    first: heartbeat.Heartbeat | None = None
    while True:
        try:
            with job.warehouse.transaction() as tx:
                return dag_runs.begin(tx, request)
        except BusyError:
            with job.warehouse.transaction() as tx:
                other = heartbeat.of_open_run(tx)
            first = first or other
            if other and other != first:
                raise
        _pause()


def _pause() -> None:
    time.sleep(_POLL_SECONDS)


@contextmanager
def at_work(job: Job, run_id: int) -> Iterator[None]:
    """A task's heartbeat. A failure leaves its cause, and the time by which a retry is due."""
    with job.warehouse.transaction() as tx:
        dag_runs.require_not_abandoned(tx, run_id)
        heartbeat.beat(tx, run_id, tasks=1)
    with _until_task_ends(job, run_id):
        yield


@contextmanager
def _until_task_ends(job: Job, run_id: int) -> Iterator[None]:
    cause, retry_in = None, None
    try:
        with heartbeat.beating(job.warehouse, run_id):
            yield
    except BaseException as error:
        cause = cause_of(error)
        # A signal is no Exception, and may mean that Airflow itself is stopping.
        retry_in = dt.timedelta(seconds=RETRY_SECONDS) if isinstance(error, Exception) else None
        raise
    finally:
        with suppress(KmvError), job.warehouse.transaction() as tx:
            heartbeat.beat(tx, run_id, tasks=-1, error=cause, retry_in=retry_in)


def gave_way(job: Job, run_id: int) -> bool:
    with job.warehouse.transaction() as tx:
        return dag_runs.gave_way(tx, run_id)


def make_up_for(job: Job, run_id: int) -> None:
    """Do all that the run was asked for in a new one, unless another of its tasks has.

    It is all done in this task, so that it cannot lose its turn to a wait again.
    """
    with job.warehouse.transaction() as tx:
        request = dag_runs.request_of(tx, run_id)
    while True:
        try:
            with job.warehouse.transaction() as tx:
                again = dag_runs.begin_again(tx, request)
        except BusyError:
            _pause()
            continue
        if again is None:
            return
        job.progress(f"Run {run_id} gave way while it waited. Run {again} does its work.")
        with _until_task_ends(job, again):
            return nightly.run_steps(job, again, request.folder)
