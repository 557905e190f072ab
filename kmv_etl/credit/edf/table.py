"""A table from DD to expected default frequency: the bank's own, in place of a model.

A curve is a frame of horizon (years), dd and edf (cumulative), sorted by horizon and DD. EDF
never rises with DD and never falls with the horizon.
"""

import hashlib

import numpy as np
import pandas as pd

from kmv_etl.credit.edf.model import HORIZONS
from kmv_etl.domain.errors import InputError


def curve_from_table(table: pd.DataFrame, floor: float) -> pd.DataFrame:
    """Check the bank's own table of dd, edf and optionally horizon (1), and apply the floor.

    A fault is an error, not a decline: somebody must mend the table. It is reported under the
    row's index label, so index the table by line number.
    """
    curve = table.assign(horizon=table.get("horizon", 1))[["horizon", "dd", "edf"]].astype(float)
    _refuse(~np.isfinite(curve).all(axis=1), "a cell is empty or is not a number")
    _refuse(~curve["horizon"].isin(HORIZONS), "horizon must be 1, 2, 3, 4 or 5 years")
    _refuse(~curve["edf"].between(0, 1), "edf must be from 0 to 1 (0.02 is 2%)")
    _refuse(curve.duplicated(["horizon", "dd"]), "this horizon and DD are given twice")
    curve = curve.astype({"horizon": "int64"}).sort_values(["horizon", "dd"])
    by_horizon = curve.groupby("horizon")["edf"]
    _refuse(by_horizon.transform("size") < 2, "a horizon needs at least two rows")
    _refuse(by_horizon.diff() > 0, "edf is higher than at a lower DD")
    if 1 not in curve["horizon"].to_numpy():
        raise InputError("The EDF table has no rows for a horizon of one year.")

    curve["edf"] = curve["edf"].clip(lower=floor)
    # Horizons may have different DD points, so each is compared at all of them.
    points = np.unique(curve["dd"])
    horizons = curve["horizon"].unique()
    falls = np.diff([edf_at(curve, points, horizon) for horizon in horizons], axis=0) < -1e-12
    if falls.any():
        step, point = np.argwhere(falls)[0]
        raise InputError(
            f"The EDF table must be cumulative, but at DD {points[point]:g} it is lower for"
            f" {horizons[step + 1]} years than for {horizons[step]}."
        )
    return curve.reset_index(drop=True)


def _refuse(faulty: pd.Series, cause: str) -> None:
    if faulty.any():
        raise InputError(f"Row {faulty.idxmax()} of the EDF table: {cause}.")


def edf_at(curve: pd.DataFrame, dd: pd.Series | np.ndarray, horizon: int = 1) -> np.ndarray:
    """EDF at each DD: linear in ln EDF between the curve's points, and flat beyond its ends."""
    points = curve[curve["horizon"] == horizon]
    values = points["edf"].to_numpy()
    found = np.exp(np.interp(np.asarray(dd, dtype="float64"), points["dd"], np.log(values)))
    # exp(ln p) can miss p by a rounding error, which would matter at the limit of a grade.
    return np.clip(found.round(14), values.min(), values.max())


def curve_version(curve: pd.DataFrame) -> str:
    """A short name that changes when the table does, and only then."""
    points = curve[["horizon", "dd", "edf"]].to_csv(
        index=False, float_format="%.8g", lineterminator="\n"
    )
    return hashlib.sha256(points.encode()).hexdigest()[:12]
