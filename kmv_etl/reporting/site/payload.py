"""Figures as the page's script reads them. static/data.js is the other half of this file."""

import base64
import gzip
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kmv_etl.credit.edf.methods import FROM_STATEMENTS
from kmv_etl.reporting.site import thinning

#: Charts carry DD to 0.01, and money as its logarithm to 0.001, which is 0.05% either way.
#: The logarithm of an EDF is carried to 0.01.
_DD_STEPS, _LOG_STEPS, _EDF_STEPS = 100, 1000, 100
_FROM_DD, _FROM_ACCOUNTS, _STALE = range(3)


def day_numbers(dates: pd.Series) -> np.ndarray:
    return dates.to_numpy("datetime64[D]").astype(np.int64)


def table(rows: pd.DataFrame) -> dict[str, list[Any]]:
    """By column. A date is its number of days from 1970, and what is missing is null."""
    return {str(name): _cells(column) for name, column in rows.items()}


def _cells(column: pd.Series) -> list[Any]:
    missing = column.isna().to_numpy()
    if column.dtype.kind == "M":
        cells = day_numbers(column).tolist()
    elif column.dtype.kind == "f":
        missing = ~np.isfinite(column.to_numpy(np.float64, na_value=np.nan))
        cells = [float(f"{cell:.7g}") for cell in column.fillna(0).tolist()]
    else:
        cells = column.tolist()
    return [None if absent else cell for cell, absent in zip(cells, missing, strict=True)]


def as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def block(history: pd.DataFrame, tables: Mapping[str, pd.DataFrame], points: int) -> str:
    """What the pages of some firms need, compressed. The browser reads it when one is opened."""
    day, dd = day_numbers(history["date"]), history["dd"].to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        assets = np.log(history["asset_value"].to_numpy())
        default_point = np.log(history["default_point"].to_numpy())
    edf = np.log(history["edf"].to_numpy())
    marks = [history["stale"].to_numpy(float) == 1, history["method"].isin(FROM_STATEMENTS)]
    kind = np.select(marks, [_STALE, _FROM_ACCOUNTS], _FROM_DD)
    charts = {}
    for key, days in history.groupby("firm_key").indices.items():
        # Both edges of a gap in the prices stay, and the line is broken between them.
        resumes = np.flatnonzero(np.diff(day[days]) > thinning.GAP_DAYS) + 1
        picked = thinning.keep(dd[days], assets[days] - default_point[days], points)
        # So do those where one kind of EDF gives way to another.
        turns = np.flatnonzero(np.diff(kind[days])) + 1
        picked = np.unique(np.concatenate([picked, resumes - 1, resumes, turns - 1, turns]))
        kept = days[picked]
        charts[int(key)] = {
            "day": _steps(day[kept]),
            "dd": _steps(dd[kept] * _DD_STEPS),
            "assets": _steps(assets[kept] * _LOG_STEPS),
            "default_point": _steps(default_point[kept] * _LOG_STEPS),
            "edf": _steps(edf[kept] * _EDF_STEPS),
            "kinds": [
                [0, int(kind[days[0]])],
                *np.c_[np.searchsorted(picked, turns), kind[days[turns]]].tolist(),
            ],
            "breaks": np.searchsorted(picked, resumes).tolist(),
            "thinned": len(kept) < len(days),
        }
    content = {"charts": charts} | {name: table(rows) for name, rows in tables.items()}
    return base64.b64encode(gzip.compress(as_json(content).encode(), 6, mtime=0)).decode()


def _steps(values: np.ndarray) -> list[int | None]:
    """Whole numbers, each as its difference from the one before: small numbers compress well."""
    known = np.isfinite(values)
    steps = np.full(len(values), None)
    steps[known] = np.diff(np.rint(values[known]).astype(np.int64), prepend=0).tolist()
    return list(steps)
