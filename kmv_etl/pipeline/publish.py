"""One last transaction: the move that shows the run to readers, with the mail that tells of it."""

import pandas as pd

from kmv_etl.alerts import news
from kmv_etl.domain.errors import KmvError
from kmv_etl.domain.runs import Run
from kmv_etl.pipeline import output_check, policy_log
from kmv_etl.pipeline.compare import summarise
from kmv_etl.pipeline.job import Job
from kmv_etl.pipeline.mailing.digests import queue_digests
from kmv_etl.pipeline.steps import STEPS
from kmv_etl.quality import output
from kmv_etl.quality.counts import counting
from kmv_etl.warehouse import (
    alerts,
    edfs,
    models,
    outbox,
    quality_results,
    retractions,
    runs,
    scores,
    work,
)
from kmv_etl.warehouse.database import Transaction

_MANY_ROWS = 200_000


def publish(job: Job, run_id: int) -> None:
    job.progress("Publishing")
    with job.warehouse.transaction() as tx:
        if runs.status(tx, run_id) == "published":
            return
        run = runs.hold(tx, run_id, alone=True)
        _require_every_step(tx, run_id)
        counts = runs.counts(tx, run_id)
        if counts["scores_added"] > _MANY_ROWS:
            scores.refresh_statistics(tx)
        runs.claim(tx, run_id, "publish", 0)
        summarise(tx, run)
        work.advance_pending(tx, run)

        last_run, before = runs.head(tx).run_id, alerts.watchlist(tx)
        with counting({}) as checked:
            # A run that changed no score is spared the start of Great Expectations.
            changed = bool(counts["scores_added"] or counts["scores_restated"])
            output_check.check(tx, run, last_run, changed)
            runs.move_head(tx, run)
            after = alerts.watchlist(tx)
            if changed:
                output.count_coverage(before, after)
        quality_results.record(tx, run_id, checked)
        runs.record(
            tx, run_id, "publish", 0, {"digests": _tell(job, tx, run, last_run, before, after)}
        )
        runs.finish(tx, run_id, "published")


def _tell(
    job: Job, tx: Transaction, run: Run, last_run: int, before: pd.DataFrame, after: pd.DataFrame
) -> int:
    """Log what the run changed, and queue the digests. `before` and `after` are the watch lists."""
    both = last_run, run.run_id
    published, chosen = (models.of_run(tx, one) for one in both)
    old, new = (edfs.setup_of(tx, one) for one in both)
    found = alerts.added_by(tx, run.run_id), alerts.open_alerts(tx), outbox.last_items(tx)
    new_champion = bool(published) and chosen[0] != published[0]
    last = runs.published(tx, last_run) if published else None
    since = (last.as_of, retractions.any_after(tx, last.load_id)) if last else (None, False)
    assert run.as_of
    items = news.news(
        before, after, *found, run.as_of, new_champion, old not in (None, new), *since
    )
    unmailed = news.by_new_terms(items, before, after, old != new)
    items = items.drop(unmailed.index, errors="ignore")
    if published:
        actor = runs.started_by(tx, run.run_id) or job.actor
        policy_log.log_models(tx, actor, published, chosen)
        policy_log.log_edf_setup(tx, actor, old, new)
        policy_log.log_book_terms(tx, actor, *both)
        policy_log.log_firms(tx, actor, *both, before, after, items)
    listed = pd.concat([after, before[~before["firm_key"].isin(after["firm_key"])]])
    return queue_digests(job, tx, run, items, unmailed, listed, after["firm_key"])


def _require_every_step(tx: Transaction, run_id: int) -> None:
    """A task that someone marked as a success in Airflow must not publish half a run."""
    names = [step.name for step in STEPS]
    for step in STEPS[names.index("plan") : -1]:
        shards = work.shards(tx, run_id, to_score=step.shards == "changed") if step.shards else [0]
        if missing := set(shards) - runs.done(tx, run_id, step.name):
            raise KmvError(f"Run {run_id} has not finished {step.name} for shard {min(missing)}.")
