"""What every step needs, and what makes a step safe to repeat."""

import functools
import getpass
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from kmv_etl.config.settings import Settings
from kmv_etl.domain.runs import Run
from kmv_etl.warehouse import runs, work
from kmv_etl.warehouse.database import Transaction, Warehouse
from kmv_etl.warehouse.schema import open_warehouse

Counts = Mapping[str, int]


def _quiet(_message: str) -> None:
    return None


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"


@dataclass(frozen=True)
class Job:
    settings: Settings
    warehouse: Warehouse
    #: Told what long work is doing.
    progress: Callable[[str], None] = _quiet
    #: Who is acting. Runs, and so their loads, are recorded under this name.
    actor: str = field(default_factory=_login_name)


def open_job(settings: Settings, progress: Callable[[str], None] = _quiet) -> Job:
    return Job(settings, open_warehouse(settings), progress)


@dataclass(frozen=True)
class StepContext:
    """What a step works with: the job, its transaction, the open run and its shard."""

    job: Job
    tx: Transaction
    run: Run
    shard: int


class AtomicStep(Protocol):
    def __call__(self, job: Job, run_id: int, shard: int = 0, **options: Any) -> None: ...


def step(name: str) -> Callable[[Callable[..., Counts]], AtomicStep]:
    """Run the function in one transaction that holds the run open and records the step as done.

    So a step happens whole or not at all, and a retry after success does nothing.
    """

    def decorate(body: Callable[..., Counts]) -> AtomicStep:
        @functools.wraps(body)
        def perform(job: Job, run_id: int, shard: int = 0, **options: Any) -> None:
            with job.warehouse.transaction() as tx:
                run = runs.hold(tx, run_id)
                if runs.claim(tx, run_id, name, shard):
                    counts = body(StepContext(job, tx, run, shard), **options)
                    runs.record(tx, run_id, name, shard, counts)

        return perform

    return decorate


def for_each_shard(job: Job, run_id: int, doing: str, perform: AtomicStep) -> None:
    with job.warehouse.transaction() as tx:
        shards = work.shards(tx, run_id)
    for shard in shards:
        job.progress(f"{doing}: shard {shard + 1} of {len(shards)}")
        perform(job, run_id, shard)
