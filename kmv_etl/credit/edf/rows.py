"""EDFs for a table with one row for each firm, as a notebook or a record of defaults has it."""

import numpy as np
import pandas as pd

from kmv_etl.credit.edf import unknown_volatility
from kmv_etl.credit.edf.method import DDS
from kmv_etl.credit.edf.methods import AMOUNTS, METHODS, NAMES, NONE
from kmv_etl.credit.edf.setup import Setup

COLUMNS = [*AMOUNTS, "market_cap", *DDS]


def inputs_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Those of every method. `rows` has `COLUMNS` as floats."""
    found = pd.concat([method.inputs_of(rows) for method in METHODS.values()], axis=1)
    return found.loc[:, ~found.columns.duplicated()]


def has_dd(rows: pd.DataFrame) -> pd.Series:
    return rows[list(DDS)].notna().any(axis=1)


def lacks_only_volatility(rows: pd.DataFrame) -> np.ndarray:
    equity, debt = rows["market_cap"], rows["total_liabilities"]
    sound = (equity > 0) & (debt >= 0) & np.isfinite(equity) & np.isfinite(debt)
    return (~has_dd(rows) & sound).to_numpy()


def best_edf(rows: pd.DataFrame, setup: Setup, horizon: int) -> tuple[np.ndarray, pd.Series]:
    """Each row's EDF, and the name of its method. `rows` also has what `Method.fits` reads."""
    averaged = lacks_only_volatility(rows)
    rows, inputs = rows.assign(lacks_volatility=averaged), inputs_of(rows)
    priced = has_dd(rows) | averaged
    inputs["method"] = np.where(priced, setup.choose(rows, True), setup.choose(rows, False))
    edf = setup.edf(inputs, horizon)
    if averaged.any():
        dds = unknown_volatility.possible_dds(rows[averaged], setup.model.volatility)
        unfloored = setup.model_copy(update={"floor": 0})
        each = [unfloored.edf(inputs[averaged].assign(dd=dd), horizon) for dd in dds.T]
        edf[averaged] = np.maximum(unknown_volatility.CHANCES @ each, setup.floor)
    return edf, inputs["method"].mask(np.isnan(edf), NONE).map(NAMES | {NONE: "no_method"})
