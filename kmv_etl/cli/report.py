"""kmv report."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from kmv_etl.cli.terminal import date_option, working


def report(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file to write.")],
    day: Annotated[
        dt.date | None, date_option("--date", "Show only what was known on this day.")
    ] = None,
) -> None:
    """Write the watch list, each firm's history and the comparisons as one offline HTML file."""
    from kmv_etl.services.report import write_report

    with working() as job:
        write_report(job, out, day)
    print(f"Wrote {out} ({out.stat().st_size / 1e6:.1f} MB). Open it in a browser.")
