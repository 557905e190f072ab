"""Grades implied by EDF."""

from collections.abc import Mapping

import pandas as pd

from kmv_etl.credit import grades
from kmv_etl.credit.edf.table import edf_at
from kmv_etl.domain.errors import DeclinedError


def implied_grades(
    scores: pd.DataFrame, curve: pd.DataFrame | None, scale: Mapping[str, float]
) -> pd.DataFrame:
    """The rows with edf, grade and grade_rank (1 is the best). `curve` wins over a given edf."""
    edf = scores.get("edf", pd.Series(float("nan"), scores.index))
    if curve is not None:
        edf = edf.mask(scores["dd"].notna(), edf_at(curve, scores["dd"]))
    rows = scores.assign(edf=edf).dropna(subset="edf").reset_index(drop=True)
    if rows.empty:
        raise DeclinedError("No firm has a DD to grade.")
    found = rows["edf"].to_numpy()
    return rows.assign(grade=grades.grade(found, scale), grade_rank=grades.rank(found, scale))
