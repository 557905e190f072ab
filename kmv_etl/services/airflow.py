"""Run Airflow on this machine, or hand the DAG files to another."""

import shutil
from pathlib import Path

from kmv_etl.domain.shipped import shipped
from kmv_etl.pipeline.scheduling.airflow_home import AIRFLOW, prepare
from kmv_etl.pipeline.scheduling.airflow_services import serve

__all__ = ["command_line", "copy_dags", "prepare", "serve"]

#: These start a log server on every interface unless they are told not to.
_SERVE_LOGS = (["scheduler"], ["triggerer"], ["celery", "worker"])


def command_line(arguments: list[str]) -> list[str]:
    """What to execute for one of Airflow's own commands."""
    serves_logs = any(arguments[: len(command)] == command for command in _SERVE_LOGS)
    return [*AIRFLOW, *arguments, *["--skip-serve-logs"] * serves_logs]


def copy_dags(folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    shipped_dags = sorted(shipped("dags").glob("kmv_*.py"))
    return [shutil.copyfile(path, folder / path.name) for path in shipped_dags]
