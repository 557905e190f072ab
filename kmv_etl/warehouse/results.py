"""Versioned results. A row is never changed: a later run closes it and adds its successor."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kmv_etl.warehouse import bulk
from kmv_etl.warehouse.database import Transaction, execute, quoted

#: Rolling sums differ in their last digits with where a read begins. That is no restatement.
RELATIVE_NOISE = 1e-9
ABSOLUTE_NOISE = 1e-10
#: The rows that readers saw once :run_id was published.
VISIBLE = "from_run <= :run_id AND (to_run IS NULL OR to_run > :run_id)"


@dataclass(frozen=True)
class Table:
    name: str
    key: tuple[str, ...]


SCORE = Table("kmv.score", ("firm_key", "date", "model_id"))
EDF = Table("kmv.edf", ("firm_key", "date"))
FIRM_YEAR = Table("kmv.firm_year", ("firm_key", "year"))
FIRM_CRISIS = Table("kmv.firm_crisis", ("firm_key", "crisis"))
POLICY = Table("kmv.alert_policy", ("firm_key", "from_date"))
HALT = Table("kmv.halt", ("firm_key", "date"))
ALERT = Table("kmv.alert", ("firm_key", "rule", "date"))
BOOK_RATE = Table("kmv.book_rate", ("date", "currency"))
EXPOSURE_SPAN = Table("kmv.exposure_span", ("position", "from_date"))
FIRM_TERMS = Table("kmv.firm_terms", ("firm_key", "from_date"))
COUNTERPARTY_TERMS = Table("kmv.counterparty_terms", ("counterparty_id", "from_date"))
TAPE = Table("kmv.tape", ("of_load",))
DELIVERY = Table("kmv.delivery", ("book", "date", "currency"))
ALERT_CAUSE = Table("kmv.alert_cause", ("firm_key", "rule", "subject"))


def difference(
    table: Table, stored: pd.DataFrame, fresh: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The keys of the stored rows that no longer hold, and the fresh rows that are not stored."""
    key = list(table.key)
    if stored.empty or fresh.empty:
        return stored[key], fresh
    pairs = (
        stored[key]
        .assign(old=np.arange(len(stored)))
        .merge(fresh[key].assign(new=np.arange(len(fresh))), on=key)
    )
    old, new = pairs["old"].to_numpy(), pairs["new"].to_numpy()
    same = np.ones(len(pairs), bool)
    for name in fresh.columns.difference(key):
        same &= _agree(stored[name].iloc[old], fresh[name].iloc[new])
    outdated, added = np.ones(len(stored), bool), np.ones(len(fresh), bool)
    outdated[old[same]] = added[new[same]] = False
    return stored.loc[outdated, key], fresh[added]


def apply(
    tx: Transaction, table: Table, run_id: int, outdated: pd.DataFrame, added: pd.DataFrame
) -> None:
    if len(outdated):
        key = quoted(table.key)
        execute(tx, f"CREATE TEMP TABLE outdated AS SELECT {key} FROM {table.name} LIMIT 0")
        bulk.write(tx, "outdated", outdated)
        execute(
            tx,
            f"""ANALYZE outdated;
                UPDATE {table.name} SET to_run = :id
                WHERE to_run IS NULL AND ({key}) IN (SELECT * FROM outdated);
                DROP TABLE outdated""",
            id=run_id,
        )
    bulk.write(tx, table.name, added.assign(from_run=run_id))


def restate(
    tx: Transaction, table: Table, run_id: int, stored: pd.DataFrame, fresh: pd.DataFrame
) -> int:
    """Replace `stored` by `fresh`, touching only what differs. Returns how many rows that took."""
    outdated, added = difference(table, stored, fresh)
    apply(tx, table, run_id, outdated, added)
    return max(len(outdated), len(added))


def take_back(tx: Transaction, run_id: int) -> None:
    """Delete what an unpublished run added, and reopen what it closed."""
    # The plan says where the run can have written scores, which spares a scan of them all.
    planned = """AND EXISTS (SELECT FROM kmv.work w WHERE w.run_id = :id
                             AND w.firm_key = t.firm_key AND w.since <= t.date)"""
    for table in (
        SCORE,
        EDF,
        FIRM_YEAR,
        FIRM_CRISIS,
        POLICY,
        HALT,
        ALERT,
        BOOK_RATE,
        EXPOSURE_SPAN,
        FIRM_TERMS,
        COUNTERPARTY_TERMS,
        TAPE,
        DELIVERY,
        ALERT_CAUSE,
    ):
        where = planned if table in (SCORE, EDF) else ""
        execute(
            tx,
            f"""DELETE FROM {table.name} t WHERE from_run = :id {where};
                UPDATE {table.name} t SET to_run = NULL WHERE to_run = :id {where}""",
            id=run_id,
        )
    execute(
        tx,
        """DELETE FROM kmv.run_model WHERE run_id = :id;
           DELETE FROM kmv.edf_setup WHERE from_run = :id;
           DELETE FROM kmv.model WHERE from_run = :id""",
        id=run_id,
    )


def _agree(old: pd.Series, new: pd.Series) -> np.ndarray:
    if new.dtype.kind == "f":
        return np.isclose(old, new, RELATIVE_NOISE, ABSOLUTE_NOISE, equal_nan=True)
    equal = old.array == new.array
    equal = equal if isinstance(equal, np.ndarray) else equal.to_numpy(bool, na_value=False)
    return equal | (old.isna().to_numpy() & new.isna().to_numpy())
