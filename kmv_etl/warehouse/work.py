"""What waits to be scored, and how a run shares it out in shards of firms."""

import datetime as dt

import pandas as pd

from kmv_etl.domain.runs import END, Dates, Run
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
    return frame(tx, sql("queries/runs/backlog"), through=through or END)


def prices_after(
    tx: Transaction, keys: list[int], day: dt.date, through: dt.date | None
) -> pd.DataFrame:
    return frame(tx, sql("queries/runs/prices_after"), keys=keys, day=day, through=through or END)


def pending_policies(tx: Transaction) -> pd.Series:
    """By firm_key, the day from which its alert levels are to be set again."""
    return frame(tx, "SELECT * FROM kmv.pending_policy").set_index("firm_key")["from_date"]


def save_plan(tx: Transaction, run_id: int, plan: pd.DataFrame, days: Dates) -> None:
    bulk.write(tx, "kmv.work", plan.assign(run_id=run_id))
    query = """UPDATE kmv.run SET through = :through, as_of = :as_of, market_day = :market_day,
                   defaults_through = :defaults_through,
                   load_id = (SELECT max(load_id) FROM kmv.load) WHERE run_id = :id"""
    execute(tx, query, id=run_id, **vars(days))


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
