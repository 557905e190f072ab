"""Give up a run that hangs."""

from kmv_etl.domain.errors import KmvError, UsageError
from kmv_etl.pipeline.job import Job
from kmv_etl.warehouse import health, runs


def cut_short(job: Job, run_id: int) -> None:
    """Abandon an open run at once, even while a step that hangs is holding it."""
    with job.warehouse.transaction() as tx:
        found = [run.run_id for run in health.latest_runs(tx) if run.status == "running"]
        if found != [run_id]:
            other = f"Run {found[0]} is." if found else "No run is."
            raise UsageError(f"Run {run_id} is not open. {other}")
        runs.cut_off_steps(tx)
        if runs.abandon(tx, run_id, "An operator abandoned it.") is None:
            raise KmvError(f"Run {run_id} has just ended by itself.")
