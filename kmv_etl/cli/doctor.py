"""kmv doctor."""

import typer

from kmv_etl.cli.terminal import print_table, progress


def register(app: typer.Typer) -> None:
    app.command()(doctor)


def doctor() -> None:
    """Try the database, each vendor and query, and the mail server. Exit 1 if one fails."""
    from kmv_etl.config.settings import load_settings
    from kmv_etl.services.doctor import trials

    with progress() as say:
        done = list(trials(load_settings(), say))
    print_table(
        ["Connection", "Result", "Detail"],
        ((trial.subject, "ok" if trial.passed else "FAILED", trial.detail) for trial in done),
    )
    if not all(trial.passed for trial in done):
        raise typer.Exit(1)
