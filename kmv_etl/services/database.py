"""Look after the database, and run a user's own query."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from kmv_etl.config.settings import Settings
from kmv_etl.domain.errors import InvalidError
from kmv_etl.warehouse import backup, database, dictionary, embedded, query, roles, schema, users


def url(settings: Settings) -> str:
    """The job's URL for psql, without its password."""
    if not settings.database_url:
        schema.open_warehouse(settings)
    found = database.database_url(settings)
    return str(found.set(drivername="postgresql").difference_update_query(["password"]))


def stop(settings: Settings) -> bool:
    """False if the embedded server was not running."""
    return embedded.stop(settings.home)


def upgrade(settings: Settings) -> bool:
    """False if there was nothing to change."""
    return schema.upgrade(schema.as_owner(settings))


def newest_revision() -> str:
    return schema.revisions()[-1]


def set_up_roles(settings: Settings) -> dict[str, bool]:
    """Says of each role whether the environment gave it a password."""
    if not settings.database_url:
        raise InvalidError(
            "The embedded server has its roles already. For another, set KMV_DATABASE_URL."
        )
    given = {role: os.environ.get(roles.password_variable(role)) for role in roles.ROLES}
    with schema.as_owner(settings).transaction() as tx:
        schema.lock(tx)
        roles.set_up(tx, {role: password for role, password in given.items() if password})
        schema.migrate(tx)
    return {role: bool(password) for role, password in given.items()}


def back_up(settings: Settings, path: Path, progress: Callable[[str], None]) -> backup.Contents:
    return backup.write(database.connect(database.database_url(settings)), path, progress)


def restore(
    settings: Settings, path: Path, progress: Callable[[str], None]
) -> tuple[backup.Contents, dict[str, str]]:
    """Also gives the role of each user of the desk that it brought back."""
    contents = backup.restore(warehouse := schema.as_owner(settings), path, progress)
    with warehouse.snapshot() as tx:
        return contents, dict(users.every(tx)[["email", "role"]].to_numpy())


def data_dictionary(settings: Settings) -> str:
    with schema.open_warehouse(settings, database.READER).snapshot() as tx:
        return dictionary.markdown(tx)


def answer(settings: Settings, sql: str) -> Iterator[Sequence[str | None]]:
    """The column names, then each row."""
    return query.answer(schema.open_warehouse(settings, database.READER), sql)
