"""kmv close, kmv pack."""

from pathlib import Path
from typing import Annotated

import typer

from kmv_etl.cli.signature import By, signed
from kmv_etl.cli.terminal import working

Version = Annotated[int | None, typer.Option(min=1, help="Of the close. Else the latest.")]


def register(app: typer.Typer) -> None:
    for command in (close, pack):
        app.command()(command)


def close(
    month: Annotated[str, typer.Argument(metavar="YYYY-MM", help="A month that has ended.")],
    reason: Annotated[str | None, typer.Option(help="Why it is closed again.")] = None,
    by: By = None,
) -> None:
    """Freeze a month's end: its positions, rates, EDFs, grades and model versions."""
    from kmv_etl.reporting.wording import one_line
    from kmv_etl.services import closes

    with working() as job:
        done = closes.close_month(job, month, signed(by, "-").by, reason)
        found = closes.pack(job, done.month, done.version)
    print(f"Closed {done.month}, version {done.version}, from run {done.run_id}.")
    for sentence in [*found.lead, *found.notices]:
        print(one_line(sentence))
    print(f"For the committee: kmv pack {done.month} --out pack.html (or pack.xlsx)")


def pack(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write: .html or .xlsx.")],
    month: Annotated[
        str | None, typer.Argument(metavar="YYYY-MM", help="A closed month. Else the latest.")
    ] = None,
    version: Version = None,
) -> None:
    """Write a closed month's pack for the credit committee, as a page to print or a workbook."""
    from kmv_etl.services import closes

    with working() as job:
        done = closes.write_pack(job, out, month, version)
    print(f"Wrote the pack of {done.month}, version {done.version}, to {out}.")
