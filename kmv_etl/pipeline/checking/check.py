"""Pass the staged rows through the gate, and store those that are new or differ.

It is one transaction, so nothing is kept from a run in which a file proves to be broken.
A broken batch from a vendor or a query costs only its own rows.
"""

from contextlib import nullcontext

import pandas as pd

from kmv_etl.domain.batch import FILES, QUARANTINE, Finding
from kmv_etl.domain.datasets import DATASETS, ESSENTIAL, FIRMS, PRICES, Dataset
from kmv_etl.pipeline.checking import backdating, other_firms, quarantine, review
from kmv_etl.pipeline.checking.admission import COUNTS, Admission
from kmv_etl.pipeline.job import Counts, Job, StepContext, step
from kmv_etl.pipeline.loading.refusal import BrokenBatchError, RefusedError, keeping_refusals
from kmv_etl.quality import coverage
from kmv_etl.quality.counts import CheckCounts, counting
from kmv_etl.warehouse import facts, findings, neighbours, quality_results, staging
from kmv_etl.warehouse.quarantine import clear_redelivered, datasets_held

#: At most this many of a refused batch's wrong rows are kept as findings.
_EXAMPLES = 200
#: These kinds of run score nothing, so they may fill a warehouse one data set at a time.
_STORING_ONLY = ("firms", "load", "retract")
#: Prices come last, because they are judged against everything else.
_IN_ORDER = sorted(DATASETS.values(), key=lambda dataset: dataset is PRICES)
#: What settles a file most of whose rows fail one check.
_REMEDIES = {
    "borrower_missing": "Name the column of borrowers with columns.counterparty_id",
    "unknown_firm": "Add the firms, or name the column of their codes with columns.firm_id",
    "conflicting_duplicate": "If the file has several kinds of row, choose one with where",
    "close_not_positive": "If that stands for no price, set missing.close",
    "rate_out_of_range": "If the rates are in percent, set scale.rate = 0.01",
    "rate_in_percent": "If the rates are in percent, set scale.rate = 0.01",
    "unreadable": "Check columns, decimal, date_order and missing",
}


def check(job: Job, run_id: int) -> None:
    with keeping_refusals(job, run_id), counting({}) as checked:
        try:
            _check(job, run_id, checked=checked)
        except RefusedError:
            with job.warehouse.transaction() as tx:
                quality_results.record(tx, run_id, checked)
            raise


@step("check")
def _check(context: StepContext, checked: CheckCounts) -> Counts:
    tx, run_id = context.tx, context.run.run_id
    loads = staging.loads(tx, run_id)
    tallies, touched = [], pd.Series(dtype="datetime64[s]")
    waiting = datasets_held(tx) | set(loads["dataset"])
    for dataset in _IN_ORDER:
        if dataset.name in waiting:
            own = loads[loads["dataset"] == dataset.name]
            admission, tally = _admit_unless_broken(context, dataset, own, touched)
            for readmission in quarantine.readmissions(context, dataset):
                tallies.append(admission.readmit(readmission))
            tallies, touched = [*tallies, tally], admission.touched
        if dataset is FIRMS:
            other_firms.stage_due(context)
            loads = staging.loads(tx, run_id)
            waiting |= set(loads["dataset"])
        needed = dataset.name in ESSENTIAL and context.run.kind not in _STORING_ONLY
        if needed and not facts.has_any(tx, dataset.name) and dataset.name in facts.essential(tx):
            cause = (
                f"No {dataset.name} have been loaded, and nothing can be scored without them. "
                f"Give a folder with rows in {dataset.name}.csv, or name a vendor in kmv.toml."
            )
            raise RefusedError(dataset.name, "missing_file", cause)
    tally = pd.concat(tallies) if tallies else pd.DataFrame(columns=COUNTS)
    if tally["stored"].any():
        review.review_remaining(context, touched)
    staging.end_loads(tx, run_id, tally)
    backdating.require_clear(tx, loads)
    clear_redelivered(tx, run_id)
    quality_results.record(tx, run_id, checked)
    return {"rows_quarantined": tally["quarantined"].sum(), "rows_stored": tally["stored"].sum()}


def _admit_unless_broken(
    context: StepContext, dataset: Dataset, loads: pd.DataFrame, touched: pd.Series
) -> tuple[Admission, pd.DataFrame]:
    """Admit the loads. If a vendor or query proves broken, roll back and repeat without it."""
    tally = pd.DataFrame(0, loads.index, COUNTS)
    while True:
        admission, again = Admission(context, dataset, touched), len(loads) < len(tally)
        try:
            # The first attempt has counted every row.
            with context.tx.begin_nested(), counting({}) if again else nullcontext():
                _admit(admission, loads, tally)
            return admission, tally
        except BrokenBatchError as broken:
            if broken.origin == FILES:
                raise
            for found in broken.findings:
                findings.record(context.tx, context.run.run_id, found)
            refused = loads["origin"] == broken.origin
            tally.loc[loads.index[refused], "stored"] = 0
            loads = loads[~refused]


