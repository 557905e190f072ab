"""The facts from which `kmv status`, the watchdog and a run's summary are made."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from kmv_etl.warehouse.database import Transaction, execute, frame, scalar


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
    #: The heartbeat of an open run.
    beat_at: dt.datetime | None
    error: str | None


def latest_runs(tx: Transaction) -> list[RunRecord]:
    """The newest run of each kind, duty and status, newest first."""
    query = """SELECT * FROM (
                   SELECT DISTINCT ON (kind, duty, status) run_id, kind,
                          CASE WHEN from_date IS NOT NULL THEN 'backfill'
                               WHEN kind IN ('nightly', 'manual', 'demo') THEN 'night'
                               ELSE kind END AS duty,
                          status, dag_run, started_at, finished_at, beat_at, run.error
                   FROM kmv.run LEFT JOIN kmv.pulse USING (run_id)
                   ORDER BY kind, duty, status, run_id DESC) r ORDER BY run_id DESC"""
    return [RunRecord(*row) for row in execute(tx, query)]


def first_published_at(tx: Transaction) -> dt.datetime | None:
    when: dt.datetime | None = scalar(
        tx, "SELECT min(finished_at) FROM kmv.run WHERE status = 'published'"
    )
    return when


def coverage(tx: Transaction, fresh: dt.date, recent: dt.date) -> pd.DataFrame:
    """Each tracked firm: is it `scored` on `fresh` or later, and if not, is that `lost` lately?"""
    query = """SELECT firm_id, status, scored,
                      CASE WHEN scored OR status = 'defaulted' THEN false ELSE (
                          SELECT true FROM kmv.score s JOIN kmv.status_name n USING (status)
                          WHERE s.firm_key = f.firm_key AND s.date >= :recent
                            AND s.from_run <= (SELECT run_id FROM kmv.head)
                            AND s.model_id = (SELECT model_id FROM kmv.champion)
                            AND n.name IN ('ok', 'no_debt') LIMIT 1) IS NOT NULL END AS lost
               FROM (SELECT firm_key, firm_id, status,
                            status IN ('ok', 'no_debt') AND date >= :fresh AS scored
                     FROM kmv.standing) f ORDER BY firm_id"""
    return frame(tx, query, fresh=fresh, recent=recent)


def waiting_mail(tx: Transaction) -> pd.DataFrame:
    query = """SELECT recipient, subject, created_at, attempts, error FROM kmv.outbox
               WHERE sent_at IS NULL ORDER BY mail_id"""
    return frame(tx, query)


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
