"""Everything that Airflow needs to run the DAGs on this machine. A user's own AIRFLOW__* wins."""

import base64
import fcntl
import hashlib
import json
import os
import secrets
import subprocess
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from kmv_etl.config.settings import Settings, config_path
from kmv_etl.domain.errors import KmvError
from kmv_etl.domain.shipped import shipped
from kmv_etl.warehouse import embedded

AIRFLOW = [sys.executable, "-m", "airflow"]
_DATABASE = "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN"


def prepare(settings: Settings, progress: Callable[[str], None]) -> dict[str, str]:
    """Airflow's environment, with its home made and its database up to date."""
    home = settings.home / "airflow"
    settings.home.mkdir(mode=0o700, parents=True, exist_ok=True)
    home.mkdir(mode=0o700, exist_ok=True)
    with (home / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        environment = _environment(settings, home)
        _migrate(home, environment, progress)
    return environment


def _environment(settings: Settings, home: Path) -> dict[str, str]:
    port = os.environ.get("AIRFLOW__API__PORT", "8080")
    ours = {
        "AIRFLOW__CORE__DAGS_FOLDER": str(shipped("dags")),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
        "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "False",
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(_passwords(home)),
        # The default asks DNS, which can take seconds in every task.
        "AIRFLOW__CORE__HOSTNAME_CALLABLE": "socket.gethostname",
        "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "300",
        "AIRFLOW__DAG_PROCESSOR__PARSING_PROCESSES": "1",
        # Its table of timings would add 7 MB a day to a log that lives as long as the service.
        "AIRFLOW__DAG_PROCESSOR__PRINT_STATS_INTERVAL": "0",
        # The defaults of seconds fail tasks on a machine whose cores are all busy scoring.
        "AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT": "60",
        "AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT": "120",
        "AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT": "180",
        "AIRFLOW__API__HOST": "127.0.0.1",
        "AIRFLOW__API__PORT": port,
        "AIRFLOW__API__INSTANCE_NAME": "kmv-etl",
        # That page loads its scripts from the internet.
        "AIRFLOW__API__ENABLE_SWAGGER_UI": "False",
        "AIRFLOW__API__BASE_URL": f"http://127.0.0.1:{port}",
        **_keys(home / "keys.json"),
    }
    if os.environ.get("AIRFLOW__CORE__EXECUTOR", "LocalExecutor") == "LocalExecutor":
        ours["AIRFLOW__CORE__PARALLELISM"] = str(min(max(os.cpu_count() or 2, 2), 8))
    if _DATABASE not in os.environ:
        server = embedded.start(settings.home, "airflow", settings.bi_port)
        ours[_DATABASE] = (
            f"postgresql+psycopg2://{embedded.SUPERUSER}@/airflow"
            f"?host={server.socket}&port={server.port}"
        )
    # Tasks run in another folder, so paths are made absolute here.
    paths = {"KMV_HOME": settings.home, "KMV_CONFIG": config_path(), "KMV_INPUT": settings.input}
    return {
        **ours,
        **os.environ,
        **{name: str(path) for name, path in paths.items() if path},
        "AIRFLOW_HOME": str(home),
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")]),
        "DO_NOT_TRACK": "1",
    }


def _keys(path: Path) -> dict[str, str]:
    if not path.exists():
        names = ("CORE__FERNET_KEY", "API__SECRET_KEY", "API_AUTH__JWT_SECRET")
        sizes = (32, 32, 64)
        keys = {
            f"AIRFLOW__{name}": base64.urlsafe_b64encode(secrets.token_bytes(size)).decode()
            for name, size in zip(names, sizes, strict=True)
        }
        _write_private(path, keys)
    return dict(json.loads(path.read_text()))


def _passwords(home: Path) -> Path:
    """Left to itself, Airflow would print the password, and keep it in a file that all can read."""
    path = home / "passwords.json"
    if not path.exists():
        _write_private(path, {"admin": secrets.token_urlsafe(18)})
    return path


def _write_private(path: Path, values: dict[str, str]) -> None:
    draft = path.with_suffix(".new")
    draft.touch(0o600)
    draft.write_text(json.dumps(values) + "\n")
    draft.replace(path)


def _migrate(home: Path, environment: dict[str, str], progress: Callable[[str], None]) -> None:
    database = hashlib.sha256(environment[_DATABASE].rpartition("@")[2].encode()).hexdigest()
    marker, wanted = home / "migrated", f"{version('apache-airflow')} {database}"
    if marker.exists() and marker.read_text() == wanted:
        return
    progress("Setting up Airflow's database (once)")
    for command in (["db", "migrate"], ["dags", "reserialize"]):
        done = subprocess.run([*AIRFLOW, *command], env=environment, capture_output=True, text=True)
        if done.returncode:
            cause = (done.stderr or done.stdout).strip().rpartition("\n")[2]
            raise KmvError(f"`airflow {' '.join(command)}` failed: {cause}")
    marker.write_text(wanted)
