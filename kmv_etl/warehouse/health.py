"""The facts from which `kmv status`, the watchdog and a run's summary are made."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from kmv_etl.warehouse.database import Transaction, execute, frame, scalar, sql


@dataclass(frozen=True)
class RunRecord:
    run_id: int
    kind: str
    #: `night` for the whole job, by whichever driver; else `backfill`, or the run's kind.
    duty: str
    status: str
    dag_run: str | None
    started_at: dt.datetime
    finished_at: dt.datetime | None
    #: Its DAG run fell silent, and does the work again if it was only waiting.
    gave_way: bool
    error: str | None


def latest_runs(tx: Transaction) -> list[RunRecord]:
    """The newest run of each kind, duty and status, newest first."""
    return [RunRecord(*row) for row in execute(tx, sql("queries/runs/latest"))]


def first_published_at(tx: Transaction) -> dt.datetime | None:
    when: dt.datetime | None = scalar(
        tx, "SELECT min(finished_at) FROM kmv.run WHERE status = 'published'"
    )
    return when


def coverage(tx: Transaction, fresh: dt.date, recent: dt.date) -> pd.DataFrame:
    """Each tracked firm: is it `scored` on `fresh` or later, and if not, is that `lost` lately?"""
    return frame(tx, sql("queries/coverage"), fresh=fresh, recent=recent)


def waiting_mail(tx: Transaction) -> pd.DataFrame:
    return frame(tx, sql("queries/waiting_mail"))


def new_findings(tx: Transaction, run_id: int) -> pd.DataFrame:
    query = """SELECT action, check_name, count(*) AS findings FROM kmv.finding
               WHERE run_id = :id GROUP BY 1, 2 ORDER BY 3 DESC, 2"""
    return frame(tx, query, id=run_id)


def refusals(tx: Transaction, run_ids: list[int]) -> pd.DataFrame:
    """The vendors that failed and the batches that were refused in these runs."""
    query = """SELECT dataset, check_name, coalesce(source, '') AS source, count(*) AS findings,
                      min(detail) AS detail, max(run_id) AS run_id
               FROM kmv.finding WHERE action = 'failed' AND run_id = ANY(:ids)
               GROUP BY 1, 2, 3 ORDER BY 1, 2, 3"""
    return frame(tx, query, ids=run_ids)
