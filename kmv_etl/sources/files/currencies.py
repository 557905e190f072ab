"""The currency that an amount's own cell names, as in `JPY 900` or `€3m`."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from kmv_etl.domain.batch import ROW, UNREADABLE
from kmv_etl.domain.datasets import Dataset
from kmv_etl.sources.files.body import Part
from kmv_etl.sources.files.grid import Cells, Place, matches
from kmv_etl.sources.files.titles import IN_ONE_CURRENCY
from kmv_etl.sources.files.units import cell_currency


def take_from_amounts(frame: pd.DataFrame, part: Part, dataset: Dataset, place: Place) -> None:
    """Fill in a row's currency, or hold the row if it names two."""
    if dataset.name not in (*IN_ONE_CURRENCY, "counterparties"):
        return
    for name, cells in part.cells.items():
        if dataset.column(name).kind != "money" or (named := _named(cells)) is None:
            continue
        label, named = part.labels.get(name, name), named.where(frame[name].notna())
        if dataset.name == "counterparties":
            if len(found := named.dropna().drop_duplicates()) > 1:
                cause = f"{label} is in {' and '.join(found[:2])}. Load such amounts as exposures"
                raise place.error(cause, frame.at[found.index[1], ROW])
            continue
        frame["currency"] = own = frame.get("currency", named).fillna(named)
        cause = (f"{label} is in " + named + ", but the row is in " + own).where(named != own)
        frame[UNREADABLE] = frame[UNREADABLE].fillna(cause)


def _named(cells: Cells) -> pd.Series | None:
    if cells.numeric or not matches(cells.values, r"[A-Za-z]{3}|[A-Z]\$|[€£₹฿]").any():
        return None
    # Without their digits, few cells differ.
    coded = pc.dictionary_encode(pc.replace_substring_regex(cells.text, r"[\d.,'’\s]+", " "))
    codes = [cell_currency(cell) for cell in coded.dictionary.to_pylist()]
    named = pd.Series(np.array(codes, object)[coded.indices.to_numpy()], dtype="str")
    return named if any(codes) else None
