"""The stored rows that the gate judges new ones by. Each is a short range of an index per firm."""

import pandas as pd

from kmv_etl.domain.batch import RETURNED
from kmv_etl.warehouse import bulk, facts
from kmv_etl.warehouse.database import SINCE, Transaction, frame, from_days, sql

_PRICE = "firm_key, date, close, shares_outstanding, market_cap, volume, currency, load_id"
_STATEMENT = """firm_key, period_end, published_on, total_liabilities, total_assets,
    current_liabilities, long_term_liabilities, short_term_debt, long_term_debt,
    net_income, current_assets, inventory, shares_outstanding, shares_date, currency, load_id"""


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
    """Every version, since a correction with no date of its own takes the original's.

    They reach back to the last share count, however old it is.
    """
    counted = f"""SELECT firm_key, coalesce((
                      SELECT max(period_end) FROM kmv.statements_versions()
                      WHERE firm_key = w.firm_key AND period_end < w.since
                        AND shares_outstanding > 0) + 1, since) AS day FROM {SINCE}"""
    since = bulk.read(tx, counted, **from_days(since)).set_index("firm_key")["day"]
    query = sql("queries/gate/facts_since").format(
        dataset="statements", which="versions", day="period_end", columns=_STATEMENT
    )
    query = f"""SELECT s.*, CAST(loaded_at AS date) AS loaded_on
                FROM ({query}) s JOIN kmv.load USING (load_id)"""
    return bulk.read(tx, query, **from_days(since), before=before)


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


def files(tx: Transaction, load_ids: list[int]) -> dict[int, str]:
    """The file behind each load that has one. Rows out of quarantine keep that of their first."""
    query = """SELECT l.load_id, first.source FROM kmv.load l
               JOIN kmv.load first ON first.load_id = coalesce(l.returned_from, l.load_id)
               WHERE l.load_id = ANY(CAST(:ids AS int[]))
                 AND first.origin IN ('files', 'quarantine')"""
    found = frame(tx, query, ids=[int(load_id) for load_id in load_ids])
    return dict(zip(found["load_id"], found["source"].str.removesuffix(RETURNED), strict=True))
