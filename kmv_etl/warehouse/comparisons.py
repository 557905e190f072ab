"""The comparison tables: versioned rows for each firm, and summaries across firms."""

import pandas as pd

from kmv_etl.domain.frames import FIRM_CRISIS, FIRM_YEAR
from kmv_etl.warehouse import bulk
from kmv_etl.warehouse.database import Transaction, execute, quoted, select


def firm_years(tx: Transaction, first_year: int, keys: list[int] | None = None) -> pd.DataFrame:
    return bulk.read(
        tx,
        f"""SELECT {quoted(FIRM_YEAR)} FROM kmv.firm_year WHERE to_run IS NULL AND year >= :year
            AND (:every OR firm_key = ANY(CAST(:keys AS int[])))""",
        year=first_year,
        every=keys is None,
        keys=keys,
    )


def firm_crises(tx: Transaction, keys: list[int] | None = None) -> pd.DataFrame:
    source = """kmv.firm_crisis WHERE to_run IS NULL
                AND (:every OR firm_key = ANY(CAST(:keys AS int[])))"""
    return select(tx, FIRM_CRISIS, source, every=keys is None, keys=keys)


# The summaries have no versions, because only the publishing transaction writes them.
def replace_yearly_summary(tx: Transaction, first_year: int, rows: pd.DataFrame) -> None:
    execute(tx, "DELETE FROM kmv.yearly_summary WHERE year >= :year", year=first_year)
    bulk.write(tx, "kmv.yearly_summary", rows)


def replace_crisis_summary(tx: Transaction, rows: pd.DataFrame) -> None:
    execute(tx, "DELETE FROM kmv.crisis_summary")
    bulk.write(tx, "kmv.crisis_summary", rows)
