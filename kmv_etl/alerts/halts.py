"""Days on which a share was not really traded, whatever its price file says."""

import numpy as np
import pandas as pd

from kmv_etl.alerts.state import position

#: Trading is suspended after this many weekdays with no volume and no change of price, or with
#: this many equal closes where no volume is given.
IDLE_DAYS, EQUAL_CLOSES = 5, 10
_QUARTER, _YEAR = 91, 365
#: A year of days to count, and enough before it to know whether its first was suspended.
LOOKBACK_DAYS = _YEAR + 30


def suspects(days: pd.DataFrame) -> list[int]:
    """The firms whose volume matters. `days` has firm_key, date and price_return, in order."""
    flat = days["price_return"].to_numpy() == 0
    return list(days.loc[_streak(days, flat) >= IDLE_DAYS, "firm_key"].unique().tolist())


def suspended(days: pd.DataFrame) -> np.ndarray:
    """`days` also has volume."""
    flat, volume = days["price_return"].to_numpy() == 0, days["volume"].to_numpy()
    idle = _streak(days, flat & (volume == 0)) >= IDLE_DAYS
    return np.asarray(idle | (_streak(days, flat & ~(volume > 0)) >= EQUAL_CLOSES - 1))


def sound_dd(days: pd.DataFrame) -> np.ndarray:
    """The DD by which an alert may ease: NaN on a day when the price did not move.

    Suspended days thin out the volatility, and so raise DD, for a year. That gain is taken off.
    """
    dd = np.where(days["price_return"].to_numpy() == 0, np.nan, days["dd"].to_numpy())
    return np.minimum(dd, dd * np.sqrt(_traded(days, _YEAR))) if days["suspended"].any() else dd


def sound_edf(days: pd.DataFrame) -> np.ndarray:
    """The same for the EDF, whose logarithm moves with volatility about as DD does.

    Its DD leans on recent days, so a halt that has just ended counts for more.
    """
    frozen = (days["price_return"] == 0) | (days["edf_stale"] & ~days["on_edf"])
    edf = np.where(frozen, np.nan, days["edf"].to_numpy())
    if not days["suspended"].any():
        return edf
    return np.asarray(edf ** np.sqrt(np.minimum(_traded(days, _YEAR), _traded(days, _QUARTER))))


def _traded(days: pd.DataFrame, span: int) -> np.ndarray:
    """For each row, the share of its firm's days in the `span` up to it that were not suspended."""
    place, row = position(days), np.arange(len(days)) + 1
    first = place.searchsorted(place - span, side="right")
    total = np.concatenate([[0], days["suspended"].cumsum()])
    return np.asarray(1 - (total[row] - total[first]) / (row - first))


def _streak(days: pd.DataFrame, holds: np.ndarray) -> np.ndarray:
    """For each row, the weekdays in a row on which something has held. Some files pad weekends."""
    if not holds.any():
        return np.zeros(len(days), np.int64)
    counted = np.cumsum(holds & np.is_busday(days["date"].to_numpy("datetime64[D]")))
    firm = days["firm_key"].to_numpy()
    restarts = ~holds | (np.diff(firm, prepend=firm[:1] - 1) != 0)
    return np.asarray(counted - np.maximum.accumulate(np.where(restarts, counted, 0)))
