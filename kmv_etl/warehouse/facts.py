"""Versioned facts. A load appends the rows that differ from the newest stored version."""

import datetime as dt
from collections.abc import Iterable

import numpy as np
import pandas as pd

from kmv_etl.domain.datasets import DATASETS, ESSENTIAL, FIRMS, PRICES, STATEMENTS, Dataset
from kmv_etl.domain.facts import Facts
from kmv_etl.domain.frames import COUNTERPARTY, PORTFOLIO
from kmv_etl.domain.runs import BEGINNING, END
from kmv_etl.model.timeline import day_numbers, stamps
from kmv_etl.warehouse import bulk, runs, unstored
from kmv_etl.warehouse.database import (
    Transaction,
    execute,
    frame,
    from_days,
    quoted,
    scalar,
    select,
    sql,
)

#: As a limit on loads: all of them.
NEWEST = 2**31 - 1


def firm_keys(tx: Transaction, retracted_too: bool = False) -> pd.Series:
    """The key of each firm_id. A firm with no row in force is unknown, but keeps its key."""
    query = """SELECT firm_id, firm_key FROM kmv.firm_key
               WHERE :every OR firm_key IN (SELECT firm_key FROM kmv.firms_versions())"""
    return frame(tx, query, every=retracted_too).set_index("firm_id")["firm_key"]


def add_firm_keys(tx: Transaction, firm_ids: list[str]) -> None:
    execute(
        tx,
        """INSERT INTO kmv.firm_key (firm_id)
           SELECT id FROM unnest(CAST(:ids AS text[])) id
           WHERE NOT EXISTS (SELECT FROM kmv.firm_key WHERE firm_id = id) ORDER BY id""",
        ids=firm_ids,
    )


def has_any(tx: Transaction, dataset: str) -> bool:
    return bool(scalar(tx, f"SELECT EXISTS (SELECT FROM kmv.{dataset}_versions())"))


def essential(tx: Transaction) -> tuple[str, ...]:
    """The data sets without which nothing can be scored.

    Unlisted firms need no market data, and rated ones no statements either. Once a book is
    published, one new firm that needs more must not hold it up.
    """
    query = """SELECT bool_and(listed IS false) AS unlisted, count(internal_rating) > 0
                          OR EXISTS (SELECT FROM kmv.load WHERE dataset = 'ratings') AS rated
               FROM kmv.firms_in_force(:id) HAVING count(*) > 0"""
    found, needed = frame(tx, query, id=NEWEST), list(ESSENTIAL)
    if found["unlisted"].any():
        needed = ["firms"] if found["rated"].any() else ["firms", "statements"]
    running = runs.head(tx).as_of is not None
    return tuple(name for name in needed if not running or has_any(tx, name))


def changed_since(tx: Transaction, dataset: str, load_id: int) -> bool:
    query = """SELECT EXISTS (SELECT FROM kmv.load
                              WHERE dataset = :dataset AND load_id > :id AND stored > 0)"""
    return bool(scalar(tx, query, dataset=dataset, id=load_id))


def read(
    tx: Transaction,
    name: str,
    keys: list[int] | None = None,
    *,
    first: dt.date = BEGINNING,
    last: dt.date = END,
    load_id: int = NEWEST,
    every_version: bool = False,
) -> pd.DataFrame:
    """A data set's facts in force after `load_id`, sorted by key. `keys` picks firms."""
    dataset = DATASETS[name]
    key = dataset.stored_key
    where = ["true"]
    if keys is not None:
        where.append("firm_key = ANY(CAST(:keys AS int[]))")
    if dataset.dated_by:
        where.append(f'"{dataset.dated_by}" BETWEEN :first AND :last')
    rows_of = f"kmv.{name}_{'versions' if every_version else 'in_force'}(:load_id)"
    columns = [*key, *dataset.values, "load_id"]
    query = f"SELECT {quoted(columns)} FROM {rows_of} WHERE {' AND '.join(where)}"
    has_text = any(c.kind in ("text", "flag") for c in dataset.columns if c.name in columns)
    # The only text in the two large data sets is a currency's code, which a bulk read can carry.
    rows = (frame if has_text and dataset not in (PRICES, STATEMENTS) else bulk.read)(
        tx, query, keys=keys, first=first, last=last, load_id=load_id
    )
    return rows.sort_values([*key, "load_id"], ignore_index=True)


def firms(tx: Transaction, keys: list[int] | None = None, load_id: int = NEWEST) -> pd.DataFrame:
    """Firms with both `firm_key` and `firm_id`."""
    return frame(
        tx,
        f"""SELECT firm_key, {quoted(FIRMS.names)}
            FROM kmv.firms_in_force(:load_id) JOIN kmv.firm_key USING (firm_key)
            WHERE :every OR firm_key = ANY(CAST(:keys AS int[])) ORDER BY firm_key""",
        every=keys is None,
        keys=keys,
        load_id=load_id,
    )


def portfolio(tx: Transaction, run_id: int, day: dt.date | None) -> pd.DataFrame:
    return select(tx, PORTFOLIO, "kmv.portfolio(:id, :day)", id=run_id, day=day)


def listed_on(tx: Transaction, run_id: int, day: dt.date) -> pd.Series:
    """The keys of the firms that were listed on that day."""
    query = "SELECT firm_key FROM kmv.firms_on(:id, :day, NULL) WHERE listed"
    return frame(tx, query, id=run_id, day=day)["firm_key"]


