"""The chance of a default over more than a year, or less."""

import numpy as np
import pandas as pd

from kmv_etl.credit.edf import table
from kmv_etl.credit.edf.model import HORIZONS
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.domain.scores import EdfMethod

_ALL_BUT_CERTAIN = 1 - 1e-12


def horizons(rows: pd.DataFrame, champion_dd: pd.Series, setup: Setup) -> pd.DataFrame:
    """By firm_key, the EDF within each number of years. A table gives those that it has."""
    from_table, dd = rows["method"] == EdfMethod.TABLE, champion_dd.reindex(rows.index)
    found = pd.DataFrame({"within_1": rows["edf"]})
    for years in HORIZONS[1:]:
        given = years in setup.curve["horizon"].to_numpy()
        theirs = table.edf_at(setup.curve, dd, years) if given else np.nan
        found[f"within_{years}"] = np.where(from_table, theirs, setup.edf(rows, years))
    return found


def until(within: np.ndarray, years: np.ndarray) -> np.ndarray:
    """For each row of EDFs by horizon, the chance of a default in so many years.

    The rate of default is constant between two known horizons, and goes on past the last.
    """
    hazard = -np.log1p(-np.minimum(within, _ALL_BUT_CERTAIN))
    found, start, so_far = np.zeros(len(years)), np.zeros(len(years)), np.zeros(len(years))
    rate = np.full(len(years), np.nan)
    for end, own in zip(HORIZONS, hazard.T, strict=True):
        known = ~np.isnan(own)
        rate = np.where(known, np.maximum(own - so_far, 0) / (end - start), rate)
        found += np.where(known, rate * (np.clip(years, start, end) - start), 0)
        start, so_far = np.where(known, end, start), np.fmax(own, so_far)
    found += rate * np.maximum(years - start, 0)
    return np.where(within[:, 0] == 1, 1, -np.expm1(-found))
