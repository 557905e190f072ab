"""kmv init."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from kmv_etl.domain.errors import UsageError


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    samples: Annotated[bool, typer.Option(help="Put three simulated firms in input/.")] = True,
) -> None:
    """Write a commented kmv.toml and sample files here. Never overwrites."""
    from kmv_etl.sources import starter

    settings, folder = Path("kmv.toml"), Path("input")
    if settings.exists():
        raise UsageError(f"{settings.resolve()} exists already, and was left as it is.")
    folder.mkdir(exist_ok=True)
    with settings.open("x", encoding="utf-8") as file:
        file.write(starter.settings_text())
    print(f"Wrote {settings}. Its watched folder is {folder}/.")
    if any(folder.iterdir()):
        print(f"{folder}/ has files already, so it got no samples. Next: kmv run")
    elif samples:
        paths = starter.write_samples(folder, dt.date.today() - dt.timedelta(1))
        print(
            f"Wrote three simulated firms there, as {', '.join(path.name for path in paths)}."
            "\n`kmv run` scores them, unless you have firms of your own."
            "\nFor your own firms, replace the files, or name vendors in kmv.toml and use "
            "`kmv firms add`."
            "\nOnce scored, the samples leave the watch list with: "
            f"kmv firms remove {' '.join(starter.FIRMS)}"
        )
