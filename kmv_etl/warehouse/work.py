"""What waits to be scored, and how a run shares it out in shards of firms."""

import datetime as dt

import pandas as pd

from kmv_etl.domain.runs import Run
from kmv_etl.warehouse import bulk
from kmv_etl.warehouse.database import Transaction, execute, frame, from_days, scalar, sql


def mark_pending(tx: Transaction, since: pd.Series) -> None:
    """Note that each firm's scores may be out of date from its day on."""
    if since.empty:
        return
    execute(
        tx,
        """INSERT INTO kmv.pending AS p
           SELECT * FROM unnest(CAST(:keys AS int[]), CAST(:since AS date[]))
           ON CONFLICT (firm_key)
           DO UPDATE SET from_date = least(p.from_date, excluded.from_date)""",
        **from_days(since),
    )


def backlog(tx: Transaction, through: dt.date | None) -> pd.DataFrame:
    """For each firm, the day from which it is `pending`, and its `last_price` up to `through`."""
    return frame(
        tx,
        """SELECT k.firm_key, from_date AS pending,
                  (SELECT max(date) FROM kmv.prices_versions() p WHERE p.firm_key = k.firm_key
                   AND date <= coalesce(CAST(:through AS date), 'infinity')) AS last_price
           FROM kmv.firm_key k LEFT JOIN kmv.pending USING (firm_key) ORDER BY firm_key""",
        through=through,
    )


def save_plan(
    tx: Transaction, run_id: int, plan: pd.DataFrame, through: dt.date, as_of: dt.date | None
) -> None:
    bulk.write(tx, "kmv.work", plan.assign(run_id=run_id))
    execute(
        tx,
        """UPDATE kmv.run SET through = :through, as_of = :as_of,
                              load_id = (SELECT max(load_id) FROM kmv.load) WHERE run_id = :id""",
        id=run_id,
        through=through,
        as_of=as_of,
    )


def shards(tx: Transaction, run_id: int, *, to_score: bool = False) -> list[int]:
    query = """SELECT DISTINCT shard FROM kmv.work
               WHERE run_id = :id AND (since IS NOT NULL OR NOT :to_score) ORDER BY shard"""
    return list(execute(tx, query, id=run_id, to_score=to_score).scalars())


def shard(tx: Transaction, run_id: int, number: int) -> pd.Series:
    """The first day to score for each of the shard's firms: NaT for a firm with nothing new."""
    query = """SELECT firm_key, since FROM kmv.work
               WHERE run_id = :id AND shard = :shard ORDER BY firm_key"""
    return frame(tx, query, id=run_id, shard=number).set_index("firm_key")["since"]


def first_day(tx: Transaction, run_id: int) -> dt.date | None:
    day: dt.date | None = scalar(
        tx, "SELECT min(since) FROM kmv.work WHERE run_id = :id", id=run_id
    )
    return day


def advance_pending(tx: Transaction, run: Run) -> None:
    """Clear the days that the run has scored. A later price marks its own day when it comes."""
    execute(tx, sql("queries/runs/advance_pending"), id=run.run_id, through=run.through)
