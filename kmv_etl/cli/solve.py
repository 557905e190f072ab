"""kmv solve."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from kmv_etl.cli.terminal import current_settings


def solve(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A table of cases.")],
) -> None:
    """Solve the model for each row of a file, with no database, and print CSV.

    Needs equity_value, equity_vol, debt and rate; may have default_point, horizon and growth.
    """
    from kmv_etl.services.solve import solve_file

    solved = solve_file(current_settings(), file)
    for note in solved.notes:
        print(f"{file.name}, {note}", file=sys.stderr)
    solved.rows.to_csv(sys.stdout, index=False, lineterminator="\n")
