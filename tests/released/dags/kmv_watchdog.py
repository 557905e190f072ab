"""Each hour, send the mail that waits and tell the operator of any new problem."""

import datetime as dt

from airflow.sdk import DAG, task

from kmv_etl.config.settings import load_settings
from kmv_etl.pipeline.scheduling.dag_defaults import dag_options, task_settings


# It goes ahead of a night's shards, which could otherwise fill every slot for hours.
@task(retries=1, execution_timeout=dt.timedelta(minutes=20), priority_weight=1000)
def watch() -> None:
    from kmv_etl.pipeline.scheduling import tasks

    tasks.keep_watch(task_settings())


with DAG(
    "kmv_watchdog",
    description="Tell the operator of new problems",
    schedule=load_settings().schedule.watchdog,
    **dag_options(),
) as watchdog:
    watch()
