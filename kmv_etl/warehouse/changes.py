"""The change log. Each entry is written in the transaction that makes its change."""

import datetime as dt
from collections.abc import Iterable

import pandas as pd

from kmv_etl.domain.frames import CHANGE
from kmv_etl.domain.signature import Signature
from kmv_etl.warehouse.database import Transaction, execute, frame, quoted


def log(
    tx: Transaction,
    signature: Signature,
    action: str,
    subject: str,
    firm_keys: Iterable[int] | None,
    detail: str | None = None,
    load_id: int | None = None,
    *,
    due_on: dt.date | None = None,
    handed_to: str | None = None,
) -> None:
    """`firm_keys` are the firms whose explanation shows the entry. None stands for all."""
    execute(
        tx,
        """INSERT INTO kmv.change (changed_by, action, subject, reason, detail, firm_keys, load_id,
                                   signed_in, due_on, handed_to)
           VALUES (:by, :action, :subject, :reason, :detail, CAST(:keys AS int[]), :load_id,
                   :signed_in, :due_on, :handed_to)""",
        **vars(signature),
        action=action,
        subject=subject,
        detail=detail,
        keys=None if firm_keys is None else sorted({int(key) for key in firm_keys}),
        load_id=load_id,
        due_on=due_on,
        handed_to=handed_to,
    )


def of_firm(tx: Transaction, firm_key: int) -> pd.DataFrame:
    """Newest first."""
    query = f"""SELECT {quoted(CHANGE)} FROM kmv.change
                WHERE firm_keys IS NULL OR :key = ANY(firm_keys) ORDER BY change_id DESC"""
    return frame(tx, query, key=firm_key)


def newest(tx: Transaction, keys: list[int], limit: int) -> pd.DataFrame:
    """So many of the newest entries that name each firm."""
    query = f"""SELECT firm_key, c.* FROM unnest(CAST(:keys AS int[])) w (firm_key), LATERAL (
                    SELECT {quoted(CHANGE)}, signed_in, count(*) OVER () AS total FROM kmv.change
                    WHERE firm_keys @> ARRAY[firm_key] ORDER BY change_id DESC LIMIT :limit) c"""
    rows = frame(tx, query, keys=keys, limit=limit)
    when = pd.to_datetime(rows["changed_at"], utc=True)
    return rows.assign(changed_at=when.dt.strftime("%Y-%m-%d %H:%M"))


def last_answers(
    tx: Transaction,
    keys: list[int],
    actions: Iterable[str] = ("acknowledge", "follow_up", "silence"),
) -> pd.DataFrame:
    """Each firm's last acknowledgement or silence, by firm_key."""
    query = f"""SELECT DISTINCT ON (1) firm_keys[1] AS firm_key, {quoted(CHANGE)} FROM kmv.change
                WHERE action = ANY(:actions) AND firm_keys && CAST(:keys AS int[])
                ORDER BY 1, change_id DESC"""
    return frame(tx, query, keys=keys, actions=list(actions)).set_index("firm_key")
