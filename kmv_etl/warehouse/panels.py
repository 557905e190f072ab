"""Published scores, thinned in the database to what a study needs."""

import datetime as dt
from collections.abc import Sequence
from typing import Literal

import pandas as pd

from kmv_etl.domain.scores import STALE_PRICE_DAYS
from kmv_etl.warehouse import bulk
from kmv_etl.warehouse.database import Transaction, frame, quoted, sql
from kmv_etl.warehouse.results import VISIBLE

_SCORES = f"firm_key = w.firm_key AND model_id = :model_id AND date <= :through AND {VISIBLE}"


def period_ends(
    tx: Transaction,
    run_id: int,
    model_id: int,
    keys: list[int],
    through: dt.date,
    period: Literal["week", "month"],
    columns: Sequence[str],
) -> pd.DataFrame:
    """Each firm's last DD of each period."""
    return bulk.read(
        tx,
        sql("queries/period_ends").format(
            columns=quoted(["firm_key", "date", *columns]), scores=_SCORES
        ),
        run_id=run_id,
        model_id=model_id,
        keys=keys,
        through=through,
        period=period,
        step=f"1 {period}",
    )


def latest(
    tx: Transaction,
    run_id: int,
    model_id: int,
    keys: list[int],
    market_day: dt.date,
    through: dt.date,
    columns: Sequence[str],
) -> pd.DataFrame:
    """Each firm's last score up to a day, with a DD or not, unless its price is stale or halted."""
    return bulk.read(
        tx,
        f"""SELECT s.* FROM unnest(CAST(:keys AS int[])) w (firm_key),
            LATERAL (SELECT {quoted(["firm_key", "date", *columns])} FROM kmv.score
                     WHERE {_SCORES} AND date >= :oldest ORDER BY date DESC LIMIT 1) s
            WHERE NOT EXISTS (SELECT FROM kmv.is_halted(:run_id, s.firm_key, s.date))""",
        run_id=run_id,
        model_id=model_id,
        keys=keys,
        through=through,
        oldest=market_day - dt.timedelta(STALE_PRICE_DAYS),
    )


def crises(tx: Transaction) -> pd.DataFrame:
    return frame(tx, "SELECT * FROM bi.crises ORDER BY start_date, crisis")


def model_versions(tx: Transaction) -> pd.Series:
    return frame(tx, "SELECT model_id, version FROM kmv.model").set_index("model_id")["version"]


def series_ids(tx: Transaction, load_id: int) -> list[str]:
    query = "SELECT DISTINCT series_id FROM kmv.indicators_in_force(:id) ORDER BY 1"
    return list(frame(tx, query, id=load_id)["series_id"])


def series(tx: Transaction, series_id: str, load_id: int) -> pd.DataFrame:
    query = "SELECT date, value FROM kmv.indicators_in_force(:id) WHERE series_id = :series_id"
    return bulk.read(tx, query + " ORDER BY date", series_id=series_id, id=load_id)
