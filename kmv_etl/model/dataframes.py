"""Convert a user's DataFrames in the input layout to the model's facts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from kmv_etl.domain.actions import NEEDS, needing
from kmv_etl.domain.datasets import DATASETS, DTYPES, Column, Dataset
from kmv_etl.domain.facts import Facts
from kmv_etl.domain.units import TENOR_PATTERN

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0", "0.0"), False),
}
#: Columns of `firms` that no score depends on are not read, so they cannot be at fault.
_FIRM_COLUMNS = ("firm_id", "currency", "is_financial", "shares_per_receipt")


def to_facts(frames: Mapping[str, pd.DataFrame | None]) -> Facts:
    """`firms` keeps its `firm_id`. Raises ValueError naming the frame, the row and the cause."""
    tidy = {name: _tidy(DATASETS[name], frame) for name, frame in frames.items()}
    ids = pd.Index(tidy["firms"]["firm_id"]).sort_values()
    for name, frame in tidy.items():
        if "firm_id" in frame:
            frame["firm_key"] = ids.get_indexer(frame["firm_id"])
            _refuse(name, frame["firm_id"], frame["firm_key"] < 0, "is not in firms")
    tenor, rate = tidy["rates"]["tenor"], tidy["rates"]["rate"]
    _refuse("rates", tenor, ~tenor.str.match(TENOR_PATTERN), "is not a tenor such as 3M or 1Y")
    _refuse("rates", rate, rate.abs() > 1, "is over 100%: write 0.05 for 5%")
    for name, column in (("splits", "ratio"), ("fx", "rate")):
        _refuse(name, tidy[name][column], tidy[name][column] <= 0, "is not above 0")
    kind = tidy["actions"]["kind"]
    _refuse("actions", kind, ~kind.isin(NEEDS), f"is not one of {', '.join(NEEDS)}")
    for column in ("ratio", "amount"):
        lacking = needing(kind, column) & ~(tidy["actions"][column] > 0)
        _refuse("actions", kind, lacking, f"needs {column} above 0")
    published, ended = tidy["statements"]["published_on"], tidy["statements"]["period_end"]
    _refuse("statements", published, published < ended, "is before period_end")

    for name in ("prices", "splits", "actions"):
        tidy[name] = tidy[name].sort_values(["firm_key", "date"])
    tidy["statements"]["load_id"] = 0
    return Facts(**{name: frame.reset_index(drop=True) for name, frame in tidy.items()})


def _tidy(dataset: Dataset, frame: pd.DataFrame | None) -> pd.DataFrame:
    if frame is None:
        frame = pd.DataFrame(columns=dataset.required)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"{dataset.name} must be a DataFrame, not {type(frame).__name__}")
    read = _FIRM_COLUMNS if dataset.name == "firms" else dataset.names
    absent = [name for name in dataset.required if name in read and name not in frame]
    if absent:
        has = ", ".join(map(str, frame.columns))
        raise ValueError(f"{dataset.name} has no column {', '.join(absent)}; it has {has}")

    columns = {}
    for column in dataset.columns:
        if column.name in frame and column.name in read:
            columns[column.name] = _typed(dataset.name, column, frame[column.name]).array
        else:
            columns[column.name] = pd.Series(index=frame.index, dtype=DTYPES[column.kind]).array
    tidy = pd.DataFrame(columns, index=frame.index)
    key = list(dataset.key)
    if tidy.duplicated(key).any():
        tidy = tidy.drop_duplicates()
        cause = f"repeats an earlier row's {' and '.join(key)} with other values"
        _refuse(dataset.name, tidy[key[0]], tidy.duplicated(key), cause)
    return tidy


def typed_columns(name: str, columns: list[Column], frame: pd.DataFrame) -> pd.DataFrame:
    """These columns, on a plain index. One that the frame lacks is empty."""
    names = [column.name for column in columns]
    if twice := [one for one in names if (frame.columns == one).sum() > 1]:
        raise ValueError(f"{name} has the column {twice[0]} twice")
    empty = pd.Series(np.nan, frame.index)
    return pd.DataFrame({c.name: _typed(name, c, frame.get(c.name, empty)).array for c in columns})


def _typed(name: str, column: Column, cells: pd.Series) -> pd.Series:
    if cells.dtype.kind == "O":
        cells = cells.mask(cells.isin([""]))
    if column.kind == "text":
        typed, cause = cells.astype("str"), "is not text"
    elif column.kind == "flag":
        typed, cause = cells.astype("str").str.lower().map(_FLAGS), "is not true or false"
    elif column.kind == "date":
        typed, cause = _dates(cells), "is not a date such as 2024-12-31"
    else:
        typed, cause = pd.to_numeric(cells, errors="coerce"), "is not a number"
    _refuse(name, cells, typed.isna() & cells.notna(), cause)
    # A missing close is that day's `bad_input`, like any other close that cannot be used.
    if column.required and column.name != "close":
        hint = ' (read_csv takes "NA" for a gap unless keep_default_na=False)'
        _refuse(name, cells, cells.isna(), "is missing" + hint * (column.name == "firm_id"))
    return typed.astype(DTYPES[column.kind])


def _dates(cells: pd.Series) -> pd.Series:
    if not pd.api.types.is_datetime64_any_dtype(cells):
        # The day as written: neither a time nor its zone may move it.
        cells = pd.to_datetime(cells.astype("str").str[:10], format="%Y-%m-%d", errors="coerce")
    return cells.dt.tz_localize(None).dt.normalize()


def _refuse(name: str, cells: pd.Series, wrong: pd.Series, cause: str) -> None:
    rows = np.flatnonzero(wrong.to_numpy(bool))
    if len(rows):
        more = f" ({len(rows)} such rows)" if len(rows) > 1 else ""
        label, cell = cells.index[rows[0]], cells.iloc[rows[0]]
        shown = "" if pd.isna(cell) else f" '{cell}'"
        raise ValueError(f"{name}, row {label}: {cells.name}{shown} {cause}{more}")
