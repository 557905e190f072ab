"""kmv doctor."""

import typer

from kmv_etl.cli.terminal import current_settings, print_table, progress


def doctor() -> None:
    """Try the database, calendars, vendors, queries and mail server. Exit 1 if one fails."""
    from kmv_etl.services.doctor import check_connections

    with progress() as say:
        done = list(check_connections(current_settings(), say))
    print_table(
        ["Connection", "Result", "Detail"],
        (
            (
                one.subject,
                "warning" if one.warning else "ok" if one.passed else "FAILED",
                one.detail,
            )
            for one in done
        ),
    )
    if not all(check.passed for check in done):
        raise typer.Exit(1)
