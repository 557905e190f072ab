"""Load a file of facts, and see and release the rows that the gate has held back."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from kmv_etl.config.settings import Settings
from kmv_etl.domain.batch import ROW
from kmv_etl.domain.datasets import DATASETS
from kmv_etl.domain.errors import UsageError
from kmv_etl.domain.signature import Signature
from kmv_etl.pipeline.checking import quarantine as held_rows
from kmv_etl.pipeline.job import Counts, Job, StepContext
from kmv_etl.pipeline.loading import store
from kmv_etl.services.one_file import OneFile, identify
from kmv_etl.sources.files.description import describe
from kmv_etl.warehouse import pins, quarantine, runs

_FIRST_ROWS = 5


@dataclass(frozen=True)
class Reading:
    """How a file is read as one data set."""

    dataset: str
    #: Each choice that the reader made, such as the encoding, with its label.
    choices: list[tuple[str, str]]
    first_rows: pd.DataFrame


@dataclass(frozen=True)
class Loaded:
    receipt: store.Receipt
    #: Only from a dry run.
    readings: list[Reading]
    #: For the run that publishes the load. They name no other source.
    settings: Settings


def load(
    job: Job,
    path: Path,
    dataset: str | None,
    firm: str | None,
    dry_run: bool = False,
    pin: Signature | None = None,
    pinned_from: dt.date | None = None,
    dates_only: bool = False,
) -> Loaded:
    """Pass one file through the gate, and store it. `runs.publish` then scores it."""
    given = identify(job, path.resolve(), dataset, firm)
    if pinned_from:
        _require_terms(job, given, pinned_from)
    job = given.as_only_source(replace(job, actor=pin.by) if pin else job)

    def stage(context: StepContext) -> Counts:
        counts = given.stage(context)
        if pin:
            pins.pin_loads(context.tx, context.run.run_id, pin.reason, pinned_from, dates_only)
        return counts

    if not dry_run:
        return Loaded(store.store(job, stage, has_firms=given.has_firms), [], job.settings)
    of_the_book = given.options.keys() & {"exposures", "counterparties", "limits", "fx"}
    receipt = store.dry_run(
        job, stage, has_firms=given.has_firms, with_moves=bool(pin or of_the_book)
    )
    return Loaded(receipt, [_reading(given, name) for name in given.options], job.settings)


def _require_terms(job: Job, given: OneFile, first: dt.date) -> None:
    if dated := sorted(given.options.keys() - {"firms", "counterparties"}):
        raise UsageError(f"--from dates a change of firms or counterparties, and not {dated[0]}.")
    with job.warehouse.snapshot() as tx:
        if not (last := runs.head(tx).as_of) or first > last:
            raise UsageError(f"No figures of {first} are published yet, so leave out --from.")


def held(job: Job, firm: str | None, limit: int) -> pd.DataFrame:
    with job.warehouse.snapshot() as tx:
        return quarantine.listing(tx, firm, limit)


def release(job: Job, finding_id: int, signature: Signature) -> None:
    """Record the release. The next run stores the row and scores it."""
    held_rows.release(job, finding_id, signature)


def _reading(given: OneFile, name: str) -> Reading:
    choices, rows = _choices(given, name), given.first_rows(name, _FIRST_ROWS)
    shown = rows.filter([ROW, *DATASETS[name].names])
    return Reading(name, choices, shown.dropna(axis=1, how="all"))


def _choices(given: OneFile, name: str) -> list[tuple[str, str]]:
    if given.filer:
        return [("Format", "SEC company facts"), ("Firm", given.filer[0])]
    found = describe(given.path, DATASETS[name], given.options[name], given.known_firms)
    scales = {column: f", times {scale:,.15g}" for column, scale in found.scales.items()}
    choices = {
        "Format": found.format,
        "Encoding": found.encoding,
        "Delimiter": found.delimiter and repr(found.delimiter),
        "Sheets": ", ".join(found.sheets),
        "Header row": found.header_row,
        "Date order": found.date_order,
        "Decimal mark": found.decimal and repr(found.decimal),
        **{ours: f"from {at}{scales.get(ours, '')}" for ours, at in found.columns.items()},
        **{ours: f"{value} in every row" for ours, value in found.constants.items()},
        "Not read": ", ".join(found.ignored[:8])
        + (f" and {len(found.ignored) - 8} more" if found.ignored[8:] else ""),
    }
    return [(label, str(choice)) for label, choice in choices.items() if choice]