def counterparties(tx: Transaction, run_id: int, day: dt.date | None) -> pd.DataFrame:
    """The largest exposure comes first."""
    source = "kmv.borrowers(:id, :day) ORDER BY exposure DESC NULLS LAST, counterparty_id"
    return select(tx, COUNTERPARTY, source, id=run_id, day=day)


def crises(tx: Transaction, load_id: int = NEWEST) -> pd.DataFrame:
    """The name, start and end of each crisis that is tracked."""
    return frame(tx, 'SELECT name, start, "end" FROM kmv.tracked_crises(:id)', id=load_id)


def firms_with_other_currency(tx: Transaction) -> list[int]:
    return list(execute(tx, sql("queries/firms_with_other_currency")).scalars())


def prices_from(
    tx: Transaction, since: pd.Series, lookback_days: int, through: dt.date, load_id: int
) -> pd.DataFrame:
    query, limits = sql("queries/prices_for_model"), {"through": through, "load_id": load_id}
    return by_firm_and_date(
        bulk.read(tx, query, **from_days(since), lookback=lookback_days, **limits)
    )


def for_model(
    tx: Transaction, since: pd.Series, lookback_days: int, through: dt.date, load_id: int = NEWEST
) -> Facts:
    """What the model needs to score each firm in `since` from its date up to `through`."""
    known = firms(tx, since.index.tolist(), load_id)
    keys = known["firm_key"].tolist()
    return Facts(
        firms=known,
        prices=prices_from(tx, since[since.index.isin(keys)], lookback_days, through, load_id),
        statements=read(tx, "statements", keys, load_id=load_id, every_version=True),
        rates=read(tx, "rates", last=through, load_id=load_id),
        splits=read(tx, "splits", keys, load_id=load_id),
        actions=read(tx, "actions", keys, load_id=load_id),
        fx=read(tx, "fx", last=through, load_id=load_id),
    )


def append(
    tx: Transaction, dataset: Dataset, rows: pd.DataFrame, columns: dict[int, set[str]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Store the rows that differ. Returns them, and row for row the versions that they replace.

    `columns` says which columns each load has: the others keep their stored values. The rows of
    those loads that are not stored go to `unstored`, unless a pin has `masked` their cells. A row
    that is `forced` is stored even if it is known.
    """
    key = dataset.stored_key
    masked, forced = (
        rows[name].to_numpy(bool, na_value=False) if name in rows else np.zeros(len(rows), bool)
        for name in ("masked", "forced")
    )
    rows = rows[[*key, *dataset.values, "load_id"]].reset_index(drop=True)
    if rows.empty:
        return rows, rows
    before = rows[key].merge(stored_like(tx, dataset, rows), how="left", on=key)
    for name in dataset.values:
        lacking = rows["load_id"].isin([id_ for id_, has in columns.items() if name not in has])
        if lacking.any():
            rows[name] = _fill_forward(rows, key, name, lacking, before[name])
    differs = before["load_id"].isna() | ~agree(rows, before, dataset.values) | forced
    # Where two sources have the same fact, the later load wins.
    overruled = differs & (len(columns) > 1 and rows.duplicated(key, keep="last"))
    added = rows[differs & ~overruled].sort_values(key)
    bulk.write(tx, f"kmv.{dataset.name}", added)
    if columns and len(added) < len(rows):
        repeated = rows[[*key, "load_id"]].assign(same_as=before["load_id"])[~differs & ~masked]
        for part in (repeated, rows[overruled & ~masked]):
            unstored.put(tx, part)
    return added, before.loc[added.index]


def agree(one: pd.DataFrame, other: pd.DataFrame, names: Iterable[str]) -> pd.Series:
    """Row for row, whether two frames on one index have the same cells in these columns."""
    same = pd.Series(True, one.index)
    for name in names:
        equal = (one[name] == other[name]).fillna(False).astype(bool)
        same &= equal | (one[name].isna() & other[name].isna())
    return same


def _fill_forward(
    rows: pd.DataFrame, key: list[str], name: str, lacking: pd.Series, stored: pd.Series
) -> pd.Series:
    """For rows that lack a column: its value in another load of this run, else the stored one."""
    if lacking.all():
        return stored
    given = rows.loc[~lacking, [*key, name]].drop_duplicates(key, keep="last")
    other = rows[key].merge(given, how="left", on=key, indicator=True)
    return rows[name].mask(lacking, other[name].where(other["_merge"] == "both", stored))


def stored_like(
    tx: Transaction, dataset: Dataset, rows: pd.DataFrame, every_version: bool = False
) -> pd.DataFrame:
    """The facts of the firms and days that `rows` span."""
    keys = rows["firm_key"].unique().tolist() if dataset.per_firm else None
    if dataset.dated_by not in dataset.key:
        return read(tx, dataset.name, keys, every_version=every_version)
    days = rows[dataset.dated_by]
    first, last = days.min().date(), days.max().date()
    return read(tx, dataset.name, keys, first=first, last=last, every_version=every_version)


def by_firm_and_date(prices: pd.DataFrame) -> pd.DataFrame:
    stamp = stamps(prices["firm_key"].to_numpy(np.int64), day_numbers(prices["date"]))
    return prices.iloc[np.argsort(stamp, kind="stable")].reset_index(drop=True)
