"""Score one shard of firms under every profile, and give each its EDF."""

from collections import Counter

from kmv_etl.domain.scores import Status
from kmv_etl.model import history
from kmv_etl.pipeline import edf, stale_rates
from kmv_etl.pipeline.job import Counts, StepContext, step
from kmv_etl.warehouse import edfs, facts, models, results, scores, work


@step("score")
def score(context: StepContext) -> Counts:
    tx, run = context.tx, context.run
    assert run.through and run.load_id is not None
    since = work.shard(tx, run.run_id, context.shard).dropna()
    chosen = models.of_run(tx, run.run_id)
    known = facts.for_model(tx, since, edf.lookback_days(chosen), run.through, run.load_id)
    counts: Counter[str] = Counter()
    shard, setup = edf.Shard(known, since), edfs.setup_of(tx, run.run_id)
    assert setup
    for model in chosen:
        fresh = history.score(known, model.profile, since)
        added, restated = scores.restate(
            tx, run.run_id, model.model_id, model.champion, since, run.through, fresh
        )
        counts.update(scores_added=added, scores_restated=restated)
        if model.champion:
            counts["firms_scored"] = fresh.loc[fresh["status"] == Status.OK, "firm_key"].nunique()
            stale_rates.record(tx, run.run_id, fresh, known.firms)
        shard.see(model, fresh)
        del fresh
    results.restate(tx, results.EDF, run.run_id, *shard.rows(tx, run, setup))
    return counts
