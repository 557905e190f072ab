"""Grades implied by EDF. A master scale maps each grade to the highest one-year EDF it takes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.shared.edf_map import edf_at


def best_first(scale: Mapping[str, float]) -> list[str]:
    return sorted(scale, key=scale.__getitem__)


def implied_grades(
    scores: pd.DataFrame, curve: pd.DataFrame, scale: Mapping[str, float]
) -> pd.DataFrame:
    """The scored rows with edf, grade and grade_rank (1 is the best)."""
    rows = scores.dropna(subset="dd").reset_index(drop=True)
    if rows.empty:
        raise StudyDeclined("No firm has a DD to grade.")
    edf = edf_at(curve, rows["dd"])
    place = np.searchsorted(sorted(scale.values()), edf)
    return rows.assign(edf=edf, grade=np.array(best_first(scale))[place], grade_rank=place + 1)
