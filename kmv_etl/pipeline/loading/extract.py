"""Read the sources, and stage their rows for the gate.

Where two give the same fact the later load wins, so the order is vendors, queries, files.
Firms come before all else, so that a new one is pulled in the run that brings it.
"""

from pathlib import Path

from kmv_etl.domain.datasets import DATASETS, FIRMS, STATEMENTS, Dataset
from kmv_etl.domain.errors import InputError
from kmv_etl.pipeline.job import Counts, Job, StepContext, step
from kmv_etl.pipeline.loading import intake, queries
from kmv_etl.pipeline.loading.folder import look_over, read_folder
from kmv_etl.pipeline.loading.refusal import RefusedError, keeping_refusals
from kmv_etl.warehouse import facts, findings, pulls, runs, staging
from kmv_etl.warehouse.database import Transaction


def extract(job: Job, run_id: int, folder: Path | None = None) -> None:
    """Stage what the vendors and queries give, and `folder` or else the watched folder's news."""
    settings, watched, chosen = job.settings, folder is None, {}
    if settings.vendors:
        # A run with no vendor does not pay for an HTTP client's imports.
        from kmv_etl.pipeline.loading.pull import pull_vendors
        from kmv_etl.sources.vendors.registry import configure

        chosen = configure(settings.vendors)
    queried = [queries.dataset_of(name) for name in settings.queries]
    folder = folder or settings.input
    if folder and not folder.is_dir():
        raise InputError(f"The input folder {folder} does not exist.")
    with job.warehouse.transaction() as tx:
        # The statements run keeps off prices, unless it is the first and needs them too.
        narrow = runs.hold(tx, run_id).kind == "statements" and runs.head(tx).run_id
    rest = [STATEMENTS] if narrow else [d for d in DATASETS.values() if d is not FIRMS]

    with keeping_refusals(job, run_id):
        if FIRMS in queried:
            queries.run_query(job, run_id, FIRMS)
        if folder:
            _read_firms(job, run_id, folder=folder, watched=watched)
        if chosen:
            pull_vendors(job, run_id, chosen, [dataset.name for dataset in rest])
        for dataset in rest:
            if dataset in queried:
                queries.run_query(job, run_id, dataset)
        if folder:
            in_folder = rest if watched else [d for d in DATASETS.values() if d is not FIRMS]
            _read_files(job, run_id, folder=folder, datasets=in_folder, watched=watched)
        if chosen or queried:
            _refuse_if_nothing_came(job, run_id)


@step("read firms")
def _read_firms(context: StepContext, folder: Path, watched: bool) -> Counts:
    counts = read_folder(context, folder, [FIRMS], watched)
    if watched:
        findings.resolve_all(context.tx, context.run.run_id, "ignored_file")
    look_over(context, folder, watched)
    return counts


@step("read files")
def _read_files(
    context: StepContext, folder: Path, datasets: list[Dataset], watched: bool
) -> Counts:
    counts = read_folder(context, folder, datasets, watched)
    if watched:
        names = [dataset.name for dataset in (FIRMS, *datasets)]
        findings.resolve_refused_files(context.tx, context.run.run_id, names)
    return counts


def _all_unlisted(tx: Transaction, run_id: int) -> bool:
    """This run's firms count too, though the gate has yet to store them."""
    from kmv_etl.pipeline.loading.pull import firms_to_be

    listed = firms_to_be(tx, run_id)["listed"].astype("boolean").fillna(True)
    return len(listed) > 0 and not listed.any()


def _refuse_if_nothing_came(job: Job, run_id: int) -> None:
    """The gate would say that a data set is missing, but could not say why."""
    with job.warehouse.transaction() as tx:
        staged = staging.datasets(tx, run_id)
        missing = [
            name for name in facts.essential(tx) if not (name in staged or facts.has_any(tx, name))
        ]
        if missing and _all_unlisted(tx, run_id):
            # Unless a vendor has failed them, the gate decides whether they need statements.
            failed = len(pulls.without_rows(tx, run_id, STATEMENTS.name))
            missing = [name for name in missing if name == STATEMENTS.name and failed]
        if not missing:
            return
        tried = pulls.without_rows(tx, run_id, missing[0])
    lack = f"No {missing[0]} have been loaded, and nothing can be scored without them."
    if len(tried):
        vendor, item, status, detail = tried.iloc[0]
        verb = "failed" if status == "failed" else "gave no rows"
        more = f" bi.vendor_pulls has all {len(tried):,} outcomes." if len(tried) > 1 else ""
        outcome = intake.describe_outcome(vendor, item, detail).rstrip(".")
        cause = f"{lack} The source {verb}: {outcome}.{more}"
        raise RefusedError(missing[0], "missing_file", cause)
    if job.settings.vendors and missing[0] in ("prices", "statements"):
        needs = "a ticker" if missing[0] == "prices" else "a cik"
        cause = (
            f"{lack} No vendor was asked for any: that takes a vendor of {missing[0]} in "
            f"kmv.toml, and a firm with {needs}. Or give a folder with {missing[0]}.csv."
        )
        raise RefusedError(missing[0], "missing_file", cause)
