"""A lock that is let go the moment that its process ends.

It is held by an open transaction, since a pooler hands a session on to others. That transaction
reads no table and writes nothing, so it holds back no vacuum and no upgrade.
"""

import threading
from contextlib import suppress

from sqlalchemy import Connection

from kmv_etl.warehouse import locks
from kmv_etl.warehouse.database import DatabaseError, Warehouse, execute, plain_errors

# Under a stricter default it would keep a snapshot. transaction_timeout is new in PostgreSQL 17.
_HOLD = """SET TRANSACTION ISOLATION LEVEL READ COMMITTED, READ ONLY;
           SELECT set_config(name, '0', true) FROM pg_settings
           WHERE name IN ('idle_in_transaction_session_timeout', 'transaction_timeout');
           SELECT pg_advisory_xact_lock_shared(:key, :id)"""
_CLOSE_SECONDS = 5


class RunLock:
    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse, self._turn = warehouse, threading.Lock()
        self._connection: Connection | None = None
        self._run_id: int | None = None

    def hold(self, run_id: int) -> None:
        self._run_id = run_id
        with plain_errors():
            self._connection = self._warehouse.engine.connect()
            execute(self._connection, _HOLD, key=locks.ALIVE, id=run_id)

    def keep_alive(self) -> None:
        """Keep a pooler or a firewall from finding it idle, and take it anew if it was cut."""
        with self._turn:
            if self._run_id is None or self._answers():
                return
            self._drop()
            try:
                self.hold(self._run_id)
            except DatabaseError:
                self._drop()

    def close(self) -> None:
        self._run_id = None
        # A network that has gone silent must not keep the process from ending.
        if self._turn.acquire(timeout=_CLOSE_SECONDS):
            self._run_id = None
            self._drop()
            self._turn.release()

    def _answers(self) -> bool:
        with suppress(DatabaseError), plain_errors():
            return bool(self._connection and execute(self._connection, "SELECT true").scalar())
        return False

    def _drop(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            with suppress(DatabaseError), plain_errors():
                connection.close()
