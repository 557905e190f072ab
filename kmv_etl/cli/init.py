"""kmv init."""

from pathlib import Path
from typing import Annotated

import typer


def init(
    samples: Annotated[bool, typer.Option(help="Put three simulated firms in input/.")] = True,
) -> None:
    """Write a commented kmv.toml and sample files here. Never overwrites."""
    from kmv_etl.services import starter

    settings, folder = Path("kmv.toml"), Path("input")
    made = starter.init(settings, folder, samples)
    print(f"Wrote {settings}. Its watched folder is {folder}/.")
    if made.had_files:
        print(f"{folder}/ has files already, so it got no samples. Next: kmv run")
    elif made.samples:
        print(
            f"Wrote three simulated firms there, as {', '.join(one.name for one in made.samples)}."
            "\n`kmv run` scores them, unless you have firms of your own."
            "\nFor your own firms, replace the files, or name vendors in kmv.toml and use "
            "`kmv firms add`."
            "\nOnce scored, the samples leave the watch list with: "
            f"kmv firms remove {' '.join(made.sample_firms)}"
        )
