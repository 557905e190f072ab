"""kmv export."""

from pathlib import Path
from typing import Annotated

import typer

from kmv_etl.cli.terminal import working


def export(
    view: Annotated[str, typer.Argument(help="A view of the schema bi, such as watchlist.")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The file to write: .xlsx, .csv or .parquet.")
    ],
) -> None:
    """Write a whole view to an Excel, CSV or Parquet file."""
    from kmv_etl.services.export import export_view

    with working() as job:
        exported = export_view(job, view, out)
    print(f"Wrote {exported.rows:,} {'row' if exported.rows == 1 else 'rows'} to {out}.")
    for note in exported.notes:
        print(note)
