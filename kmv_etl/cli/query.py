"""kmv query."""

import csv
import sys
from typing import Annotated

import typer

from kmv_etl.cli.terminal import current_settings


def query(sql: Annotated[str, typer.Argument(help="One SELECT on the bi views.")]) -> None:
    """Run a read-only query, and print the answer as CSV."""
    from kmv_etl.services import database

    csv.writer(sys.stdout, lineterminator="\n").writerows(database.answer(current_settings(), sql))
