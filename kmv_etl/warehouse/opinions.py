"""Second opinions: agencies' ratings, vendors' PDs, and the PD that a CDS spread implies."""

import datetime as dt
from typing import Literal

import pandas as pd

from kmv_etl.credit import ratings
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.warehouse import bulk
from kmv_etl.warehouse.database import Transaction, frame, scalar

_WANTED = "date <= :through AND (:every OR firm_key = ANY(CAST(:keys AS int[])))"
# A rating alone may be on a scale that displaces nothing, so only rows with a pd are thinned.
_RATINGS = f"""
    SELECT DISTINCT ON (firm_key, source, CASE WHEN pd IS NULL THEN date END,
                        date_trunc(:period, CAST(date AS timestamp)))
           firm_key, source, date, rating, pd
    FROM kmv.ratings_in_force(:load_id) WHERE {_WANTED}
    ORDER BY firm_key, source, CASE WHEN pd IS NULL THEN date END,
             date_trunc(:period, CAST(date AS timestamp)), date DESC"""
_QUOTES = f"""
    SELECT DISTINCT ON (firm_key, date_trunc(:period, CAST(date AS timestamp)))
           firm_key, date, spread_bp
    FROM kmv.cds_in_force(:load_id) WHERE {_WANTED} AND date >= :first
    ORDER BY firm_key, date_trunc(:period, CAST(date AS timestamp)), date DESC"""

Period = Literal["day", "week", "month", "century"]


def history(
    tx: Transaction,
    run_id: int,
    through: dt.date,
    keys: list[int] | None = None,
    period: Period = "day",
    quotes_from: dt.date = BEGINNING,
) -> pd.DataFrame:
    """The rows of `ratings.over_time` that a run knew. PDs are thinned to each period's last."""
    load_id = scalar(tx, "SELECT load_id FROM kmv.run WHERE run_id = :id", id=run_id)
    asked = {"load_id": load_id, "through": through, "period": period}
    asked |= {"every": keys is None, "keys": keys}
    quotes = bulk.read(tx, _QUOTES, **asked, first=quotes_from)
    return ratings.over_time(frame(tx, _RATINGS, **asked), quotes)


def latest(
    tx: Transaction, run_id: int, day: dt.date, keys: list[int] | None = None
) -> pd.DataFrame:
    """firm_key, source, said_on, rating, kind, notch, pd: the opinions that hold on a day."""
    oldest = day - dt.timedelta(ratings.HOLDS_DAYS["cds"])
    return ratings.on_day(history(tx, run_id, day, keys, "century", oldest), day)


def last_ratings(tx: Transaction, load_id: int) -> pd.Series:
    """By firm_key, the rating in each source's last row, as it was written."""
    query = """SELECT * FROM (SELECT DISTINCT ON (firm_key, source) firm_key, rating
                              FROM kmv.ratings_in_force(:id)
                              ORDER BY firm_key DESC, source DESC, date DESC) last
               WHERE rating IS NOT NULL"""
    return frame(tx, query, id=load_id).set_index("firm_key")["rating"]