def _admit(admission: Admission, loads: pd.DataFrame, tally: pd.DataFrame) -> None:
    """Check and store the rows of `loads`, counting them in `tally`."""
    if loads.empty:
        return
    context, dataset = admission.context, admission.dataset
    before = neighbours.last_prices(context.tx) if dataset is PRICES else None
    tally.loc[loads.index] = 0
    examples, sound = [], pd.Series(0, loads.index)
    for rows, columns in other_firms.to_check(context, dataset, loads, admission.keys.index):
        counted, held = admission.admit(rows, columns, loads["origin"])
        tally += counted.reindex(tally.index, fill_value=0)
        # Equal rows may all be right, so they say nothing against their file.
        equal = held["check_name"] == "equal_rows"
        sound = sound.add(held[equal].groupby("load_id")["row"].nunique(), fill_value=0).astype(int)
        held = held[~equal].join(loads[["source", "origin"]], on="load_id")
        examples.append(held.groupby("origin").head(_EXAMPLES))
        context.job.progress(f"Checking {dataset.name}: {tally['received'].sum():,} rows")
    if examples:
        counts = tally.assign(
            quarantined=tally["quarantined"] - sound.reindex(tally.index, fill_value=0)
        )
        _refuse_if_wrong(context, dataset, loads.join(counts), pd.concat(examples))
    # Retracted rows are missing on purpose.
    complete = not admission.pinning.kept_out
    if before is not None and len(before) and tally["stored"].any() and complete:
        _refuse_if_missing(context, admission.firms, before, loads)


def _refuse_if_wrong(
    context: StepContext, dataset: Dataset, loads: pd.DataFrame, held: pd.DataFrame
) -> None:
    for origin, batch in loads[loads["origin"] != QUARANTINE].groupby("origin"):
        bad, received = batch["quarantined"].sum(), batch["received"].sum()
        # One wrong row, such as a night's only rate, must not keep the night's prices out.
        if bad > max(1, context.job.settings.quality.broken_share * received):
            examples = held[held["origin"] == origin].sort_values(["load_id", "row"])
            first = examples[examples["check_name"] == examples["check_name"].mode()[0]].iloc[0]
            cause = (
                f"{bad:,} of {received:,} rows of {dataset.name} failed the checks, so the batch "
                f"was refused. For example, {first['source']}, row {first['row']}: "
                f"{first['detail']} ({first['check_name']})."
            )
            if origin == FILES and (remedy := _REMEDIES.get(first["check_name"])):
                cause += f" {remedy} under [files.{dataset.name}] in kmv.toml."
            # Without their cells, the examples can never be let in.
            examples = examples.head(_EXAMPLES).assign(cells=None)
            raise BrokenBatchError(dataset.name, str(origin), cause, examples)


def _refuse_if_missing(
    context: StepContext, firms: pd.DataFrame, before: pd.DataFrame, loads: pd.DataFrame
) -> None:
    live = firms[firms["tracked"] & firms["listed"] & ~(firms["ended"] <= before["date"].max())]
    if live.empty:
        return
    live = live.assign(
        market=live["calendar"].mask(live["calendar"] == "", live["major_currency"]),
        before=before["date"],
        origin=before["origin"],
        after=neighbours.last_prices(context.tx)["date"],
    )
    share = context.job.settings.quality.missing_share
    for origin, day, present, expected in coverage.shortfalls(
        live[live["origin"].isin(loads["origin"])], share
    ):
        cause = f"Only {present:,} of {expected:,} firms have a price for {day:%Y-%m-%d}"
        # A vendor answers for each firm apart, and one firm's row alone was put there on purpose.
        if origin == FILES and present > 1:
            sources = ", ".join(loads.loc[loads["origin"] == origin, "source"].head(3))
            raise RefusedError(
                "prices",
                "mostly_missing",
                f"{cause}, so the batch was refused: {sources} may have been cut off. "
                "If it is complete, set missing_share = 1 under [quality] in kmv.toml.",
            )
        finding = Finding("prices", "mostly_missing", "flagged", cause, date=day.date())
        findings.record(context.tx, context.run.run_id, findings.as_frame([finding], origin))
