"""`kmv run` in a forked process that can be held at any moment of its work with the database.

A moment is a statement, a piece of a COPY, or a commit. Counting these instead of seconds makes a
seed pick the same moments on any machine, however busy.
"""

import gc
import multiprocessing
import os
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from psycopg2.extensions import cursor
from sqlalchemy import Engine, Pool, event

from kmv_etl import cli
from tests.bank import Bank

FORK = multiprocessing.get_context("fork")
PATIENCE = 300
_PLUMBING = {"job", "nightly", "refusal", "steps"}


@dataclass(frozen=True)
class Moment:
    number: int
    step: str
    #: statement, copy or commit.
    kind: str


class Job:
    def __init__(self, bank: Bank, folder: Path, hold_at: Moment | None = None) -> None:
        self._line, theirs = FORK.Pipe()
        self._said = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self.process = FORK.Process(target=self._work, args=(bank, folder, hold_at, theirs))
        self.process.start()
        theirs.close()

    def reach(self) -> None:
        """Wait until it is held."""
        assert self._line.poll(PATIENCE), "the job hangs"
        assert self._line.recv() == "held", "the job ended before its moment"

    def resume(self) -> None:
        self._line.send("go")

    def moments(self) -> list[Moment]:
        """All that an undisturbed job went through."""
        assert self._line.poll(PATIENCE), "the job hangs"
        return self._line.recv()

    def finish(self) -> tuple[int, str]:
        """Its exit status, and what it printed."""
        self.process.join(PATIENCE)
        hung = self.process.is_alive()
        self.process.kill()
        self._said.seek(0)
        said = self._said.read()
        self._said.close()
        assert not hung, f"the job hangs: {said}"
        return self.process.exitcode, said

    def _work(self, bank: Bank, folder: Path, hold_at: Moment | None, line: Connection) -> None:
        passed: list[Moment] = []

        def tick(kind: str) -> None:
            # The heartbeat goes by the clock, so it would shift the count.
            if threading.current_thread() is not threading.main_thread():
                return
            if hold_at and len(passed) == hold_at.number:
                line.send("held")
                # A harness that has died must not leave the job waiting for ever.
                if not line.poll(PATIENCE):
                    os._exit(1)
            passed.append(Moment(len(passed), "" if hold_at else _step(), kind))

        # The collector would touch, and so copy, every page that came with the fork.
        gc.freeze()
        _watch(tick)
        sys.stdout = sys.stderr = open(self._said.fileno(), "w", 1, closefd=False)  # noqa: SIM115
        sys.argv = ["kmv", "run"]
        # As the watched folder, so that each run must work out which files it still has to read.
        bank.env["KMV_INPUT"] = str(folder)
        try:
            with bank.active():
                cli.main()
        finally:
            line.send(passed)


def _watch(tick: Callable[[str], None]) -> None:
    class Watched(cursor):
        def execute(self, *arguments: Any) -> None:
            tick("statement")
            super().execute(*arguments)

        def copy_expert(self, sql: str, file: Any, *arguments: Any) -> None:
            def read(size: int) -> bytes:
                tick("copy")
                return file.read(size)

            source = SimpleNamespace(read=read) if "STDIN" in sql else file
            super().copy_expert(sql, source, *arguments)

    event.listen(Pool, "connect", lambda raw, _: setattr(raw, "cursor_factory", Watched))
    event.listen(Engine, "commit", lambda _: tick("commit"))


def _step() -> str:
    """The outermost step of the pipeline on the stack."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None)]
    names = [name.rpartition(".")[2] for name in modules if name.startswith("kmv_etl.pipeline.")]
    steps = [name for name in names if name not in _PLUMBING]
    return steps[-1] if steps else "open and close"
