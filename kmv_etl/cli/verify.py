"""kmv verify."""

import datetime as dt
from dataclasses import astuple
from typing import Annotated

import typer

from kmv_etl.cli.terminal import date_option, print_table, working


def verify(
    run: Annotated[
        int | None, typer.Argument(help="A run_id of bi.runs. By default, the last published.")
    ] = None,
    from_date: Annotated[dt.date | None, date_option("--from", "Check no earlier day.")] = None,
) -> None:
    """Recompute a run's scores from its stored inputs. Exit 1 if any differs."""
    from kmv_etl.services.verify import verify

    with working() as job:
        verdict = verify(job, run, from_date)
    print(
        f"Run {verdict.run.run_id}: {verdict.scores:,} scores up to {verdict.run.through} "
        f"recomputed, {verdict.differing:,} differ."
    )
    if verdict.differing:
        header = ["Model", "Firm", "Date", "Column", "Stored", "Recomputed"]
        print_table(header, map(astuple, verdict.examples))
        raise typer.Exit(1)
