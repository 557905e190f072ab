"""The whole job in one process. The DAGs call the same steps, one in each task."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from kmv_etl.domain.errors import KmvError, cause_of
from kmv_etl.pipeline.job import Job
from kmv_etl.pipeline.steps import STEPS
from kmv_etl.warehouse import runs


def run(
    job: Job,
    folder: Path | None = None,
    from_date: dt.date | None = None,
    to_date: dt.date | None = None,
    kind: str = "manual",
) -> int:
    """Run every step. The run's mail is then ready to `deliver`."""
    with open_run(job, kind, from_date, to_date) as run_id:
        run_steps(job, run_id, folder)
    return run_id


def run_steps(job: Job, run_id: int, folder: Path | None = None) -> None:
    shards: list[int] = []
    for step in STEPS:
        # Arrow's strings pay off on a load's many rows. On the small frames of the later steps,
        # where most strings are column names, they cost a third more than Python's.
        storage = "auto" if step.name in ("extract", "check") else "python"
        with pd.option_context("mode.string_storage", storage):
            if step.shards == "changed":
                for number, shard in enumerate(shards, start=1):
                    job.progress(f"Scoring: shard {number} of {len(shards)}")
                    step(job, run_id, shard)
            else:
                shards = step(job, run_id, folder) if step.reads_folder else step(job, run_id)


@contextmanager
def open_run(
    job: Job, kind: str, from_date: dt.date | None = None, to_date: dt.date | None = None
) -> Iterator[int]:
    """Open a run that lives as long as this process, and abandon it if the block fails."""
    with runs.open_in_process(job.warehouse, kind, from_date, to_date, job.actor) as run_id:
        try:
            yield run_id
        except BaseException as error:
            # If the database is what failed, the next run clears this one away.
            with suppress(KmvError):
                abandon(job, run_id, cause_of(error))
            raise


def abandon(job: Job, run_id: int, cause: str) -> None:
    with job.warehouse.transaction() as tx:
        runs.abandon(tx, run_id, cause)
