"""Grades implied by EDF. A master scale maps each grade to the highest one-year EDF it takes."""

from collections.abc import Mapping

import numpy as np


def best_first(scale: Mapping[str, float]) -> list[str]:
    return sorted(scale, key=scale.__getitem__)


def rank(edf: np.ndarray, scale: Mapping[str, float]) -> np.ndarray:
    """1 is the best grade."""
    return np.searchsorted(sorted(scale.values()), edf) + 1


def grade(edf: np.ndarray, scale: Mapping[str, float]) -> np.ndarray:
    """None where there is no EDF, since NaN sorts after every limit."""
    return np.array([*best_first(scale), None], object)[rank(edf, scale) - 1]


def typical_edfs(scale: Mapping[str, float]) -> list[float]:
    """Best first, the geometric middle of each grade. The best starts at half its limit."""
    limits = np.sort(list(scale.values()))
    return [float(middle) for middle in np.sqrt(limits * [limits[0] / 2, *limits[:-1]])]
