"""Each week, send every officer a summary of what stands, even when all is clear."""

import datetime as dt
from typing import Any

from airflow.sdk import DAG, task

from kmv_etl.config.settings import load_settings
from kmv_etl.pipeline.scheduling.dag_defaults import dag_options, task_settings


@task(execution_timeout=dt.timedelta(minutes=30))
def summarise(dag_run: Any = None) -> int:
    from kmv_etl.pipeline.job import open_job
    from kmv_etl.pipeline.mailing.weekly import queue_summaries

    # A late run stands for its own week, but the figures' age is counted up to now.
    today = dt.datetime.now(dt.UTC).date()
    return queue_summaries(open_job(task_settings()), today, due_on=dag_run.run_after.date())


@task(execution_timeout=dt.timedelta(minutes=30))
def deliver() -> None:
    from kmv_etl.pipeline.scheduling import tasks

    tasks.deliver_all(task_settings())


with DAG(
    "kmv_weekly",
    description="Send each officer the weekly summary",
    schedule=load_settings().schedule.weekly,
    **dag_options(),
) as weekly:
    summarise() >> deliver()
