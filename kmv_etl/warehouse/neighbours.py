"""The stored rows that the gate judges new ones by. Each is a short range of an index per firm."""

import pandas as pd

from kmv_etl.warehouse import bulk, facts
from kmv_etl.warehouse.database import Transaction, frame

_SINCE = "unnest(CAST(:keys AS int[]), CAST(:since AS date[])) w (firm_key, since)"


def _from_before(table: str, day: str) -> str:
    """Rows from the last `:before` days before `since` on. OFFSET 0 keeps the plan to the index."""
    return f"""FROM kmv.{table} WHERE firm_key = w.firm_key AND {day} >= coalesce(
                   (SELECT min({day}) FROM (
                        SELECT DISTINCT {day} FROM kmv.{table}
                        WHERE firm_key = w.firm_key AND {day} < w.since
                        ORDER BY {day} DESC LIMIT :before) d), w.since)"""


def prices(
    tx: Transaction, since: pd.Series, before: int, added: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The prices in force, by firm and date. Rows that were just `added` are not read back."""
    stored = bulk.read(
        tx,
        f"""SELECT p.* FROM {_SINCE}, LATERAL (
                SELECT firm_key, date, close, shares_outstanding, market_cap, volume, load_id
                {_from_before("prices", "date")} AND load_id <> ALL(CAST(:without AS int[]))
                OFFSET 0) p""",
        keys=since.index.tolist(),
        since=since.dt.date.tolist(),
        before=before,
        without=[] if added is None else added["load_id"].unique().tolist(),
    )
    if added is not None:
        stored = pd.concat([stored, added[stored.columns]], ignore_index=True)
    return facts.newest_prices(stored)


def statements(tx: Transaction, since: pd.Series, before: int) -> pd.DataFrame:
    """Every version."""
    rows = bulk.read(
        tx,
        f"""SELECT s.* FROM {_SINCE}, LATERAL (
                SELECT firm_key, period_end, published_on, total_liabilities, total_assets,
                       shares_outstanding, shares_date, load_id,
                       coalesce(ascii(currency) * 65536 + ascii(substr(currency, 2)) * 256
                                + ascii(substr(currency, 3)), 0) AS letters
                {_from_before("statements", "period_end")} OFFSET 0) s""",
        keys=since.index.tolist(),
        since=since.dt.date.tolist(),
        before=before,
    )
    # A bulk read carries no text, so the currency's three letters come as a number.
    codes = {n: int(n).to_bytes(3).decode() for n in rows["letters"].unique() if n}
    return rows.assign(currency=rows.pop("letters").map(codes).astype("str"))


def splits(tx: Transaction, keys: list[int]) -> pd.DataFrame:
    """The newest versions. One that is `inferred` came with a load of prices."""
    return bulk.read(
        tx,
        """SELECT DISTINCT ON (firm_key, date)
                  firm_key, date, ratio, load_id, dataset = 'prices' AS inferred
           FROM kmv.splits JOIN kmv.load USING (load_id)
           WHERE firm_key = ANY(CAST(:keys AS int[])) ORDER BY firm_key, date, load_id DESC""",
        keys=keys,
    )


def firms(tx: Transaction) -> pd.DataFrame:
    """By firm_key. `ended` is the day of its first default, or the last day of its ticker."""
    # Banks write 9999-12-31 for "no end", and Python has no day after it.
    return frame(
        tx,
        """SELECT DISTINCT ON (firm_key) firm_key, firm_id, currency, country, exchange,
                  shares_per_receipt, coalesce(tracked, true) AS tracked,
                  least(nullif(ticker_to, '9999-12-31') + 1, defaulted) AS ended
           FROM kmv.firms JOIN kmv.firm_key USING (firm_key)
           LEFT JOIN (SELECT firm_key, min(date) AS defaulted FROM kmv.defaults GROUP BY 1) d
           USING (firm_key) ORDER BY firm_key, load_id DESC""",
    ).set_index("firm_key")


def last_prices(tx: Transaction) -> pd.DataFrame:
    """By firm_key: the `date` and `origin` of its newest price, and whether a gap is `known`."""
    return frame(
        tx,
        """SELECT k.firm_key, p.date, l.origin, g.firm_id IS NOT NULL AS known
           FROM kmv.firm_key k
           CROSS JOIN LATERAL (SELECT date, load_id FROM kmv.prices WHERE firm_key = k.firm_key
                               ORDER BY date DESC, load_id DESC LIMIT 1) p
           JOIN kmv.load l USING (load_id)
           LEFT JOIN (SELECT DISTINCT firm_id FROM kmv.finding WHERE check_name = 'missing_days'
                      AND until IS NULL AND resolved_by IS NULL) g USING (firm_id)""",
    ).set_index("firm_key")


def price_days(tx: Transaction, since: pd.Series) -> pd.Series:
    """For each firm, the calendar days that its prices span from `since` on."""
    return frame(
        tx,
        f"""SELECT firm_key, (SELECT coalesce(max(date) - min(date), 0) FROM kmv.prices
                              WHERE firm_key = w.firm_key AND date >= w.since) AS days
            FROM {_SINCE}""",
        keys=since.index.tolist(),
        since=since.dt.date.tolist(),
    ).set_index("firm_key")["days"]


def origins(tx: Transaction, load_ids: list[int]) -> pd.Series:
    query = "SELECT load_id, origin FROM kmv.load WHERE load_id = ANY(CAST(:ids AS int[]))"
    return frame(tx, query, ids=load_ids).set_index("load_id")["origin"]
