"""Published scores, thinned in the database to what a study needs."""

import datetime as dt
from collections.abc import Sequence
from typing import Literal

import pandas as pd

from kmv_etl.domain.scores import STALE_PRICE_DAYS
from kmv_etl.warehouse import bulk
from kmv_etl.warehouse.database import Transaction, frame, quoted
from kmv_etl.warehouse.results import VISIBLE

_SCORES = f"firm_key = w.firm_key AND model_id = :model_id AND date <= :through AND {VISIBLE}"
_FIRMS = "unnest(CAST(:keys AS int[])) w (firm_key)"


def period_ends(
    tx: Transaction,
    run_id: int,
    model_id: int,
    keys: list[int],
    through: dt.date,
    period: Literal["week", "month"],
    columns: Sequence[str],
) -> pd.DataFrame:
    """Each firm's last DD of each period, by one probe of the index for each."""
    return bulk.read(
        tx,
        f"""SELECT s.* FROM {_FIRMS},
            LATERAL (SELECT CAST(min(date) AS timestamp) AS first,
                            CAST(max(date) AS timestamp) AS last
                     FROM kmv.score WHERE firm_key = w.firm_key) span,
            generate_series(date_trunc(:period, first), last, CAST(:step AS interval)) p (start),
            LATERAL (SELECT {quoted(["firm_key", "date", *columns])} FROM kmv.score
                     WHERE {_SCORES} AND dd IS NOT NULL AND date >= CAST(start AS date)
                       AND date < CAST(start + CAST(:step AS interval) AS date)
                     ORDER BY date DESC LIMIT 1) s""",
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
    through: dt.date,
    columns: Sequence[str],
) -> pd.DataFrame:
    """Each firm's last score up to a day, with a DD or not, unless its price was stale by then."""
    return bulk.read(
        tx,
        f"""SELECT s.* FROM {_FIRMS},
            LATERAL (SELECT {quoted(["firm_key", "date", *columns])} FROM kmv.score
                     WHERE {_SCORES} AND date >= :oldest ORDER BY date DESC LIMIT 1) s""",
        run_id=run_id,
        model_id=model_id,
        keys=keys,
        through=through,
        oldest=through - dt.timedelta(STALE_PRICE_DAYS),
    )


def firms(tx: Transaction) -> pd.DataFrame:
    return frame(tx, "SELECT * FROM kmv.firm_now ORDER BY firm_key")


def crises(tx: Transaction) -> pd.DataFrame:
    return frame(tx, "SELECT * FROM bi.crises ORDER BY start_date, crisis")


def model_versions(tx: Transaction) -> pd.Series:
    return frame(tx, "SELECT model_id, version FROM kmv.model").set_index("model_id")["version"]


def series_ids(tx: Transaction, load_id: int) -> list[str]:
    query = "SELECT DISTINCT series_id FROM kmv.indicators WHERE load_id <= :id ORDER BY 1"
    return list(frame(tx, query, id=load_id)["series_id"])


def series(tx: Transaction, series_id: str, load_id: int) -> pd.DataFrame:
    return bulk.read(
        tx,
        """SELECT DISTINCT ON (date) date, value FROM kmv.indicators
           WHERE series_id = :series_id AND load_id <= :id ORDER BY date, load_id DESC""",
        series_id=series_id,
        id=load_id,
    )
