"""A backup is a zip of one snapshot: each table in COPY's text form, and a list of contents.

It needs no pg_dump, moves between versions of PostgreSQL, and holds no SQL to run: a restore
builds the tables from the migrations.
"""

import datetime as dt
import io
import os
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from kmv_etl.domain.errors import InputError, KmvError, UsageError
from kmv_etl.warehouse import roles, runs, schema, schema_locks
from kmv_etl.warehouse.database import Transaction, Warehouse, execute, quoted, scalar, sql

_CONTENTS = "contents.json"
_PIECE = 1 << 20
# Whatever the server's own defaults: every digit, dates in one form, and no time limit.
_EXACT = """SET LOCAL extra_float_digits = 3; SET LOCAL datestyle = ISO;
            SET LOCAL intervalstyle = postgres; SET LOCAL statement_timeout = 0"""


class Table(BaseModel):
    columns: list[str]
    rows: int


class Contents(BaseModel):
    layout: Literal[1] = 1
    revision: str
    taken_at: dt.datetime
    tables: dict[str, Table] = {}
    #: The last value of each, and whether it has been handed out.
    sequences: dict[str, tuple[int, bool]] = {}

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables.values())


def write(warehouse: Warehouse, path: Path, progress: Callable[[str], None]) -> Contents:
    """Only its maker can read the file, and it gets its name only when it is whole."""
    if path.exists():
        raise UsageError(f"{path} exists, and a backup never overwrites. Give a new name.")
    if not path.parent.is_dir():
        raise UsageError(f"There is no folder {path.parent}.")
    handle, draft = tempfile.mkstemp(".part", f"{path.name}.", path.parent)
    try:
        with os.fdopen(handle, "wb") as file, warehouse.snapshot() as tx:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                contents = _write_tables(tx, archive, progress)
            file.flush()
            os.fsync(file.fileno())
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    return contents


def _write_tables(
    tx: Transaction, archive: zipfile.ZipFile, progress: Callable[[str], None]
) -> Contents:
    execute(tx, _EXACT)
    if (revision := schema.revision(tx)) is None:
        raise KmvError("This database holds no warehouse, so there is nothing to back up.")
    now = scalar(tx, "SELECT now()").astimezone(dt.UTC)
    contents = Contents(revision=revision, taken_at=now)
    cursor: Any = tx.connection.cursor()
    for name, columns in _tables(tx).items():
        progress(f"Backing up: {name}")
        entry: Any = archive.open(f"{name}.tsv", "w", force_zip64=True)
        with io.BufferedWriter(entry, _PIECE) as out:
            cursor.copy_expert(f'COPY (SELECT {quoted(columns)} FROM kmv."{name}") TO STDOUT', out)
        contents.tables[name] = Table(columns=columns, rows=cursor.rowcount)
    for name in _sequences(tx):
        last, used = execute(tx, f'SELECT last_value, is_called FROM kmv."{name}"').one()
        contents.sequences[name] = (last, used)
    archive.writestr(_CONTENTS, contents.model_dump_json(indent=1))
    return contents


def restore(warehouse: Warehouse, path: Path, progress: Callable[[str], None]) -> Contents:
    """All or nothing. An older backup is brought up to this release's schema."""
    try:
        with zipfile.ZipFile(path) as archive, warehouse.transaction() as tx:
            contents = Contents.model_validate_json(archive.read(_CONTENTS))
            schema.require_known(contents.revision, str(path))
            _make_room(tx, contents.revision)
            progress("Checking the backup")
            if damaged := archive.testzip():
                raise zipfile.BadZipFile(damaged)
            _read_tables(tx, archive, contents, progress)
            schema.migrate(tx)
            # Access may have been taken away since the backup.
            execute(tx, "DELETE FROM kmv.desk_secret")
            for run_id in execute(tx, "SELECT run_id FROM kmv.run WHERE status = 'running'").all():
                runs.abandon(tx, run_id[0], "The backup was taken before it finished.")
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValidationError):
        raise InputError(
            f"{path} is damaged, or is not a backup of kmv-etl. Nothing was changed."
        ) from None
    return contents


def _make_room(tx: Transaction, revision: str) -> None:
    """Leave the tables of `revision`, if the warehouse holds nothing that would be lost."""
    execute(tx, _EXACT)
    schema.lock(tx)
    roles.become_owner(tx)
    if found := schema.revision(tx):
        _require_empty(tx)
        schema_locks.take_all(tx)
        # A run may have stored something meanwhile. None can from here on.
        _require_empty(tx)
        if found != revision:
            execute(tx, "DROP SCHEMA bi, kmv CASCADE")
    schema.migrate_tables(tx, revision)


def _require_empty(tx: Transaction) -> None:
    if scalar(tx, "SELECT EXISTS (SELECT FROM kmv.load WHERE stored > 0)"):
        raise KmvError(
            "The warehouse holds data, and a restore never overwrites. "
            "Restore into a new database, or with a new KMV_HOME."
        )


def _read_tables(
    tx: Transaction, archive: zipfile.ZipFile, contents: Contents, progress: Callable[[str], None]
) -> None:
    # Only names that the database has are put into SQL, never the file's.
    tables = _tables(tx)
    saved = {name: table.columns for name, table in contents.tables.items()}
    if unlike := sorted(name for name in {*tables, *saved} if tables.get(name) != saved.get(name)):
        raise InputError(
            f"The backup does not match schema {contents.revision} in: {', '.join(unlike)}. "
            "Nothing was changed."
        )
    cursor: Any = tx.connection.cursor()
    for name, columns in tables.items():
        progress(f"Restoring: {name}")
        cursor.execute(f'TRUNCATE kmv."{name}"')
        with archive.open(f"{name}.tsv") as rows:
            cursor.copy_expert(f'COPY kmv."{name}" ({quoted(columns)}) FROM STDIN', rows, _PIECE)
        if cursor.rowcount != contents.tables[name].rows:
            raise zipfile.BadZipFile(name)
        cursor.execute(f'ANALYZE kmv."{name}"')
    for name in _sequences(tx):
        cursor.execute("SELECT setval(%s, %s, %s)", [f'kmv."{name}"', *contents.sequences[name]])


def _tables(tx: Transaction) -> dict[str, list[str]]:
    return {row[0]: row[1] for row in execute(tx, sql("queries/backup_tables"))}


def _sequences(tx: Transaction) -> list[str]:
    query = "SELECT sequencename FROM pg_sequences WHERE schemaname = 'kmv' ORDER BY 1"
    return list(execute(tx, query).scalars())
