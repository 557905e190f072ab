"""Airflow's services as one: started together, watched, and stopped together."""

import fcntl
import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import psutil

from kmv_etl.domain.errors import KmvError
from kmv_etl.services.airflow_home import AIRFLOW

#: They stop in the opposite order, as the scheduler's tasks report to the API server.
_SERVICES = (["api-server"], ["dag-processor"], ["scheduler", "--skip-serve-logs"])
_START_SECONDS, _STOP_SECONDS = 600, 20


def serve(environment: Mapping[str, str], ready: Callable[[], None]) -> None:
    """Run until interrupted. If one service ends, all do, so that systemd can start them anew."""
    home = Path(environment["AIRFLOW_HOME"])
    host, port = environment["AIRFLOW__API__HOST"], int(environment["AIRFLOW__API__PORT"])
    (home / "logs").mkdir(exist_ok=True)
    with (home / "up.lock").open("w") as lock, ExitStack() as stack:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise KmvError(f"Airflow is already up in {home}.") from None
        _require_free(host, port)
        services = {}
        for command in _SERVICES:
            log = home / "logs" / f"{command[0]}.log"
            services[log] = stack.enter_context(_running(command, environment, log))
        deadline = time.monotonic() + _START_SECONDS
        while not _healthy(environment["AIRFLOW__API__BASE_URL"]):
            if time.monotonic() > deadline:
                raise KmvError(f"Airflow did not come up. Its logs are in {home / 'logs'}.")
            _pause(services)
        ready()
        while True:
            _pause(services)


def _require_free(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError:
        raise KmvError(
            f"Port {port} of {host} cannot be used. Set AIRFLOW__API__PORT to a free one."
        ) from None


def _healthy(url: str) -> bool:
    try:
        health = httpx.get(f"{url.rstrip('/')}/api/v2/monitor/health", trust_env=False).json()
    except (httpx.HTTPError, ValueError):
        return False
    return all(health[part]["status"] == "healthy" for part in ("scheduler", "dag_processor"))


def _pause(services: Mapping[Path, subprocess.Popen[bytes]]) -> None:
    time.sleep(1)
    for log, process in services.items():
        if process.poll() is not None:
            raise KmvError(
                f"Airflow's {log.stem} ended with status {process.returncode}: see {log}"
            )


@contextmanager
def _running(
    command: list[str], environment: Mapping[str, str], log: Path
) -> Iterator[subprocess.Popen[bytes]]:
    if log.exists():
        log.replace(log.with_suffix(".log.1"))
    with log.open("ab") as output:
        # In a session of its own, Ctrl-C does not reach it before its turn.
        process = subprocess.Popen(
            [*AIRFLOW, *command],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        _stop(process)


def _stop(process: subprocess.Popen[bytes]) -> None:
    """Ask, wait, then kill. A step that is killed rolls back, and Airflow tries it again."""
    family = _family(process.pid)
    process.terminate()
    # A second Ctrl-C only cuts the wait short.
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        process.wait(_STOP_SECONDS)
    for member in family | _family(process.pid):
        with suppress(psutil.Error):
            member.kill()
    process.wait()


def _family(leader: int) -> set[psutil.Process]:
    """A service's process group, which outlives it, and the tasks that have left the group."""
    family = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if os.getpgid(process.pid) == leader:
                family |= {process, *process.children(recursive=True)}
    return family
