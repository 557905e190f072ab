"""The change log. Each entry is written in the transaction that makes its change."""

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
) -> None:
    """`firm_keys` are the firms whose explanation shows the entry. None stands for all."""
    execute(
        tx,
        """INSERT INTO kmv.change (changed_by, action, subject, reason, detail, firm_keys, load_id)
           VALUES (:by, :action, :subject, :reason, :detail, CAST(:keys AS int[]), :load_id)""",
        **vars(signature),
        action=action,
        subject=subject,
        detail=detail,
        keys=None if firm_keys is None else sorted({int(key) for key in firm_keys}),
        load_id=load_id,
    )


def of_firm(tx: Transaction, firm_key: int) -> pd.DataFrame:
    """Newest first."""
    query = f"""SELECT {quoted(CHANGE)} FROM kmv.change
                WHERE firm_keys IS NULL OR :key = ANY(firm_keys) ORDER BY change_id DESC"""
    return frame(tx, query, key=firm_key)


def last_answers(tx: Transaction, keys: list[int]) -> pd.DataFrame:
    """Each firm's last acknowledgement or silence, by firm_key."""
    query = f"""SELECT DISTINCT ON (1) firm_keys[1] AS firm_key, {quoted(CHANGE)} FROM kmv.change
                WHERE action IN ('acknowledge', 'silence') AND firm_keys && CAST(:keys AS int[])
                ORDER BY 1, change_id DESC"""
    return frame(tx, query, keys=keys).set_index("firm_key")
