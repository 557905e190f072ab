"""Read from a database that is not ours, through any SQLAlchemy driver that is installed."""

import datetime as dt
import os
import re
from collections.abc import Generator
from pathlib import Path
from urllib.parse import quote, quote_plus

import pandas as pd
from sqlalchemy import URL, Connection, NullPool, create_engine, make_url, text
from sqlalchemy.exc import ArgumentError, NoSuchModuleError

from kmv_etl.config.queries import QueryOptions
from kmv_etl.domain.errors import KmvError

ROWS_AT_ONCE = 100_000
_READ_ONLY = {
    # Behind a pooler, a setting of the session would stay on for the bank's other programs.
    "postgresql": "SET TRANSACTION READ ONLY",
    "sqlite": "PRAGMA query_only = ON",
    "mysql": "SET SESSION TRANSACTION READ ONLY",
    "mariadb": "SET SESSION TRANSACTION READ ONLY",
}
# PostgreSQL's comments, strings and quoted names, in which a semicolon ends nothing.
_QUOTED = re.compile(
    r"""--[^\n]*|/\*.*?\*/|\b[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|(\$\w*\$).*?\1""", re.DOTALL
)


class QueryError(KmvError):
    """The query gave no whole answer. The message is free of secrets."""


def frames(
    options: QueryOptions, since: dt.date, size: int | None = None
) -> Generator[pd.DataFrame, None, None]:
    """The answer in pieces, and at least one. Cells stay as the driver gives them."""
    url, size = _url(options.url_variable), size or ROWS_AT_ONCE
    try:
        with create_engine(url, poolclass=NullPool).connect() as connection:
            _restrain(connection, options)
            # SQLite has no dates, and compares their text.
            values = {"since": str(since) if connection.dialect.name == "sqlite" else since}
            answer = connection.execution_options(yield_per=size).execute(text(options.sql), values)
            names, rows = list(answer.keys()), answer.fetchmany(size)
            yield pd.DataFrame(rows, columns=names, dtype=object)
            while rows := answer.fetchmany(size):
                yield pd.DataFrame(rows, columns=names, dtype=object)
    except (NoSuchModuleError, ImportError):
        raise QueryError(f"the driver for {url.drivername} is not installed") from None
    except Exception as error:
        # Drivers raise what they like.
        raise QueryError(_cause(error, url)) from None


def _url(variable: str) -> URL:
    if not (written := os.environ.get(variable, "").strip()):
        raise QueryError(f"{variable} is not set. It should hold the database's URL")
    try:
        url = make_url(written)
    except (ArgumentError, ValueError):
        url = None
    # An @ in the host is the tail of a password, which a connection error would then print.
    if not url or "@" in f"{url.host}{url.database if url.host else ''}":
        raise QueryError(
            f"{variable} must look like postgresql://user:password@host/name, "
            "with any @ or / in the password written as %40 or %2F"
        )
    # SQLite would make an empty one.
    if url.drivername == "sqlite" and not url.query and not Path(url.database or "").is_file():
        raise QueryError(f"the SQLite file that {variable} names does not exist")
    if url.drivername in ("postgresql", "postgres", "postgresql+psycopg2"):
        query = {"connect_timeout": "15", "application_name": "kmv-etl", **url.query}
        return url.set(drivername="postgresql+psycopg2", query=query)
    return url


def _restrain(connection: Connection, options: QueryOptions) -> None:
    """Forbid writing, where the database has a way. The query itself is never committed."""
    if statement := _READ_ONLY.get(connection.dialect.name):
        connection.execute(text(statement))
    if connection.dialect.name != "postgresql":
        connection.commit()
        return
    # A second statement could be a COMMIT, which would end these restraints.
    if re.search(r";\s*[^;\s]", _QUOTED.sub(" ", options.sql)):
        raise QueryError("sql must be one statement")
    limit = f"{max(round(options.timeout_seconds * 1000), 1)}ms"
    connection.execute(text("SELECT set_config('statement_timeout', :ms, true)"), {"ms": limit})


def _cause(error: Exception, url: URL) -> str:
    cause = getattr(error, "orig", None) or error
    words = str(cause).strip() or type(cause).__name__
    # Drivers also take passwords as parameters, and ODBC takes them inside one.
    given = [(name, value) for name, values in url.normalized_query.items() for value in values]
    given += [part.partition("=")[::2] for _, value in given for part in value.split(";")]
    telling = ("pass", "pwd", "secret", "token", "key")
    secrets = [value for name, value in given if any(word in name.lower() for word in telling)]
    for secret in sorted(filter(None, [url.password, *secrets]), key=len, reverse=True):
        for form in (secret, quote(secret, safe=""), quote_plus(secret), secret.strip("{}")):
            words = words.replace(form or secret, "***")
    return words.splitlines()[0][:300]
