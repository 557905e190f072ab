"""The rows that are held back. They are findings that carry the row's cells."""

import datetime as dt

import pandas as pd

from kmv_etl.warehouse.database import Transaction, execute, frame, sql

_HELD = "cells IS NOT NULL AND resolved_by IS NULL"
_FIRM_EXISTS = """f.firm_id IN (SELECT firm_id FROM kmv.firm_key
                  JOIN kmv.firms_versions() USING (firm_key))"""
_DUE = f"""(released_at IS NOT NULL
            OR check_name = 'unknown_firm' AND {_FIRM_EXISTS}
            OR check_name = 'future_date' AND greatest(
                date, CAST(CAST(cells AS jsonb) ->> 'published_on' AS date),
                CAST(CAST(cells AS jsonb) ->> 'shares_date' AS date)) <= :today)"""


def listing(tx: Transaction, firm_id: str | None, limit: int) -> pd.DataFrame:
    """The newest `limit` rows that wait for a person, each with the `total` of all such rows."""
    return frame(
        tx,
        f"""SELECT finding_id, dataset, firm_id, date, check_name, detail, source, "row",
                   count(*) OVER () AS total
            FROM kmv.finding WHERE {_HELD} AND released_at IS NULL
              AND (CAST(:firm AS text) IS NULL OR firm_id = :firm)
            ORDER BY run_id DESC, finding_id LIMIT :limit""",
        firm=firm_id,
        limit=limit,
    )


def locked(tx: Transaction, finding_id: int) -> pd.DataFrame:
    query = """SELECT dataset, check_name, action, detail, cells, resolved_by, released_by, firm_id
               FROM kmv.finding WHERE finding_id = :id FOR UPDATE"""
    return frame(tx, query, id=finding_id)


def release(tx: Transaction, finding_id: int, who: str, reason: str) -> None:
    query = """UPDATE kmv.finding SET released_at = now(), released_by = :who, reason = :reason
               WHERE finding_id = :id"""
    execute(tx, query, id=finding_id, who=who, reason=reason)


def released_cells(tx: Transaction, dataset: str) -> set[str]:
    query = "SELECT cells FROM kmv.finding WHERE dataset = :name AND released_at IS NOT NULL"
    return set(execute(tx, query, name=dataset).scalars())


def replaceable(tx: Transaction, dataset: str) -> pd.DataFrame:
    """Held rows whose key a sound row could have: `cells` by finding_id."""
    query = f"""SELECT finding_id, cells, check_name FROM kmv.finding f
                WHERE dataset = :name AND {_HELD}
                  AND (check_name <> 'unknown_firm' OR {_FIRM_EXISTS})"""
    return frame(tx, query, name=dataset).set_index("finding_id")


def due(tx: Transaction, dataset: str, today: dt.date) -> pd.DataFrame:
    """Held rows that were released, whose firm now exists, or whose day has come."""
    return frame(
        tx,
        f"""SELECT finding_id, f.load_id, "row", cells, released_at IS NOT NULL AS released,
                   l.source, l.origin, l.loaded_at, check_name
            FROM kmv.finding f JOIN kmv.load l USING (load_id)
            WHERE f.dataset = :name AND {_HELD} AND {_DUE} ORDER BY released_at, finding_id""",
        name=dataset,
        today=today,
    ).set_index("finding_id")


def datasets_held(tx: Transaction) -> set[str]:
    return set(execute(tx, f"SELECT DISTINCT dataset FROM kmv.finding WHERE {_HELD}").scalars())


def clear_redelivered(tx: Transaction, run_id: int) -> None:
    execute(tx, sql("queries/findings/clear_redelivered"), id=run_id)
