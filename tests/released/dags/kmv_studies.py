"""Refresh every study from the last published run. It opens no run, so it never blocks one."""

from airflow.sdk import DAG, task

from kmv_etl.config.settings import load_settings
from kmv_etl.pipeline.scheduling.dag_defaults import (
    dag_options,
    no_retry_on_bad_input,
    task_settings,
)


# One task, so that all the studies read one snapshot and share what they read.
@task
def refresh() -> dict[str, str]:
    from kmv_etl.pipeline.job import open_job
    from kmv_etl.pipeline.studies import refresh_all

    with no_retry_on_bad_input():
        records = refresh_all(open_job(task_settings(), print))
    return {record.study: record.status for record in records}


with DAG(
    "kmv_studies",
    description="Refresh the studies' views",
    schedule=load_settings().schedule.studies,
    **dag_options(),
) as studies:
    refresh()
