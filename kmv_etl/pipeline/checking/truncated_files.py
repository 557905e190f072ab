"""Compare each file's unended last cell with what is known of its firm or series."""

import datetime as dt
import json

import pandas as pd

from kmv_etl.domain.batch import CUT_OFF, OPEN_CELL, OpenCell
from kmv_etl.domain.datasets import DTYPES, Dataset
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.quality import cut_off
from kmv_etl.warehouse import facts
from kmv_etl.warehouse.database import Transaction

_DAYS_BEFORE = 800


def judged(tx: Transaction, dataset: Dataset, rows: pd.DataFrame, keys: pd.Series) -> pd.DataFrame:
    """The rows, with `CUT_OFF` set in those that are to be held."""
    if OPEN_CELL not in rows or rows[OPEN_CELL].isna().all():
        return rows
    types = {column.name: DTYPES[column.kind] for column in dataset.columns}
    typed = rows.reindex(columns=list(types)).astype(types)
    needed = [name for name in dataset.labels if name in dataset.required]
    unended = rows[OPEN_CELL].notna() & typed[needed].notna().all(axis=1)
    stored = _stored(tx, dataset, typed[unended], keys).reindex(columns=list(types)).astype(types)
    known = pd.concat([stored, typed[~unended]], ignore_index=True)
    doubts = {}
    for at, text in rows.loc[unended, OPEN_CELL].items():
        row = typed.loc[[at]]
        own = known.merge(row[dataset.labels])
        doubts[at] = cut_off.doubt(OpenCell(**json.loads(text)), row, own, dataset)
    return rows.assign(**{CUT_OFF: pd.Series(doubts, dtype="str")})


def _stored(tx: Transaction, dataset: Dataset, rows: pd.DataFrame, keys: pd.Series) -> pd.DataFrame:
    first = BEGINNING
    if dataset.dated_by and rows[dataset.dated_by].notna().any():
        first = rows[dataset.dated_by].min().date() - dt.timedelta(_DAYS_BEFORE)
    if not dataset.per_firm:
        return facts.read(tx, dataset.name, first=first)
    keys = keys[keys.index.isin(rows["firm_id"])]
    stored = facts.read(tx, dataset.name, keys.tolist(), first=first)
    return stored.assign(firm_id=stored["firm_key"].map(pd.Series(keys.index, keys)))
