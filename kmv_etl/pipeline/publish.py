"""One last transaction: the summaries, the outbox, and the move that shows the run to readers."""

import pandas as pd

from kmv_etl.alerts import news
from kmv_etl.domain.errors import KmvError
from kmv_etl.pipeline import book, output_check, policy_log, rate_jumps, stale_rates
from kmv_etl.pipeline.compare import summarise
from kmv_etl.pipeline.job import Job
from kmv_etl.pipeline.mailing.digests import queue_digests
from kmv_etl.pipeline.steps import STEPS
from kmv_etl.quality import output
from kmv_etl.quality.counts import counting
from kmv_etl.warehouse import alerts, edfs, models, outbox, quality_results, runs, scores, work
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
        counts = runs.counts(tx, run_id)
        if counts["scores_added"] > _MANY_ROWS:
            scores.refresh_statistics(tx)
        runs.claim(tx, run_id, "publish", 0)
        summarise(tx, run)
        work.advance_pending(tx, run)

        head, before = runs.head(tx), alerts.watchlist(tx)
        chosen, published = (models.of_run(tx, one) for one in (run_id, head.run_id))
        book.restate(tx, run, head, job.settings)
        stale_rates.end_doubts(tx, run, chosen[0].profile)
        rate_jumps.record(tx, run, chosen[0].profile)
        with counting({}) as checked:
            # A run that changed no score is spared the start of Great Expectations.
            if changed := counts["scores_added"] or counts["scores_restated"]:
                output_check.check_scores(tx, run, head.run_id, chosen[0])
            runs.move_head(tx, run)
            after = alerts.watchlist(tx)
            if changed:
                output.count_coverage(before, after)
        quality_results.record(tx, run_id, checked)
        new_champion = bool(published) and chosen[0] != published[0]
        found = alerts.added_by(tx, run_id), alerts.open_alerts(tx), outbox.last_items(tx)
        setups = [edfs.setup_of(tx, one) for one in (head.run_id, run_id)]
        items = news.news(before, after, *found, new_champion, setups[0] not in (None, setups[1]))
        if published:
            actor = runs.started_by(tx, run_id) or job.actor
            policy_log.log_models(tx, actor, published, chosen)
            policy_log.log_edf_setup(tx, actor, *setups)
            policy_log.log_book_terms(tx, actor, head.run_id, run_id)
            policy_log.log_firms(tx, actor, head.run_id, run_id, before, after, items)
        listed = pd.concat([after, before[~before["firm_key"].isin(after["firm_key"])]])
        digests = queue_digests(job, tx, run, items, listed, after["firm_key"])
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
