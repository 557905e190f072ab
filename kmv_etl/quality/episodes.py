"""Make one finding for each episode: a run of rows of one firm that fail the same check."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kmv_etl.domain.batch import Action
from kmv_etl.model.timeline import NEVER, as_dates, day_numbers, floats
from kmv_etl.quality import counts
from kmv_etl.quality.check import between, records
from kmv_etl.quality.validation import failures

#: A wrong return stays in the volatility for this many days.
YEAR = 365
#: Validating is slow, so rows whose measures are all below this share of their limits skip it.
_NEAR_LIMIT = 0.95


@dataclass(frozen=True)
class Anomaly:
    """A limit on the measure of the same name. Rows above it are used, but suspect."""

    name: str
    limit: float
    #: Formatted with the cells of an episode's first row.
    message: str
    dataset: str = "prices"
    #: The columns with the date of the row at fault, and with the first day in doubt.
    dated_by: str = "date"
    doubt_from: str = "date"
    #: Failures with no more than this many sound rows between them are one episode.
    merge_within: int = 0
    #: The column that says how many days the doubt outlasts the last failing row, if it does.
    doubt_days: str | None = None
    #: A column that must be true of an episode's first row.
    only_if: str | None = None
    #: The doubt may reach back before the row that reveals it.
    hindsight: bool = False
    #: `adjusted` says that the model has put the fault right, so it casts no doubt.
    action: Action = "flagged"

    def fails(self, rows: pd.DataFrame) -> np.ndarray:
        """Which rows are over the limit, for a check that must skip rows that fail this one."""
        return floats(rows[self.name]) > self.limit


def find(rows: pd.DataFrame, anomalies: list[Anomaly]) -> list[pd.DataFrame]:
    """`rows` are sorted by `firm_key` and `date`. An episode that is not over has no `until`."""
    by_name = {anomaly.name: anomaly for anomaly in anomalies}
    for anomaly in anomalies:
        measured = rows[anomaly.name].count()
        counts.add(anomaly.dataset, anomaly.name, measured, anomaly.fails(rows).sum())
    near = [floats(rows[anomaly.name]) > _NEAR_LIMIT * anomaly.limit for anomaly in anomalies]
    notable = np.flatnonzero(np.any(near, axis=0))
    if not len(notable):
        return []
    checks = [
        between(anomaly.name, anomaly.name, anomaly.message, high=anomaly.limit)
        for anomaly in anomalies
    ]
    failed = failures(rows[list(by_name)].iloc[notable].astype(float), checks)
    return [_episodes(rows, by_name[check.name], np.sort(notable[at])) for check, at in failed]


def _episodes(rows: pd.DataFrame, anomaly: Anomaly, failed: np.ndarray) -> pd.DataFrame:
    firm, day = rows["firm_key"].to_numpy(), day_numbers(rows["date"])
    parted = (np.diff(failed) > anomaly.merge_within + 1) | (np.diff(firm[failed]) != 0)
    first, last = failed[np.append(True, parted)], failed[np.append(parted, True)]
    if anomaly.doubt_days:
        ends = day[failed] + rows[anomaly.doubt_days].to_numpy()[failed]
        until = np.maximum.reduceat(ends, np.searchsorted(failed, first))
    else:
        after = last + anomaly.merge_within + 1
        sound = np.minimum(after, len(rows) - 1)
        until = np.where((sound == after) & (firm[sound] == firm[last]), day[sound] - 1, NEVER)
    if anomaly.only_if:
        real = rows[anomaly.only_if].to_numpy()[first]
        first, until = first[real], until[real]
    opening = rows.iloc[first]
    return pd.DataFrame(
        {
            "firm_key": firm[first],
            "load_id": opening["load_id"].to_numpy(),
            "dataset": anomaly.dataset,
            "date": opening[anomaly.dated_by].to_numpy(),
            "check_name": anomaly.name,
            "action": anomaly.action,
            "detail": [anomaly.message.format_map(row) for row in records(opening)],
            "from_date": opening[anomaly.doubt_from].to_numpy(),
            "known_on": opening["date" if anomaly.hindsight else anomaly.doubt_from].to_numpy(),
            "until": as_dates(until),
        }
    )
