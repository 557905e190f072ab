"""Turn the rows that fail a check into one finding for each episode."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kmv_etl.model.timeline import NEVER, as_dates, day_numbers, floats
from kmv_etl.quality.check import between, records
from kmv_etl.quality.validation import failures

#: A wrong return stays in the volatility for this many days.
YEAR = 365
#: Validating is slow, so rows whose measures are all below this share of their limits skip it.
_NOTABLE = 0.8


@dataclass(frozen=True)
class Sign:
    """A limit on the measure of the same name. Rows above it are used, but suspect."""

    name: str
    limit: float
    #: Formatted with the cells of an episode's first row.
    says: str
    dataset: str = "prices"
    #: The columns with the date of the row at fault, and with the first day in doubt.
    dated_by: str = "date"
    starts: str = "date"
    #: Failures with no more than this many sound rows between them are one episode.
    lingers: int = 0
    #: The column with the days that a doubt outlasts its last row. Else it ends with the episode.
    lasts: str | None = None
    #: A column that must be true of an episode's first row.
    opens: str | None = None

    def fails(self, rows: pd.DataFrame) -> np.ndarray:
        """For a measure that leaves out the rows which have this finding already."""
        return floats(rows[self.name]) > self.limit


def find(rows: pd.DataFrame, signs: list[Sign]) -> list[pd.DataFrame]:
    """`rows` are sorted by `firm_key` and `date`. An episode that is not over has no `until`."""
    by_name = {sign.name: sign for sign in signs}
    near = [floats(rows[sign.name]) > _NOTABLE * sign.limit for sign in signs]
    notable = np.flatnonzero(np.any(near, axis=0))
    if not len(notable):
        return []
    checks = [between(sign.name, sign.name, sign.says, high=sign.limit) for sign in signs]
    failed = failures(rows[list(by_name)].iloc[notable].astype(float), checks)
    return [_episodes(rows, by_name[check.name], np.sort(notable[at])) for check, at in failed]


def _episodes(rows: pd.DataFrame, sign: Sign, failed: np.ndarray) -> pd.DataFrame:
    firm, day = rows["firm_key"].to_numpy(), day_numbers(rows["date"])
    parted = (np.diff(failed) > sign.lingers + 1) | (np.diff(firm[failed]) != 0)
    first, last = failed[np.append(True, parted)], failed[np.append(parted, True)]
    if sign.opens:
        real = rows[sign.opens].to_numpy()[first]
        first, last = first[real], last[real]
    if sign.lasts:
        until = day[last] + rows[sign.lasts].to_numpy()[last]
    else:
        after = last + sign.lingers + 1
        sound = np.minimum(after, len(rows) - 1)
        until = np.where((sound == after) & (firm[sound] == firm[last]), day[sound] - 1, NEVER)
    opening = rows.iloc[first]
    return pd.DataFrame(
        {
            "firm_key": firm[first],
            "load_id": opening["load_id"].to_numpy(),
            "dataset": sign.dataset,
            "date": opening[sign.dated_by].to_numpy(),
            "check_name": sign.name,
            "action": "flagged",
            "detail": [sign.says.format_map(row) for row in records(opening)],
            "from_date": opening[sign.starts].to_numpy(),
            "until": as_dates(until),
        }
    )
