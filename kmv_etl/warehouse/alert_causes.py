"""The causes of the alerts that the book raises."""

import pandas as pd

from kmv_etl.alerts.causes import COLUMNS
from kmv_etl.domain.positions import DEFAULT_DAYS_PAST_DUE
from kmv_etl.domain.runs import Run
from kmv_etl.warehouse import results
from kmv_etl.warehouse.database import Transaction, frame, quoted, scalar, sql


def standing(tx: Transaction) -> pd.DataFrame:
    return frame(tx, f"SELECT {quoted(COLUMNS)} FROM kmv.alert_cause WHERE to_run IS NULL")


def any_parent_or_rating(tx: Transaction, load_id: int) -> bool:
    """Whether any firm has a parent or a rating, without which the book need not read the list."""
    query = """SELECT EXISTS (SELECT FROM kmv.firms_versions(:id)
                              WHERE parent_id IS NOT NULL
                                 OR internal_rating IS NOT NULL AND NOT listed
                                 OR internal_rating ILIKE ANY (ARRAY['D%', '_D%']))
                   OR EXISTS (SELECT FROM kmv.ratings_versions(:id))"""
    return bool(scalar(tx, query, id=load_id))


def add_events(tx: Transaction, run: Run, events: pd.DataFrame) -> None:
    """Each takes the place of its firm's and rule's from that day on."""
    query = """SELECT firm_key, rule, date FROM kmv.alert
               WHERE to_run IS NULL AND date >= :day AND rule = ANY(:rules)"""
    later = frame(tx, query, day=run.as_of, rules=events["rule"].unique().tolist())
    results.apply(tx, results.ALERT, run.run_id, later.merge(events[["firm_key", "rule"]]), events)


def failed_guarantees(tx: Transaction, run: Run) -> pd.DataFrame:
    """The live loans whose guarantor has failed, with that `failure` in words."""
    days = {"day": run.as_of, "days": DEFAULT_DAYS_PAST_DUE}
    query = sql("queries/book/failed_guarantees")
    return frame(tx, query, id=run.run_id, load_id=run.load_id, **days)


def untold_defaults(tx: Transaction, run: Run) -> tuple[list[str], list[str]]:
    """The borrowers that are in default by their arrears alone, and those that are not tracked."""
    known = {
        "id": run.run_id,
        "load_id": run.load_id,
        "day": run.as_of,
        "days": DEFAULT_DAYS_PAST_DUE,
    }
    rows = frame(tx, sql("queries/book/untold_defaults"), **known)
    on_record = rows["on_record"].astype(bool)
    return rows.loc[~on_record, "firm_id"].tolist(), rows.loc[on_record, "firm_id"].tolist()
