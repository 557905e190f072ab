"""Take every lock that a change to the schema needs, or else say who is in the way.

All who come later queue behind a lock that is waited for. So the wait is made of short tries,
and each try that fails lets go of everything.
"""

import datetime as dt
import time
from typing import Any

from psycopg2 import errors
from sqlalchemy.exc import DBAPIError

from kmv_etl.domain.errors import BusyError
from kmv_etl.warehouse.database import Transaction, execute, run_script, scalar, sql

TRIES = 10
#: Under deadlock_timeout, so that PostgreSQL never ends a reader's query to make way.
_TRY_MS = 500
#: Over deadlock_timeout, which is how long autovacuum takes to give way.
_OTHER_LOCKS = "5s"
_BLOCKED = (errors.LockNotAvailable, errors.QueryCanceled, errors.DeadlockDetected)
_MOST_NAMED = 5


def take_all(tx: Transaction) -> None:
    """Keep the warehouse's tables and views to this transaction."""
    execute(tx, "SELECT set_config('lock_timeout', :wait, true)", wait=_OTHER_LOCKS)
    if not (names := scalar(tx, sql("queries/schema/lockable"))):
        return
    # This mode holds up no reader and no writer.
    if _locked(tx, f"LOCK {names} IN SHARE UPDATE EXCLUSIVE MODE", 0):
        for _ in range(TRIES):
            if _locked(tx, f"LOCK {names} IN ACCESS EXCLUSIVE MODE", _TRY_MS):
                return
            _let_others_pass()
    raise BusyError(
        f"The schema cannot be changed while it is in use by {_holders(tx)}. Nothing was changed. "
        "Try again when that has ended, or have it ended with SELECT pg_terminate_backend(PID)."
    )


def _let_others_pass() -> None:
    time.sleep(_TRY_MS / 1000)


def _locked(tx: Transaction, statement: str, limit_ms: int) -> bool:
    before = scalar(tx, "SHOW statement_timeout")
    try:
        with tx.begin_nested():
            execute(tx, f"SET LOCAL statement_timeout = {limit_ms}")
            run_script(tx, statement)
            execute(tx, "SELECT set_config('statement_timeout', :was, true)", was=before)
    except (DBAPIError, *_BLOCKED) as error:
        if isinstance(getattr(error, "orig", error), _BLOCKED):
            return False
        raise
    return True


def _holders(tx: Transaction) -> str:
    # The user who logged in may see more of other sessions than the schema's owner does.
    execute(tx, "SET LOCAL ROLE NONE")
    holders = [_describe(row) for row in execute(tx, sql("queries/schema/lock_holders"))]
    more = f", and {len(holders) - _MOST_NAMED} more" if len(holders) > _MOST_NAMED else ""
    return ", and ".join(holders[:_MOST_NAMED]) + more or "short queries that leave no gap"


def _describe(session: Any) -> str:
    """Never its query, which may hold values and secrets."""
    since = (
        f"since {session.xact_start.astimezone(dt.UTC):%Y-%m-%d %H:%M:%S} UTC"
        if session.xact_start
        else "since a time that only pg_read_all_stats may see"
    )
    application = session.application_name or "unnamed"
    return f"{session.who} (application {application}, pid {session.pid}, {since})"
