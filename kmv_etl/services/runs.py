"""Run the job, and give up a run that hangs."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from kmv_etl.alerts.state import LEVELS
from kmv_etl.domain.errors import InvalidError, KmvError, NotFoundError
from kmv_etl.pipeline import demo, demo_settings, nightly
from kmv_etl.pipeline.job import Job
from kmv_etl.pipeline.mailing.deliver import Delivery, deliver
from kmv_etl.warehouse import alerts, health, models, runs


@dataclass(frozen=True)
class Published:
    run_id: int
    as_of: dt.date | None
    champion: models.Model
    counts: Counter[str]
    #: By severity, and then by rank.
    watchlist: pd.DataFrame
    #: How many findings of each check are new, the most frequent first.
    findings: pd.Series
    deliveries: list[Delivery]


def run(
    job: Job,
    folder: Path | None = None,
    from_date: dt.date | None = None,
    to_date: dt.date | None = None,
) -> Published:
    if from_date and to_date and from_date > to_date:
        raise InvalidError.naming("{from_date} {a} is after {to_date} {b}.", a=from_date, b=to_date)
    folder = folder and folder.resolve()
    demo.make_room(job, folder)
    return publish(job, "manual", folder, from_date, to_date)


def publish(
    job: Job,
    kind: str,
    folder: Path | None = None,
    from_date: dt.date | None = None,
    to_date: dt.date | None = None,
) -> Published:
    """Run every step, and send the mail."""
    job = demo_settings.with_its_settings(job)
    try:
        run_id = nightly.run(job, folder, from_date, to_date, kind)
    finally:
        # Mail from earlier runs does not wait for this one to succeed.
        deliveries = deliver(job)
    return summary(job, run_id, deliveries)


def summary(job: Job, run_id: int, deliveries: list[Delivery]) -> Published:
    with job.warehouse.snapshot() as tx:
        found = health.new_findings(tx, run_id).groupby("check_name", sort=False)["findings"].sum()
        champion, counts = models.of_run(tx, run_id)[0], runs.counts(tx, run_id)
        as_of, watchlist = runs.head(tx).as_of, alerts.watchlist(tx)
    levels = watchlist["severity"].map(LEVELS).astype(float)
    watchlist = watchlist.loc[levels.sort_values(ascending=False, kind="stable").index]
    return Published(run_id, as_of, champion, counts, watchlist, found, deliveries)


def abandon(job: Job, run_id: int) -> None:
    """Abandon an open run at once, even while a step that hangs is holding it."""
    with job.warehouse.transaction() as tx:
        found = [run.run_id for run in health.latest_runs(tx) if run.status == "running"]
        if found != [run_id]:
            other = f"Run {found[0]} is." if found else "No run is."
            raise NotFoundError(f"Run {run_id} is not open. {other}")
        runs.cut_off_steps(tx)
        if runs.abandon(tx, run_id, "An operator abandoned it.") is None:
            raise KmvError(f"Run {run_id} has just ended by itself.")
