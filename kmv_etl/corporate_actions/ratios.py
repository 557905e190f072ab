"""The ratios by which splits and changes of unit move a figure."""

import numpy as np

_WHOLE = [2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50]
#: A price that moves by one of these may have been split.
COMMON_SPLITS = np.array(_WHOLE, float)
#: Real moves are often as small as the first two, so those need the share count to confirm them.
SPLITS = np.array([1.5, 2.5, *_WHOLE, 9, 16, 35, 60, 75, 80], float)
UNITS = np.array([1e2, 1e3, 1e4, 1e6])
#: Two ratios this close, in logs, are the same but for rounding.
SAME = 0.01
#: Just under the smallest split, 3-for-2. A figure that moves less has not been split.
NEARLY_A_SPLIT = 1.4
#: Firms seldom multiply their shares by this at once, and an unlisted 2-for-1 split exceeds it.
LARGE_ISSUE = 1.8


def nearest(ratio: np.ndarray, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the closest of `among` and their inverses, and the distance to it in logs."""
    options = np.concatenate([among, 1 / among])
    off = np.abs(np.log(ratio)[:, None] - np.log(options))
    return options[off.argmin(axis=1)], off.min(axis=1)


def is_ordinary(move: np.ndarray | float, split: np.ndarray | float) -> np.ndarray:
    """Whether a move of the price is far too small to be mistaken for this split."""
    ordinary: np.ndarray = np.abs(np.log(move)) < np.minimum(0.4 * np.abs(np.log(split)), 0.25)
    return ordinary


def explains(ratio: float, move: float) -> bool:
    """Whether a move is nearer to `ratio` than to no move at all."""
    return bool(abs(np.log(move / ratio)) < abs(np.log(move)))


def divided_by(
    old: np.ndarray, close: np.ndarray, ratio: np.ndarray | float, slack: float = 0.005
) -> np.ndarray:
    """Whether `close` is `old` divided by `ratio`, given the decimals that it was rounded to."""
    places = [2, 3, 4, 5, 6]
    rounding = np.select([close.round(n) == close for n in places], [0.51 / 10**n for n in places])
    return np.asarray(np.abs(old / ratio - close) <= rounding + slack * close)


def in_words(split: float) -> str:
    return f"{split:.4g}-for-1" if split >= 1 else f"1-for-{1 / split:.4g}"
