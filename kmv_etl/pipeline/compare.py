"""Refresh the comparisons by year and by crisis that a run's scores can have moved."""

import numpy as np
import pandas as pd

from kmv_etl.domain.datasets import UNCLASSIFIED
from kmv_etl.domain.runs import BEGINNING, Run
from kmv_etl.model import comparisons as figures
from kmv_etl.pipeline.job import Counts, Job, StepContext, for_each_shard, step
from kmv_etl.warehouse import comparisons, facts, models, results, runs, scores, work
from kmv_etl.warehouse.database import Transaction


def compare(job: Job, run_id: int) -> None:
    for_each_shard(job, run_id, "Comparing years and crises", _compare)


@step("compare")
def _compare(context: StepContext) -> Counts:
    tx, run_id = context.tx, context.run.run_id
    since = work.shard(tx, run_id, context.shard)
    if facts.changed_since(tx, "crises", runs.head(tx).load_id):
        since[:] = pd.Timestamp(BEGINNING)
    keys = since.index.tolist()
    failed = _failed(tx, keys, context.run)
    # A default bears on every crisis, whatever its date, and so does its retraction.
    retracted = _failed(tx, keys, runs.head(tx)) - failed
    stored = comparisons.firm_crises(tx, sorted(failed))
    misjudged = set(stored.loc[stored["recovered_on"].notna(), "firm_key"])
    since[since.index.isin(retracted | misjudged)] = pd.Timestamp(BEGINNING)
    since = since.dropna()
    if since.empty:
        return {}
    crises = facts.crises(tx)
    years = comparisons.firm_years(tx, int(since.dt.year.min()) - 1, since.index.tolist())
    # Each firm's history is read from the start of its year, or of a crisis that is still open.
    # A year that only gains days needs only those.
    first = since.dt.to_period("Y").dt.start_time.astype("datetime64[s]")
    first = first.mask(first.index.isin(_so_far(years, since)["firm_key"]), since)
    for start, end in crises[["start", "end"]].itertuples(index=False):
        first[since <= end + figures.CRISIS_MARGIN] = first.clip(upper=end)
        first[since <= end] = first.clip(upper=start - figures.CRISIS_MARGIN)
    champion = models.of_run(tx, run_id)[0]
    history = scores.read(tx, run_id, champion.model_id, first, ["dd"])
    return {
        "firm_years_changed": _years(tx, run_id, since, history, years),
        "firm_crises_changed": _crises(tx, run_id, since, history, crises, failed),
    }


def _failed(tx: Transaction, keys: list[int], run: Run | runs.Head) -> set[int]:
    """The firms with a default on record, as far as that run knows."""
    last = run.defaults_through or run.as_of
    if last is None or run.load_id is None:
        return set()
    return set(
        facts.read(tx, "defaults", keys, last=last, load_id=run.load_id)["firm_key"].tolist()
    )


def _so_far(years: pd.DataFrame, since: pd.Series) -> pd.DataFrame:
    """The stored years in which a firm's day falls after their last score."""
    day = since.reindex(years["firm_key"]).set_axis(years.index)
    return years[(years["year"] == day.dt.year) & (years["date"] < day)]


def _years(
    tx: Transaction, run_id: int, since: pd.Series, history: pd.DataFrame, stored: pd.DataFrame
) -> int:
    def years_on(rows: pd.DataFrame) -> pd.Series:
        return rows["date"].dt.year - since.dt.year.reindex(rows["firm_key"]).to_numpy()

    # The year before supplies its last DD, from which the change is measured.
    eve, so_far = stored[years_on(stored) == -1], _so_far(stored, since)
    counted = so_far.set_index("firm_key")["date"].reindex(history["firm_key"]).to_numpy()
    new = history[(years_on(history) >= 0) & ~(history["date"] <= counted)]
    days = pd.concat([eve, so_far, new], join="inner").sort_values("firm_key", kind="stable")
    fresh = figures.with_earlier_days(figures.firm_years(days), so_far)
    return results.restate(
        tx, results.FIRM_YEAR, run_id, stored[years_on(stored) >= 0], fresh[years_on(fresh) >= 0]
    )


def _crises(
    tx: Transaction,
    run_id: int,
    since: pd.Series,
    history: pd.DataFrame,
    crises: pd.DataFrame,
    failed: set[int],
) -> int:
    def since_end(rows: pd.DataFrame) -> np.ndarray:
        """How long after the crisis the firm's first changed day comes."""
        ends = crises.set_index("name")["end"].reindex(rows["crisis"]).to_numpy()
        return np.asarray(since.reindex(rows["firm_key"]).to_numpy() - ends)

    stored = comparisons.firm_crises(tx, since.index.tolist())
    fresh = figures.crisis_comparison(
        history, crises[crises["end"] + figures.CRISIS_MARGIN >= since.min()], failed
    )
    # Of a crisis that is over, only the day of recovery and the year after can still change.
    over, key = stored[since_end(stored) > np.timedelta64(0)], ["firm_key", "crisis"]
    after = over[key].merge(fresh, how="left")["dd_after"].to_numpy()
    over = over.assign(
        dd_after=np.where(since_end(over) > figures.CRISIS_MARGIN, over["dd_after"], after)
    )
    settled = over["recovered_on"] < since.reindex(over["firm_key"]).to_numpy()
    recovered_on = over["recovered_on"].where(
        settled, figures.recovery_dates(over, history, failed)
    )
    fresh = fresh[since_end(fresh) <= figures.CRISIS_MARGIN].merge(over[key], how="left_anti")
    fresh = pd.concat([fresh, over.assign(recovered_on=recovered_on)])
    fresh = fresh.dropna(subset=["dd_before", "dd_during", "dd_after"], how="all")
    return results.restate(tx, results.FIRM_CRISIS, run_id, stored, fresh)


def summarise(tx: Transaction, run: Run) -> None:
    """Rewrite the summaries across firms. Called by the publishing transaction, before it moves."""
    counts, head = runs.counts(tx, run.run_id), runs.head(tx)
    regrouped = facts.changed_since(tx, "firms", head.load_id)
    redrawn = facts.changed_since(tx, "crises", head.load_id)
    sectors = facts.firms(tx).set_index("firm_key")["sector"].fillna(UNCLASSIFIED)
    if regrouped or counts["firm_years_changed"]:
        first = None if regrouped or redrawn else work.first_day(tx, run.run_id)
        year = (first or BEGINNING).year
        years = comparisons.firm_years(tx, year).join(sectors, on="firm_key")
        comparisons.replace_yearly_summary(tx, year, figures.yearly_summary(years))
    if regrouped or counts["firm_crises_changed"]:
        crises = comparisons.firm_crises(tx).join(sectors, on="firm_key")
        comparisons.replace_crisis_summary(tx, figures.crisis_summary(crises))
