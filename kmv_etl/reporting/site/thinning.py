"""Pick the days of a long history that its chart cannot do without."""

import numpy as np

#: Points over all firms. Compressed, one costs about 5 bytes of the file.
POINTS_IN_ALL = 2_400_000
_FEWEST_POINTS = 120
#: A chart's line is broken where prices are further apart than this.
GAP_DAYS = 31


def allowance(firms: int) -> int:
    return max(POINTS_IN_ALL // max(firms, 1), _FEWEST_POINTS)


def keep(dd: np.ndarray, cover: np.ndarray, points: int) -> np.ndarray:
    """The positions of about `points` days, in order. `cover` is assets over the default point.

    The newest days all stay. Each stretch of older ones keeps its lowest and highest DD and its
    lowest cover, and a day with no score if it has one. Nothing is averaged.
    """
    if len(dd) <= points:
        return np.arange(len(dd))
    old = len(dd) - points // 4
    width = -(-old // (points // 4))
    starts = np.arange(0, old, width)

    def lowest(values: np.ndarray) -> np.ndarray:
        padded = np.full(len(starts) * width, np.inf)
        padded[:old] = np.where(np.isnan(values[:old]), np.inf, values[:old])
        return starts + padded.reshape(-1, width).argmin(axis=1)

    missing = np.isnan(dd)
    hole = lowest(np.where(missing, 0.0, 1.0))
    picks = [[0], lowest(dd), lowest(-dd), lowest(cover), hole[missing[hole]]]
    return np.unique(np.concatenate([*picks, np.arange(old, len(dd))]))
