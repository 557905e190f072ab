"""Stage the answers to queries on the bank's own database. One that fails costs only its rows."""

import datetime as dt
import hashlib
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import replace

import pandas as pd

from kmv_etl.config.queries import QueryOptions
from kmv_etl.domain.batch import ROW, Batch
from kmv_etl.domain.datasets import DATASETS, Dataset
from kmv_etl.domain.errors import InputError, UsageError
from kmv_etl.pipeline.job import Counts, Job, StepContext, step
from kmv_etl.pipeline.loading import intake
from kmv_etl.sources.files import reader
from kmv_etl.warehouse import pulls, source_database

_OVERLAP_DAYS = 14
#: These arrive, or are revised, months after their date.
_LONG_OVERLAP_DAYS = {"statements": 400, "indicators": 400, "defaults": 400, "exposures": 62}


def origin_of(dataset: str) -> str:
    return f"queries.{dataset}"


def dataset_of(name: str) -> Dataset:
    if name not in DATASETS:
        raise UsageError(f"[queries.{name}]: no such data set. Choose from {', '.join(DATASETS)}")
    return DATASETS[name]


def run_query(job: Job, run_id: int, dataset: Dataset) -> None:
    step(f"query {dataset.name}")(_query)(job, run_id, dataset=dataset)


def batches(
    dataset: Dataset,
    options: QueryOptions,
    since: dt.date,
    known_firms: Collection[str],
    size: int | None = None,
) -> Iterator[Batch]:
    """Raises `QueryError`, perhaps after some batches, which are then void."""
    source, before = origin_of(dataset.name), 0
    with closing(source_database.frames(options, since, size)) as frames:
        for frame in frames:
            try:
                batch = reader.tidy(frame, dataset, options.reading, source, known_firms)
            except (InputError, UsageError) as error:
                cause = str(error).replace(f"[files.{dataset.name}]", f"[{source}]")
                # Of the reader's settings a query has only `scale`: the SQL does the rest.
                if "scale" not in cause:
                    cause = f"{cause.partition('. Set ')[0]}. Name and type the columns in the SQL"
                raise source_database.QueryError(cause.removeprefix(source).lstrip(",: ")) from None
            yield replace(batch, rows=batch.rows.assign(**{ROW: batch.rows[ROW] + before}))
            before += len(frame)


def _query(context: StepContext, dataset: Dataset) -> Counts:
    options, origin = context.job.settings.queries[dataset.name], origin_of(dataset.name)
    known = intake.known_firms(context.tx, context.run.run_id)
    # A new firm needs its whole history, and so does every firm after the query has changed.
    asked = [options.model_dump_json(), *(sorted(known) if dataset.per_firm else ())]
    digest = hashlib.sha256("\n".join(asked).encode()).hexdigest()
    since = options.start
    if newest := pulls.pulled_through(context.tx, origin, digest):
        usual = _LONG_OVERLAP_DAYS.get(dataset.name, _OVERLAP_DAYS)
        overlap = usual if options.overlap_days is None else options.overlap_days
        since = max(since, newest - dt.timedelta(overlap))
    days = []

    def noting_days() -> Iterator[Batch]:
        for batch in batches(dataset, options, since, known):
            if dataset.dated_by:
                days.append(batch.rows[dataset.dated_by].max())
            yield batch

    outcome = {"vendor": origin, "item": "", "dataset": dataset.name}
    try:
        with context.tx.begin_nested():
            rows = intake.stage(context, dataset.name, origin, origin, noting_days(), digest)
    except source_database.QueryError as error:
        rows = 0
        outcome |= {"status": "failed", "detail": str(error)}
    else:
        outcome |= {
            "status": "ok" if rows else "empty",
            "detail": f"{dataset.name}: {rows}" if rows else "no rows",
            "newest": pd.Series(days, dtype="datetime64[s]").max(),
        }
    failed = intake.record_outcomes(context, pd.DataFrame([outcome]))
    return {"rows_read": rows, "pulls_failed": failed}
