"""kmv db."""

from pathlib import Path
from typing import Annotated

import typer

from kmv_etl.cli.terminal import current_settings, print_table, progress

db = typer.Typer(help="Look after the database.", no_args_is_help=True)


def register(app: typer.Typer) -> None:
    app.add_typer(db, name="db")


@db.command()
def url() -> None:
    """Print the job's URL for psql, without its password. Starts the embedded server."""
    from kmv_etl.services import database

    print(database.url(current_settings()))


@db.command()
def stop() -> None:
    """Stop the embedded server. The next command that needs it starts it again."""
    from kmv_etl.services import database

    stopped = database.stop(current_settings())
    print("Stopped the embedded server." if stopped else "The embedded server is not running.")


@db.command()
def upgrade() -> None:
    """Create the schema, or bring it up to this release. Connect as its owner."""
    from kmv_etl.services import database

    already = "" if database.upgrade(current_settings()) else " Nothing needed changing."
    print(f"The schema is at revision {database.newest_revision()}.{already}")


@db.command()
def roles() -> None:
    """Set up the roles and the schema. Connect as an administrator.

    Passwords come from KMV_OWNER_PASSWORD, KMV_WRITER_PASSWORD, KMV_READER_PASSWORD and, if you
    run the desk, KMV_DESK_PASSWORD.
    """
    from kmv_etl.services import database

    for role, has_password in database.set_up_roles(current_settings()).items():
        print(f"{role}: password {'set' if has_password else 'unchanged'}")
    print(f"The schema is at revision {database.newest_revision()}.")


@db.command()
def backup(file: Annotated[Path, typer.Argument(help="The zip file to write.")]) -> None:
    """Write the whole warehouse to a new file. The job may be running."""
    from kmv_etl.services import database

    with progress() as say:
        contents = database.back_up(current_settings(), file, say)
    print(f"Wrote {contents.rows:,} rows to {file} ({file.stat().st_size / 1e6:,.1f} MB).")


@db.command()
def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A backup.")],
) -> None:
    """Fill an empty warehouse from a backup. Connect as its owner."""
    from kmv_etl.services import database

    with progress() as say:
        contents, users = database.restore(current_settings(), file, say)
    print(
        f"Restored {contents.rows:,} rows, as they were at {contents.taken_at:%Y-%m-%d %H:%M %Z}."
    )
    if users:
        print("Every token and session has ended. These users are back: remove any who have left.")
        print_table(["User", "Role"], users.items())


@db.command()
def dictionary() -> None:
    """Print every bi view and column with its meaning, as Markdown."""
    from kmv_etl.services import database

    print(database.data_dictionary(current_settings()), end="")
