"""The stored rows that the gate judges new ones by. Each is a short range of an index per firm."""

import pandas as pd

from kmv_etl.warehouse import bulk, facts
from kmv_etl.warehouse.database import SINCE, Transaction, frame, from_days, sql

_PRICE = "firm_key, date, close, shares_outstanding, market_cap, volume, load_id"
# A bulk read carries no text, so the currency's three letters come as a number.
_STATEMENT = """firm_key, period_end, published_on, total_liabilities, total_assets,
    shares_outstanding, shares_date, load_id, coalesce(
        ascii(currency) * 65536 + ascii(substr(currency, 2)) * 256 + ascii(substr(currency, 3)), 0
    ) AS letters"""


def prices(
    tx: Transaction, since: pd.Series, before: int, added: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The prices in force, by firm and date. Rows that were just `added` are not read back."""
    query = sql("queries/gate/facts_since").format(
        dataset="prices", which="in_force", day="date", columns=_PRICE
    )
    query += "WHERE load_id <> ALL(CAST(:at_hand AS int[]))"
    at_hand = [] if added is None else added["load_id"].unique().tolist()
    rows = bulk.read(tx, query, **from_days(since), before=before, at_hand=at_hand)
    if added is not None:
        rows = pd.concat([rows, added[rows.columns]], ignore_index=True)
    return facts.by_firm_and_date(rows)


def statements(tx: Transaction, since: pd.Series, before: int) -> pd.DataFrame:
    """Every version, since a correction with no date of its own takes the original's."""
    query = sql("queries/gate/facts_since").format(
        dataset="statements", which="versions", day="period_end", columns=_STATEMENT
    )
    rows = bulk.read(tx, query, **from_days(since), before=before)
    codes = {n: int(n).to_bytes(3).decode() for n in rows["letters"].unique() if n}
    return rows.assign(currency=rows.pop("letters").map(codes).astype("str"))


def splits(tx: Transaction, keys: list[int]) -> pd.DataFrame:
    """The splits in force. One that is `inferred` came with a load of prices."""
    query = """SELECT firm_key, date, ratio, load_id, dataset = 'prices' AS inferred
               FROM kmv.splits_in_force() JOIN kmv.load USING (load_id)
               WHERE firm_key = ANY(CAST(:keys AS int[])) ORDER BY firm_key, date"""
    return bulk.read(tx, query, keys=keys)


def firms(tx: Transaction) -> pd.DataFrame:
    return frame(tx, sql("queries/gate/firms")).set_index("firm_key")


def last_prices(tx: Transaction) -> pd.DataFrame:
    return frame(tx, sql("queries/gate/last_prices")).set_index("firm_key")


def price_days(tx: Transaction, since: pd.Series) -> pd.Series:
    """For each firm, the calendar days that its prices span from `since` on."""
    query = f"""SELECT firm_key, (
                    SELECT coalesce(max(date) - min(date), 0) FROM kmv.prices_versions()
                    WHERE firm_key = w.firm_key AND date >= w.since) AS days FROM {SINCE}"""
    return frame(tx, query, **from_days(since)).set_index("firm_key")["days"]


def origins(tx: Transaction, load_ids: list[int]) -> pd.Series:
    query = "SELECT load_id, origin FROM kmv.load WHERE load_id = ANY(CAST(:ids AS int[]))"
    return frame(tx, query, ids=load_ids).set_index("load_id")["origin"]
