"""One firm's published figures on one day, and what lies behind them."""

import datetime as dt
import difflib

import pandas as pd

from kmv_etl.domain.datasets import UNCLASSIFIED
from kmv_etl.domain.errors import NotFoundError
from kmv_etl.warehouse.database import Transaction, frame, sql


def firm(tx: Transaction, firm_id: str) -> pd.Series:
    """firm_key, firm_id, name, sector, currency, tracked and listed. A near miss is suggested."""
    query = """SELECT firm_key, firm_id, name, coalesce(sector, :none) AS sector, currency,
                      tracked IS NOT false AS tracked, listed IS NOT false AS listed
               FROM kmv.head h, kmv.firms_in_force(h.load_id) JOIN kmv.firm_key USING (firm_key)
               ORDER BY firm_key"""
    firms = frame(tx, query, none=UNCLASSIFIED)
    if len(found := firms[firms["firm_id"] == firm_id]):
        return found.iloc[0]
    if firms.empty:
        raise NotFoundError(
            "No run has published any firm yet. Start with `kmv run` or `kmv demo`."
        )
    wanted, ids = firm_id.casefold(), firms["firm_id"].str.casefold()
    near = firms[(ids == wanted) | firms["name"].str.casefold().str.contains(wanted, regex=False)]
    if near.empty:
        near = firms[ids.isin(difflib.get_close_matches(wanted, ids))]
    hints = ", ".join(f"{row.firm_id!r} ({row.name!r})" for row in near.head(3).itertuples())
    raise NotFoundError(
        f"No firm has the id {firm_id!r}." + (f" Nearest: {hints}." if hints else "")
    )


def score(tx: Transaction, firm_id: str, day: dt.date) -> pd.Series | None:
    """The champion's row for the last price date on or before `day`."""
    query = """SELECT * FROM bi.dd_history WHERE firm_id = :id AND date <= :day
               ORDER BY date DESC LIMIT 1"""
    return _first(frame(tx, query, id=firm_id, day=day))


def by_model(tx: Transaction, firm_id: str, day: dt.date) -> pd.DataFrame:
    query = "SELECT * FROM bi.dd_by_model WHERE firm_id = :id AND date = :day ORDER BY model"
    return frame(tx, query, id=firm_id, day=day)


def sources(tx: Transaction, firm_id: str, day: dt.date) -> pd.Series:
    query = "SELECT * FROM bi.dd_sources WHERE firm_id = :id AND date = :day"
    return frame(tx, query, id=firm_id, day=day).iloc[0]


def as_published(tx: Transaction, firm_id: str, day: dt.date) -> pd.Series | None:
    query = "SELECT * FROM bi.dd_as_published WHERE firm_id = :id AND date = :day"
    return _first(frame(tx, query, id=firm_id, day=day))


def findings(
    tx: Transaction, firm_id: str, first: dt.date, day: dt.date, rate_date: dt.date | None
) -> pd.DataFrame:
    """Those on the firm's data from `first` to `day` or that still cast doubt, and on its rate."""
    return frame(
        tx, sql("queries/findings/of_score"), id=firm_id, first=first, day=day, rate_date=rate_date
    )


def _first(rows: pd.DataFrame) -> pd.Series | None:
    return rows.iloc[0] if len(rows) else None
