"""Each month, close the one before. It opens no run, so it never blocks one."""

from typing import Any

from airflow.sdk import DAG, task

from kmv_etl.config.settings import load_settings
from kmv_etl.pipeline.scheduling.dag_defaults import (
    dag_options,
    no_retry_on_bad_input,
    task_settings,
)


@task
def close(dag_run: Any = None) -> None:
    from kmv_etl.pipeline.scheduling import tasks

    with no_retry_on_bad_input():
        tasks.close_last_month(task_settings(), dag_run.run_after.date())


with DAG(
    "kmv_close",
    description="Freeze last month's end",
    schedule=load_settings().schedule.close,
    **dag_options(),
) as closing:
    close()
