"""Run a user's own query, read-only, and stream the answer as PostgreSQL writes it."""

from collections.abc import Iterator, Sequence
from typing import Any

from psycopg2.extensions import new_type, register_type, string_types

from kmv_etl.warehouse import roles
from kmv_etl.warehouse.database import BOOL, Warehouse, execute

# A cursor takes exactly one statement, so a COMMIT cannot end the read-only transaction.
_OPEN = """DO $$ DECLARE answer refcursor := 'answer';
           BEGIN OPEN answer NO SCROLL FOR EXECUTE current_setting('kmv.query'); END $$"""
_AS_TEXT = new_type(tuple(string_types), "AS_TEXT", lambda value, _cursor: value)
_AS_WORD = new_type((BOOL,), "AS_WORD", lambda value, _: {"t": "true", "f": "false"}.get(value))


def answer(warehouse: Warehouse, query: str) -> Iterator[Sequence[str | None]]:
    """The column names, then each row."""
    with warehouse.snapshot() as tx:
        roles.become_reader(tx)
        execute(tx, "SET LOCAL search_path = bi, public; SET LOCAL datestyle = ISO")
        execute(tx, "SET LOCAL cursor_tuple_fraction = 1")
        execute(tx, "SELECT set_config('kmv.query', :query, true)", query=query)
        cursor: Any = tx.connection.cursor()
        register_type(_AS_TEXT, cursor)
        register_type(_AS_WORD, cursor)
        cursor.execute(_OPEN)
        cursor.execute("FETCH 10000 FROM answer")
        yield [column.name for column in cursor.description]
        while rows := cursor.fetchall():
            yield from rows
            cursor.execute("FETCH 10000 FROM answer")
        # A commit would keep any setting that the query made, for a pooler's next client.
        tx.rollback()
