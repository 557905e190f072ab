"""Run Airflow on this machine, or hand the DAG file to another."""

import shutil
from pathlib import Path

from kmv_etl.domain.shipped import shipped
from kmv_etl.services.airflow_home import AIRFLOW

#: These start a log server on every interface unless they are told not to.
_SERVE_LOGS = (["scheduler"], ["triggerer"], ["celery", "worker"])
#: Left beside the DAG file, these would define their DAGs a second time.
_REPLACED = ("kmv_close.py", "kmv_studies.py", "kmv_watchdog.py", "kmv_weekly.py")


def command_line(arguments: list[str]) -> list[str]:
    """What to execute for one of Airflow's own commands."""
    serves_logs = any(arguments[: len(command)] == command for command in _SERVE_LOGS)
    return [*AIRFLOW, *arguments, *["--skip-serve-logs"] * serves_logs]


def copy_dags(folder: Path) -> tuple[Path, list[Path]]:
    """Return the copy of the DAG file, and the files that were removed in its favour."""
    folder.mkdir(parents=True, exist_ok=True)
    copy = shutil.copyfile(shipped("dags") / "kmv_job.py", folder / "kmv_job.py")
    removed = [folder / name for name in _REPLACED if (folder / name).exists()]
    for path in removed:
        path.unlink()
    return copy, removed
