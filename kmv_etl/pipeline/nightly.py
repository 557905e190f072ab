"""The whole job in one process. The DAGs call the same steps, one in each task."""

import datetime as dt
from contextlib import suppress
from pathlib import Path

from kmv_etl.domain.errors import KmvError, cause_of
from kmv_etl.pipeline.alert import alert
from kmv_etl.pipeline.checking.check import check
from kmv_etl.pipeline.compare import compare
from kmv_etl.pipeline.job import Job
from kmv_etl.pipeline.loading.extract import extract
from kmv_etl.pipeline.plan import plan
from kmv_etl.pipeline.publish import publish
from kmv_etl.pipeline.score import score
from kmv_etl.warehouse import runs


def run(
    job: Job,
    folder: Path | None = None,
    from_date: dt.date | None = None,
    to_date: dt.date | None = None,
    kind: str = "manual",
) -> int:
    """Load, check, score, compare, alert and publish. Its mail is then ready to `deliver`."""
    with runs.open_in_process(job.warehouse, kind, from_date, to_date) as run_id:
        try:
            extract(job, run_id, folder)
            check(job, run_id)
            shards = plan(job, run_id)
            for number, shard in enumerate(shards, start=1):
                job.progress(f"Scoring: shard {number} of {len(shards)}")
                score(job, run_id, shard)
            compare(job, run_id)
            alert(job, run_id)
            publish(job, run_id)
        except BaseException as error:
            # If the database is what failed, the next run clears this one away.
            with suppress(KmvError):
                abandon(job, run_id, cause_of(error))
            raise
    return run_id


def abandon(job: Job, run_id: int, cause: str) -> None:
    with job.warehouse.transaction() as tx:
        runs.abandon(tx, run_id, cause)
