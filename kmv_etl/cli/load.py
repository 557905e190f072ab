"""kmv load."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kmv_etl.cli.signature import By, signed
from kmv_etl.cli.summary import print_moves, print_summary
from kmv_etl.cli.terminal import date_option, print_advice, print_table, working
from kmv_etl.domain.errors import InputError, UsageError

if TYPE_CHECKING:
    from kmv_etl.services.facts import Loaded

_EXAMPLES = 3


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
    pin: Annotated[
        bool, typer.Option("--pin", help="These are corrections: no feed may overwrite them.")
    ] = False,
    reason: Annotated[str | None, typer.Option(help="With --pin or --from: why.")] = None,
    by: By = None,
    first: Annotated[
        dt.date | None, date_option("--from", "The earlier day from which its changes hold.")
    ] = None,
) -> None:
    """Load one file, and score what it changes."""
    from kmv_etl.services import facts, runs

    if bool(pin or first) != (reason is not None) or (by and reason is None):
        raise UsageError("--pin needs --reason, as does --from. --reason and --by need either.")
    signature = None if reason is None else signed(by, reason)
    with working() as job:
        loaded = facts.load(job, file, dataset, firm, dry_run, signature, first, not pin)
    _print_readings(file.resolve(), loaded)
    _print_receipt(loaded, "would be" if dry_run else "were")
    if refusal := loaded.receipt.refusal:
        raise InputError(f"It would be refused. {refusal}")
    if dry_run:
        print_moves(loaded.receipt.moves)
        print("This was a dry run: nothing was stored.")
    elif missing := loaded.receipt.missing:
        print(f"Nothing is scored yet. Still to be loaded: {', '.join(missing)}.")
    else:
        with working(loaded.settings) as job:
            published = runs.publish(job, "load")
        print_summary(published)


def _print_readings(file: Path, loaded: "Loaded") -> None:
    for reading in loaded.readings:
        print_table([file.name, f"read as {reading.dataset}"], reading.choices)
        rows = reading.first_rows.copy()
        if len(rows):
            # In full: two decimals would hide a rate.
            for column in rows.select_dtypes("float"):
                rows[column] = rows[column].map("{:,.15g}".format, na_action="ignore")
            print()
            print_table(list(rows), rows.itertuples(index=False))
        print()


def _print_receipt(loaded: "Loaded", verb: str) -> None:
    receipt = loaded.receipt
    totals = receipt.loads.dropna().groupby(["dataset", "origin"], sort=False).sum()
    for (dataset, origin), received, held, stored, aside in totals.itertuples():
        whence = "" if origin == "files" else " out of quarantine"
        print(
            f"Of {received:,} rows of {dataset}{whence}, {stored:,} {verb} stored and {held:,} "
            f"quarantined. {received - held - stored:,} repeat what is known."
        )
        if aside:
            print(f"Another {aside:,} rows are of firms that are not loaded, and {verb} set aside.")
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
        print_advice(sorted(found["check_name"]))
        print()
    if "firms" in receipt.missing and receipt.refusal:
        print("No firms have been loaded yet, and other rows are checked against them.")
