"""Reconcile a statement's liabilities with their parts, and with the statements before it."""

import numpy as np
import pandas as pd

from kmv_etl.model import statements
from kmv_etl.model.timeline import floats, fold, pick

_FIGURES = ("total_liabilities", "current_liabilities", "long_term_liabilities")
#: The parts add up if they make this share of the total. Some filers show other parts apart.
_ADD_UP = (0.75, 1.1)
#: A figure that moves less than this from one statement to the next has held steady.
_STEADY = 1.25
#: A sound statement is a witness for this many that follow it.
_WITNESS_FOR = 3


def zero_totals(known: pd.DataFrame) -> np.ndarray:
    """Which versions have assets and owe nothing, soon after one that did owe. That 0 is a gap."""
    total = floats(known["total_liabilities"])
    owed = pd.Series(np.where(total > 0, known["period"], np.nan))
    last = owed.groupby(known["firm_key"].to_numpy()).ffill().to_numpy()
    recent = known["period"].to_numpy() - last <= statements.STALE_DAYS
    return np.asarray((total == 0) & (floats(known["total_assets"]) > 0) & recent)


@np.errstate(all="ignore")
def in_use(known: pd.DataFrame) -> pd.DataFrame:
    """The statements that are used, with one wrong figure mended where the others agree.

    `mended` names that figure. `unsettled` is true where the parts are wrong and nothing says how.
    """
    used = statements.in_force(known[~zero_totals(known)])
    given = np.array([floats(used[name]) for name in _FIGURES])
    total, current, long = given
    share = (current + long) / total
    # Every firm owes something soon, so with no other part beside it a 0 stands for a gap.
    gap = (total > 0) & (current == 0) & ~(long > 0)
    wrong = (total > 0) & ((share < _ADD_UP[0]) | (share > _ADD_UP[1])) & ~gap

    sound = (total > 0) & (current > 0) & ~wrong
    filled = np.array([total, current, np.where(np.isnan(long), total - current, long)])
    witness = _last(sound, used["firm_key"].to_numpy())
    before = np.array([pick(figure, witness) for figure in filled])
    steady = (fold(given / before) < _STEADY) | (given == before)
    implied = np.array([current + long, total - long, total - current])
    odd_one = wrong & (steady.sum(axis=0) == 2) & ~steady & (fold(implied / before) < 2)
    # If the assets moved too, it is more likely that the parts were only carried forward.
    assets = floats(used["total_assets"])
    odd_one[0] &= ~(fold(assets / pick(assets, witness)) > _STEADY)
    total, current, long = np.where(odd_one, implied, given)

    unsettled = wrong & ~odd_one.any(axis=0)
    current = np.where(gap, total * before[1] / before[0], current)
    long = np.where(gap | (unsettled & (long == 0)), np.nan, long)
    mended = np.select([*odd_one, gap], [*_FIGURES, _FIGURES[1]], "")
    return used.assign(
        **dict(zip(_FIGURES, (total, current, long), strict=True)),
        **{f"given_{name}": figure for name, figure in zip(_FIGURES, given, strict=True)},
        mended=mended,
        unsettled=unsettled,
    )


def _last(sound: np.ndarray, firm: np.ndarray) -> np.ndarray:
    """The position of the firm's last sound row, if that is a recent one, or −1."""
    position = np.arange(len(firm))
    last = np.maximum.accumulate(np.where(sound, position, -1))
    return np.where((pick(firm, last, -1) == firm) & (position - last <= _WITNESS_FOR), last, -1)
