"""The job as three DAGs, which differ only in what they read and when.

Tasks pass a run's number; the data moves through PostgreSQL. Imports stand inside the tasks so
that parsing this file stays quick.
"""

import datetime as dt
from pathlib import Path
from typing import Any

from airflow.sdk import DAG, Asset, Param, chain, task
from airflow.sdk.exceptions import AirflowFailException

from kmv_etl.config.settings import load_settings
from kmv_etl.pipeline.scheduling.dag_defaults import (
    dag_options,
    no_retry_on_bad_input,
    task_settings,
)
from kmv_etl.pipeline.steps import STEPS

FOLDER = Param(None, type=["null", "string"], description="A folder to read, not the watched one")
DAY = Param("1900-01-01", type="string", format="date")
ANY_DAY = Param(None, type=["null", "string"], format="date")
PUBLISHED = Asset("kmv_published")


# Its retries are how it waits for a run of another DAG to finish.
@task(retries=60, execution_timeout=dt.timedelta(minutes=30))
def open_run(kind: str, params: Any = None, run_id: str | None = None) -> int:
    from kmv_etl.pipeline.scheduling import tasks

    with no_retry_on_bad_input():
        return tasks.begin(task_settings(), kind, f"kmv_{kind}/{run_id}", params)


@task
def perform(name: str, run: int, shard: int | None = None, params: Any = None) -> Any:
    from kmv_etl.pipeline.scheduling import tasks

    arguments: list[Any] = [] if shard is None else [shard]
    if any(step.name == name and step.reads_folder for step in STEPS):
        arguments = [params["input"] and Path(params["input"])]
    with no_retry_on_bad_input():
        return tasks.perform(task_settings(), name, run, *arguments)


# Waiting mail goes out whatever became of tonight's run.
@task(trigger_rule="all_done", execution_timeout=dt.timedelta(minutes=30))
def deliver() -> None:
    from kmv_etl.pipeline.scheduling import tasks

    tasks.deliver_all(task_settings())


# It runs only after a failure, and fails too: otherwise `deliver` would turn the DAG green.
@task(trigger_rule="one_failed", retries=0, execution_timeout=dt.timedelta(minutes=30))
def abandon(kind: str, run_id: str | None = None) -> None:
    from kmv_etl.pipeline.scheduling import tasks

    raise AirflowFailException(tasks.give_up(task_settings(), f"kmv_{kind}/{run_id}"))


def job(kind: str, about: str, schedule: str | None, **params: Param) -> DAG:
    with DAG(
        f"kmv_{kind}",
        description=about,
        schedule=schedule,
        params={"input": FOLDER, **params},
        **dag_options(),
    ) as dag:
        run: Any = open_run(kind)
        tasks, rule = [run], "all_success"
        for step in STEPS:
            outlets = [PUBLISHED] if step.name == "publish" else []
            work = perform.override(task_id=step.name, trigger_rule=rule, outlets=outlets)
            if step.shards == "changed":
                tasks.append(work.partial(name=step.name, run=run).expand(shard=tasks[-1]))
                # With no shard to score, Airflow skips this task. The rest must still run.
                rule = "none_failed"
            else:
                tasks.append(work(step.name, run))
        chain(*tasks, deliver())
        tasks >> abandon(kind)
    return dag


when = load_settings().schedule

nightly = job("nightly", "Load, check, score, compare, alert", when.nightly, to_date=ANY_DAY)
statements = job("statements", "Load statements and rescore their firms", when.statements)
backfill = job("backfill", "Score a range of days again", None, from_date=DAY, to_date=ANY_DAY)
