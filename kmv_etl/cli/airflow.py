"""kmv airflow."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from kmv_etl.cli.terminal import current_settings, progress

_ABOUT = """Run the DAGs under Airflow.

Any other command goes to Airflow's own command line, with the DAGs, a home and a database set
up: `kmv airflow dags trigger kmv_nightly`. `kmv airflow cheat-sheet` lists them."""


def register(app: typer.Typer) -> None:
    passed_on = {"allow_extra_args": True, "ignore_unknown_options": True}
    app.command(context_settings=passed_on, add_help_option=False)(airflow)


def airflow(context: typer.Context) -> None:
    """Start Airflow with `up`, or run its command line with everything set up."""
    arguments = list(context.args) or ["--help"]
    # Airflow's own `standalone` cannot be kept from serving logs on every interface.
    if arguments[0] == "standalone":
        arguments[0] = "up"
    if arguments[0] in ("up", "copy-dags", "--help"):
        ours = typer.Typer(help=_ABOUT, add_completion=False, pretty_exceptions_enable=False)
        ours.command()(up)
        ours.command()(copy_dags)
        ours(arguments, prog_name="kmv airflow")
    else:
        from kmv_etl.services.airflow import command_line

        os.execve(sys.executable, command_line(arguments), _environment())


def up() -> None:
    """Run the scheduler, the DAG processor and the web interface until Ctrl-C."""
    from kmv_etl.services.airflow_processes import serve

    environment = _environment()

    def ready() -> None:
        passwords = environment["AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE"]
        print(f"Airflow is up at {environment['AIRFLOW__API__BASE_URL']}")
        print(f"Log in as admin. The password is in {passwords}")
        print(f"The logs are in {environment['AIRFLOW_HOME']}/logs. Ctrl-C stops it.", flush=True)

    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    print("Starting Airflow", file=sys.stderr)
    with suppress(KeyboardInterrupt):
        serve(environment, ready)
    print("Airflow has stopped.")


def copy_dags(
    folder: Annotated[Path, typer.Argument(file_okay=False, help="An Airflow's DAG folder.")],
) -> None:
    """Copy the DAG file into another Airflow. The copy follows the installed package."""
    from kmv_etl.services import airflow

    copy, removed = airflow.copy_dags(folder)
    print(copy)
    for path in removed:
        print(f"Removed {path}, whose DAG is now in {copy.name}.", file=sys.stderr)


def _environment() -> dict[str, str]:
    from kmv_etl.services.airflow_home import prepare

    with progress() as say:
        return prepare(current_settings(), say)
