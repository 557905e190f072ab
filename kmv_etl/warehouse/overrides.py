"""Grades that people propose in place of the model's, and the decisions on them."""

import datetime as dt

import pandas as pd

from kmv_etl.domain.closes import Close
from kmv_etl.domain.signature import Signature
from kmv_etl.warehouse.database import Transaction, execute, frame, scalar


def every(tx: Transaction) -> pd.DataFrame:
    query = """SELECT override_id, firm_key, firm_id, grade, until, state, reason, proposed_by,
                      decided_by, withdrawn_by, from_day, name, edf, note
               FROM bi.overrides JOIN kmv.firm_key USING (firm_id) ORDER BY override_id DESC"""
    return frame(tx, query)


def on_days(tx: Transaction, close: Close, days: pd.Series) -> pd.Series:
    """By firm_id and day, the EDF of each override that stood on one of these days."""
    query = """SELECT firm_id, day, override_edf
               FROM (SELECT day FROM unnest(CAST(:days AS date[])) day WHERE EXISTS (
                         SELECT FROM kmv.override JOIN kmv.override_decision USING (override_id)
                         WHERE day BETWEEN from_day AND until) OFFSET 0) asked,
                    kmv.overrides_on(:run, day, :close) JOIN kmv.firm_key USING (firm_key)"""
    asked = days.drop_duplicates().dt.date.tolist()
    rows = frame(tx, query, days=asked, run=close.run_id, close=close.close_id)
    return rows.set_index(["firm_id", "day"])["override_edf"]


def propose(
    tx: Transaction, firm_key: int, grade: str, until: dt.date, signature: Signature
) -> int:
    query = """INSERT INTO kmv.override (firm_key, grade, until, reason, proposed_by)
               VALUES (:key, :grade, :until, :reason, :by) RETURNING override_id"""
    return int(scalar(tx, query, key=firm_key, grade=grade, until=until, **vars(signature)))


def decide(tx: Transaction, override_id: int, decision: str, signature: Signature) -> None:
    query = """INSERT INTO kmv.override_decision
                   (override_id, decision, from_day, reason, decided_by)
               SELECT :id, :decision, as_of, :reason, :by FROM kmv.head"""
    execute(tx, query, id=override_id, decision=decision, **vars(signature))
