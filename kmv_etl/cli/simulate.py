"""kmv simulate."""

import datetime as dt
import shlex
from pathlib import Path
from typing import Annotated

import typer

from kmv_etl.cli.terminal import date_option, progress


def simulate(
    folder: Annotated[Path, typer.Argument(file_okay=False, help="A new or empty folder.")],
    firms: Annotated[int, typer.Option(min=1, help="How many firms.")] = 100,
    years: Annotated[float, typer.Option(help="How many years of prices.")] = 5,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same market.")] = 0,
    end: Annotated[dt.date | None, date_option("--end", "The last day. Else yesterday.")] = None,
) -> None:
    """Write a simulated market as an input folder, with its true asset values in truth.csv."""
    from kmv_etl.services import starter

    with progress() as say:
        starter.simulate(folder, firms, years, seed, end, say)
    apart = "KMV_HOME=~/kmv-simulated KMV_DATABASE_URL= KMV_SMTP_URL="
    print("Wrote a simulated market. Score it apart from real firms and real mail with:")
    print(f"{apart} kmv run --input {shlex.quote(str(folder))}")
