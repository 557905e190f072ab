"""kmv load."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kmv_etl.cli.summary import print_summary
from kmv_etl.cli.terminal import print_table, working
from kmv_etl.domain.errors import InputError

if TYPE_CHECKING:
    from kmv_etl.pipeline.loading.one_file import OneFile
    from kmv_etl.pipeline.loading.store import Receipt

_FIRST_ROWS, _EXAMPLES = 5, 3


def register(app: typer.Typer) -> None:
    app.command()(load)


def load(
    file: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="A table, or saved SEC facts.")
    ],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how it would be read, and store nothing.")
    ] = False,
    dataset: Annotated[
        str | None, typer.Option("--as", metavar="DATASET", help="What it holds, such as prices.")
    ] = None,
    firm: Annotated[
        str | None, typer.Option(metavar="ID", help="Whose rows they are, if it does not say.")
    ] = None,
) -> None:
    """Load one file, and score what it changes."""
    from kmv_etl.pipeline import nightly
    from kmv_etl.pipeline.loading import one_file, store
    from kmv_etl.pipeline.mailing.deliver import deliver

    with working() as job:
        given = one_file.identify(job, file.resolve(), dataset, firm)
        job = given.alone(job)
        admit = store.dry_run if dry_run else store.store
        receipt = admit(job, given.stage, has_firms=given.has_firms)
    if dry_run:
        _print_reading(given)
    _print_receipt(receipt, "would be" if dry_run else "were")
    if receipt.refusal:
        raise InputError(f"It would be refused. {receipt.refusal}")
    if dry_run:
        print("This was a dry run: nothing was stored.")
    elif receipt.missing:
        print(f"Nothing is scored yet. Still to be loaded: {', '.join(receipt.missing)}.")
    else:
        with working(job.settings) as job:
            try:
                run_id = nightly.run(job, kind="load")
            finally:
                deliveries = deliver(job)
        print_summary(job, run_id, deliveries)


def _print_reading(given: "OneFile") -> None:
    from kmv_etl.domain.batch import UNREADABLE

    for name in given.options:
        print_table([given.path.name, f"read as {name}"], _choices(given, name))
        rows = given.first_rows(name, _FIRST_ROWS).drop(columns=UNREADABLE, errors="ignore")
        rows = rows.dropna(axis=1, how="all")
        if len(rows):
            # In full: two decimals would hide a rate.
            for column in rows.select_dtypes("float"):
                rows[column] = rows[column].map("{:,.15g}".format, na_action="ignore")
            print()
            print_table(list(rows), rows.itertuples(index=False))
        print()


def _choices(given: "OneFile", name: str) -> list[tuple[str, str]]:
    from kmv_etl.domain.datasets import DATASETS
    from kmv_etl.sources import files

    if given.filer:
        return [("Format", "SEC company facts"), ("Firm", given.filer[0])]
    found = files.describe(given.path, DATASETS[name], given.options[name], given.known_firms)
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


def _print_receipt(receipt: "Receipt", verb: str) -> None:
    for dataset, origin, received, held, stored in receipt.loads.dropna().itertuples(index=False):
        whence = "" if origin == "files" else " out of quarantine"
        print(
            f"Of {received:,} rows of {dataset}{whence}, {stored:,} {verb} stored and {held:,} "
            f"quarantined. {received - held - stored:,} repeat what is known."
        )
    found = receipt.findings[receipt.findings["action"] != "failed"]
    if len(found):
        kinds = found.groupby(["check_name", "action"], sort=False)
        # Of a refused file only some findings are made, so their count would mislead.
        counts = None if receipt.refusal else kinds["detail"].transform("size")
        shown = found.assign(count=counts).loc[kinds.head(_EXAMPLES).index]
        columns = ["check_name", "action", "count", "row", "firm_id", "date", "detail"]
        print()
        print_table(
            ["New finding", "Action", "In all", "Row", "Firm", "Date", "Detail"],
            shown.sort_values("check_name", kind="stable")[columns].itertuples(index=False),
        )
        print()
    if "firms" in receipt.missing and receipt.refusal:
        print("No firms have been loaded yet, and other rows are checked against them.")
