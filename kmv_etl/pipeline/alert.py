"""Record the alert events of a run's new and restated days."""

import datetime as dt

import pandas as pd

from kmv_etl.alerts import events, policy
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.pipeline.job import Counts, Job, StepContext, for_each_shard, step
from kmv_etl.warehouse import alerts, facts, models, results, runs, scores, work


def alert(job: Job, run_id: int) -> None:
    for_each_shard(job, run_id, "Applying alert rules", _alert)


@step("alert")
def _alert(context: StepContext) -> Counts:
    tx, run = context.tx, context.run
    assert run.as_of and run.load_id is not None
    since = work.shard(tx, run.run_id, context.shard)
    keys = since.index.tolist()
    published = runs.head(tx).as_of
    next_day = published + dt.timedelta(1) if published else BEGINNING

    stored = alerts.policies(tx, keys)
    terms = policy.wanted(facts.firms(tx, keys), context.job.settings.alerts)
    policies = policy.revise(stored, terms, next_day)
    results.restate(tx, results.POLICY, run.run_id, stored, policies)

    # A firm with nothing new is looked at too: a day without a price can be an event.
    since = since.fillna(pd.Timestamp(next_day)).clip(upper=pd.Timestamp(next_day))
    since = since[since <= pd.Timestamp(run.as_of)]
    if since.empty:
        return {}
    champion = models.of_run(tx, run.run_id)[0]
    first = since - pd.Timedelta(days=events.LOOKBACK_DAYS)
    history = scores.with_prices(
        tx, run.run_id, champion.model_id, run.load_id, first, events.INPUTS, run.as_of
    )
    earlier, defaults = alerts.last_events_before(tx, since), facts.read(tx, "defaults", keys)
    fresh = events.events(history, since, run.as_of, policies, earlier, defaults)
    changed = results.restate(tx, results.ALERT, run.run_id, alerts.events_since(tx, since), fresh)
    return {"alert_events": changed}
