"""One last transaction: the summaries, the outbox, and the move that shows the run to readers."""

import datetime as dt

from kmv_etl.alerts import news
from kmv_etl.alerts.change import RECALL_DAYS
from kmv_etl.domain.errors import KmvError
from kmv_etl.pipeline import stale_rates
from kmv_etl.pipeline.compare import summarise
from kmv_etl.pipeline.job import Job
from kmv_etl.pipeline.mailing.digests import queue_digests
from kmv_etl.pipeline.steps import STEPS
from kmv_etl.warehouse import alerts, models, outbox, runs, scores, work
from kmv_etl.warehouse.database import Transaction

_MANY_ROWS = 200_000


def publish(job: Job, run_id: int) -> None:
    job.progress("Publishing")
    with job.warehouse.transaction() as tx:
        if runs.status(tx, run_id) == "published":
            return
        run = runs.hold(tx, run_id, alone=True)
        _require_every_shard(tx, run_id)
        assert run.as_of
        if runs.counts(tx, run_id)["scores_added"] > _MANY_ROWS:
            scores.refresh_statistics(tx)
        runs.claim(tx, run_id, "publish", 0)
        summarise(tx, run)
        work.advance_pending(tx, run)

        last_mailed, before = runs.head(tx).as_of or run.as_of, alerts.watchlist(tx)
        stale_rates.end_doubts(tx, run, models.of_run(tx, run_id)[0].profile)
        runs.move_head(tx, run)
        after = alerts.watchlist(tx)
        added = alerts.added_after(tx, run_id, news.oldest_day(last_mailed))
        mailed = outbox.items_after(tx, last_mailed - dt.timedelta(RECALL_DAYS))
        digests = queue_digests(job, tx, run, news.news(before, after, added, mailed), after)

        runs.record(tx, run_id, "publish", 0, {"digests": digests})
        runs.finish(tx, run_id, "published")


def _require_every_shard(tx: Transaction, run_id: int) -> None:
    """A task that someone marked as a success in Airflow must not publish half a run."""
    if not runs.done(tx, run_id, "plan"):
        raise KmvError(f"Run {run_id} has not finished plan for shard 0.")
    for step in (step for step in STEPS if step.shards):
        shards = work.shards(tx, run_id, to_score=step.shards == "changed")
        if missing := set(shards) - runs.done(tx, run_id, step.name):
            raise KmvError(f"Run {run_id} has not finished {step.name} for shard {min(missing)}.")
