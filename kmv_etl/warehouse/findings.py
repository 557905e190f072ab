"""Quality findings. One that ceases to hold is marked as resolved, never deleted."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict

import pandas as pd

from kmv_etl.domain.batch import Finding
from kmv_etl.warehouse import bulk
from kmv_etl.warehouse.database import Transaction, execute, frame, quoted

COLUMNS = [
    *("dataset", "source", "row", "firm_id", "date", "check_name", "action", "detail", "cells"),
    *("load_id", "from_date", "until", "currency"),
]
_TYPES = {"row": "Int64", "load_id": "Int64"} | dict.fromkeys(
    ["date", "from_date", "until"], "datetime64[s]"
)
_SINCE = """unnest(CAST(:firms AS text[]), CAST(:since AS date[])) w (firm_id, since)"""


def as_frame(findings: Iterable[Finding], source: str | None = None) -> pd.DataFrame:
    return pd.DataFrame([{**asdict(finding), "source": source} for finding in findings])


def record(tx: Transaction, run_id: int, findings: pd.DataFrame) -> int:
    """Store the findings that are new, and count them. Rereading a file repeats none."""
    if findings.empty:
        return 0
    with _as_table(tx, run_id, findings):
        return _insert(tx, run_id)


def revise(
    tx: Transaction, run_id: int, checks: list[str], since: pd.Series, episodes: pd.DataFrame
) -> None:
    """Make `episodes` the findings of these checks, for each firm_id from its day in `since` on.

    An episode that began before that day is stored already, and only its end can have moved.
    """
    values = {"firms": since.index.tolist(), "since": since.dt.date.tolist(), "checks": checks}
    execute(
        tx,
        f"""UPDATE kmv.finding f SET resolved_by = :id FROM {_SINCE}
            WHERE f.firm_id = w.firm_id AND from_date >= since AND check_name = ANY(:checks)
              AND resolved_by IS NULL""",
        id=run_id,
        **values,
    )
    if episodes.empty:
        return
    going_on = f"""SELECT DISTINCT ON (firm_id, check_name) f.* FROM {{}} f JOIN {_SINCE}
                   USING (firm_id) WHERE from_date < since AND coalesce(until, since) >= since - 1
                   {{}} ORDER BY firm_id, check_name, from_date DESC"""
    with _as_table(tx, run_id, episodes):
        execute(
            tx,
            f"""UPDATE kmv.finding f SET until = new.until
                FROM ({going_on.format("kmv.finding", "AND resolved_by IS NULL")}) old
                JOIN ({going_on.format("found", "")}) new USING (firm_id, check_name)
                WHERE f.finding_id = old.finding_id AND f.until IS DISTINCT FROM new.until;
                DELETE FROM found f USING {_SINCE}
                WHERE f.firm_id = w.firm_id AND from_date < since""",
            **values,
        )
        _insert(tx, run_id)


def resolve(tx: Transaction, run_id: int, check_name: str, firm_ids: list[str]) -> set[str]:
    """End the firms' standing findings of a check, and say which firms had one."""
    query = """UPDATE kmv.finding SET resolved_by = :id WHERE resolved_by IS NULL
               AND check_name = :name AND firm_id = ANY(CAST(:firms AS text[])) RETURNING firm_id"""
    return set(execute(tx, query, id=run_id, name=check_name, firms=firm_ids).scalars())


def resolve_each(tx: Transaction, run_id: int, finding_ids: list[int]) -> None:
    if finding_ids:
        query = "UPDATE kmv.finding SET resolved_by = :id WHERE finding_id = ANY(:ids)"
        execute(tx, query, id=run_id, ids=finding_ids)


def of_run(tx: Transaction, run_id: int) -> pd.DataFrame:
    query = """SELECT action, check_name, "row", firm_id, date, detail FROM kmv.finding
               WHERE run_id = :id ORDER BY finding_id"""
    return frame(tx, query, id=run_id)


def standing(tx: Transaction, check_name: str) -> pd.DataFrame:
    query = """SELECT finding_id, currency, date, from_date FROM kmv.finding
               WHERE check_name = :name AND resolved_by IS NULL"""
    return frame(tx, query, name=check_name).set_index("finding_id")


def end(tx: Transaction, until: pd.Series) -> None:
    """Set the last day on which each finding_id casts doubt. With NaT it goes on."""
    execute(
        tx,
        """UPDATE kmv.finding f SET until = w.until
           FROM unnest(CAST(:ids AS int[]), CAST(:until AS date[])) w (finding_id, until)
           WHERE f.finding_id = w.finding_id AND f.until IS DISTINCT FROM w.until""",
        ids=until.index.tolist(),
        until=[None if pd.isna(day) else day.date() for day in until],
    )


@contextmanager
def _as_table(tx: Transaction, run_id: int, findings: pd.DataFrame) -> Iterator[None]:
    """The findings as the table `found`, with their fingerprints."""
    names = quoted(["fingerprint", *COLUMNS])
    execute(tx, f"CREATE TEMP TABLE found AS SELECT {names} FROM kmv.finding LIMIT 0")
    bulk.write(tx, "found", findings.reindex(columns=COLUMNS).astype(_TYPES))
    execute(
        tx,
        """UPDATE found f SET
               fingerprint = sha256(convert_to(CAST(jsonb_build_array(
                   dataset, firm_id, date, check_name, detail, cells,
                   CASE WHEN action = 'failed' THEN :id END) AS text), 'UTF8')),
               source = coalesce(source, (SELECT source FROM kmv.load l
                                          WHERE l.load_id = f.load_id
                                            AND l.dataset = f.dataset))""",
        id=run_id,
    )
    yield
    execute(tx, "DROP TABLE found")


def _insert(tx: Transaction, run_id: int) -> int:
    execute(
        tx,
        """UPDATE kmv.finding f SET resolved_by = NULL, from_date = n.from_date, until = n.until
           FROM found n WHERE f.fingerprint = n.fingerprint AND f.resolved_by IS NOT NULL""",
    )
    names = quoted(COLUMNS)
    return execute(
        tx,
        f"""INSERT INTO kmv.finding (run_id, fingerprint, {names})
            SELECT :id, fingerprint, {names} FROM found n
            WHERE NOT EXISTS (SELECT FROM kmv.finding WHERE fingerprint = n.fingerprint)
            -- A full order, or two shards with the same findings could wait for each other.
            ORDER BY source, "row", firm_id, date, fingerprint
            ON CONFLICT (fingerprint) DO NOTHING""",
        id=run_id,
    ).rowcount
