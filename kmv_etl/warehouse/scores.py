"""Read and write the history of scores."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from kmv_etl.domain.datasets import PRICES
from kmv_etl.domain.runs import END
from kmv_etl.domain.scores import FIGURES, INPUT_DATES
from kmv_etl.warehouse import bulk, facts, results
from kmv_etl.warehouse.database import SINCE, Transaction, execute, frame, from_days, quoted, sql

COLUMNS = ("status", *FIGURES, *INPUT_DATES)


def last(tx: Transaction, run_id: int, model_id: int, until: pd.Series) -> pd.DataFrame:
    """By firm_key, each firm's last score up to its day in `until`, as that run left it."""
    query = sql("queries/last_scores").format(visible=results.VISIBLE)
    return frame(tx, query, run_id=run_id, model_id=model_id, **from_days(until)).set_index(
        "firm_key"
    )


def read(
    tx: Transaction,
    run_id: int,
    model_id: int,
    since: pd.Series,
    columns: Sequence[str] = COLUMNS,
    through: dt.date | None = None,
) -> pd.DataFrame:
    """The scores of each firm in `since` from its day on, as the run sees them, in order."""
    rows = _in_range(
        tx,
        since,
        through,
        columns,
        f"model_id = :model_id AND {results.VISIBLE}",
        model_id=model_id,
        run_id=run_id,
    )
    return rows.sort_values(["firm_key", "date"], ignore_index=True)


def with_prices(
    tx: Transaction,
    run_id: int,
    model_id: int,
    load_id: int,
    since: pd.Series,
    columns: Sequence[str],
    through: dt.date,
) -> pd.DataFrame:
    """Like `read`, but `columns` may also name those of each day's price."""
    of_prices = [name for name in columns if name in PRICES.values]
    of_scores = [name for name in columns if name not in of_prices]
    rows = read(tx, run_id, model_id, since, of_scores, through)
    if not of_prices:
        return rows
    prices = facts.prices_from(tx, since, 0, through, load_id)
    return rows.merge(prices[["firm_key", "date", *of_prices]], how="left")


def restate(
    tx: Transaction,
    run_id: int,
    model_id: int,
    champion: bool,
    since: pd.Series,
    through: dt.date,
    fresh: pd.DataFrame,
) -> tuple[int, int]:
    """Store the scores that are new or differ. Returns how many were added, and restated."""
    stored = read(tx, run_id, model_id, since, through=through).assign(model_id=model_id)
    fresh = fresh[["firm_key", "date", *COLUMNS]].assign(model_id=model_id)
    outdated, added = results.difference(results.SCORE, stored, fresh)
    added = added.assign(first=champion)
    if champion and len(added):
        # Another version or another champion may have published the day before.
        published = _in_range(tx, since, through, (), "first")
        if len(published):
            days = pd.MultiIndex.from_frame(added[["firm_key", "date"]])
            added["first"] = ~days.isin(pd.MultiIndex.from_frame(published))
    results.apply(tx, results.SCORE, run_id, outdated, added)
    return len(added) - len(outdated), len(outdated)


def refresh_statistics(tx: Transaction) -> None:
    """After a large load, the first queries should not have to wait for autovacuum's."""
    execute(tx, "SELECT kmv.refresh_statistics()")


def _in_range(
    tx: Transaction,
    since: pd.Series,
    through: dt.date | None,
    columns: Sequence[str],
    condition: str,
    **values: int,
) -> pd.DataFrame:
    # OFFSET 0 keeps the planner to one index range for each firm.
    return bulk.read(
        tx,
        f"""SELECT s.* FROM {SINCE}, LATERAL (
                SELECT {quoted(["firm_key", "date", *columns])} FROM kmv.score
                WHERE firm_key = w.firm_key AND date BETWEEN w.since AND :through
                  AND {condition} OFFSET 0) s""",
        **from_days(since),
        through=through or END,
        **values,
    )
