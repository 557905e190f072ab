"""Flag trading days without a price, between a firm's rows or after its last."""

import numpy as np
import pandas as pd

from kmv_etl.model.timeline import NEVER, as_dates, day_numbers
from kmv_etl.quality import calendars
from kmv_etl.quality.episodes import Anomaly
from kmv_etl.quality.history import MONTH, History

#: Trading often halts up to this many days before a default is declared.
HALT_DAYS = 7
#: With no calendar, a gap must be longer than the longest holidays.
_WEEKDAYS_MISSED = 10

ANOMALIES = [
    Anomaly(
        "missing_days",
        0,
        "no price for {needed} or more {days} from {first_missed}",
        dated_by="first_missed",
        doubt_from="first_missed",
        merge_within=MONTH,
    )
]


def measure(history: History) -> pd.DataFrame:
    rows = _with_missing_tail(history)
    firm, day = rows["firm_key"].to_numpy(), day_numbers(rows["date"])
    fewest = history.settings.missing_days
    at = np.flatnonzero((np.diff(day) > fewest) & (np.diff(firm) == 0)) + 1
    firms = history.firms.reindex(firm[at])
    gaps = _missed(day[at - 1], day[at], firms["calendar"], fewest).set_axis(rows.index[at])
    ended = day_numbers(firms["ended"])
    halted = (ended != NEVER) & (day_numbers(gaps["first_missed"]) + HALT_DAYS >= ended)
    gaps = gaps[(gaps["missing_days"] > 0) & ~halted]
    return rows.join(gaps) if len(gaps) else rows[:0].join(gaps)


def _with_missing_tail(history: History) -> pd.DataFrame:
    """Return the price rows, plus a closing row for each firm whose prices stop too early."""
    rows, market_day = history.prices[["firm_key", "date", "load_id"]], history.market_day
    if market_day is None:
        return rows
    last = rows.drop_duplicates("firm_key", keep="last")
    tracked = history.firms["tracked"].reindex(last["firm_key"]).to_numpy()
    day_after = market_day + pd.Timedelta(days=1)
    behind = last[(last["date"] < market_day) & tracked].assign(date=day_after)
    return pd.concat([rows, behind]).sort_values(["firm_key", "date"], ignore_index=True)


def _missed(
    after: np.ndarray, before: np.ndarray, calendar: pd.Series, fewest: int
) -> pd.DataFrame:
    """The days between each pair of day numbers: trading days if they are known, else weekdays."""
    start, stop = (after + 1).astype("M8[D]"), before.astype("M8[D]")
    count = np.busday_count(start, stop).astype(float)
    first = np.busday_offset(start, 0, roll="forward").astype(np.int64)
    needed = np.full(len(count), max(_WEEKDAYS_MISSED, fewest))
    days = np.full(len(count), "weekdays", object)
    # One weekday fewer, for the exchanges that open on Sundays.
    names = np.where(count >= fewest - 1, calendar, "")
    for name in set(names) - {""}:
        own = np.flatnonzero(names == name)
        sessions, opened = calendars.between(name, after[own], before[own], fewest)
        known = ~np.isnan(sessions)
        own = own[known]
        count[own], first[own] = sessions[known], opened[known]
        needed[own], days[own] = fewest, f"trading days of {name}"
    return pd.DataFrame(
        {
            "missing_days": count - needed + 1,
            "needed": needed,
            "days": days,
            "first_missed": as_dates(first),
        }
    )
