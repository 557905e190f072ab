"""The stored book: the days on which each exposure holds, and the deliveries behind them."""

import datetime as dt

import pandas as pd

from kmv_etl.domain.frames import EXPOSURE_SPAN
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.warehouse.database import Transaction, frame, scalar, select, sql


def known_positions(tx: Transaction) -> pd.DataFrame:
    """The position, ids and book of each loan. One that no run has published has no book."""
    query = """SELECT position, counterparty_id, firm_id, facility_id, book FROM kmv.exposure_span
               WHERE to_run IS NULL AND to_date >= '9999-01-01'
               UNION SELECT position, counterparty_id, firm_id, facility_id, ''
               FROM kmv.exposures_versions() WHERE load_id > (SELECT load_id FROM kmv.head)"""
    return frame(tx, query).drop_duplicates("position", ignore_index=True)


def ending_after(tx: Transaction, day: dt.date) -> pd.DataFrame:
    """The open run's spans that hold on that day or a later one."""
    source = "kmv.exposure_span WHERE to_run IS NULL AND to_date > :day"
    return select(tx, EXPOSURE_SPAN, source, day=day)


def on(tx: Transaction, day: dt.date) -> pd.DataFrame:
    source = "kmv.exposure_span WHERE to_run IS NULL AND from_date <= :day AND to_date > :day"
    return select(tx, EXPOSURE_SPAN, source, day=day)


def tapes(tx: Transaction) -> pd.DataFrame:
    return frame(tx, "SELECT of_load, book, whole FROM kmv.tape WHERE to_run IS NULL")


def deliveries(tx: Transaction) -> pd.DataFrame:
    rows = frame(tx, "SELECT * FROM kmv.delivery WHERE to_run IS NULL")
    return rows.drop(columns=["from_run", "to_run"])


def first_changed_day(tx: Transaction, last_run: int) -> dt.date | None:
    """The first day on which the book may differ from that run's."""
    query = sql("queries/book/first_changed_day")
    day: dt.date | None = scalar(tx, query, id=last_run, beginning=BEGINNING)
    return day


def held_rows(tx: Transaction, loads: list[int]) -> pd.DataFrame:
    """load_id and cells of the rows of these loads that went to quarantine, and are still there."""
    query = """SELECT load_id, cells FROM kmv.finding
               WHERE load_id = ANY(:ids) AND cells IS NOT NULL AND resolved_by IS NULL"""
    return frame(tx, query, ids=loads)


def confirmed(tx: Transaction, checks: list[str]) -> set[tuple[str, str, pd.Timestamp]]:
    """The check, book and day of each of these checks' findings that a person has confirmed."""
    query = """SELECT check_name, source, date FROM kmv.finding
               JOIN kmv.confirmed('infinity') USING (finding_id) WHERE check_name = ANY(:checks)"""
    return set(frame(tx, query, checks=checks).itertuples(index=False, name=None))


def contradicted_owners(tx: Transaction, run_id: int, day: dt.date) -> list[str]:
    query = sql("queries/book/contradicted_owners")
    return list(frame(tx, query, id=run_id, day=day)["words"])
