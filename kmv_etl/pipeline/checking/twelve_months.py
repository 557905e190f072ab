"""Judge income whose header states no span, by how often its firm reports.

The stored periods count too, since a feed may bring one quarter at a time.
"""

from pathlib import Path

import pandas as pd

from kmv_etl.domain.batch import INCOME_HEADER
from kmv_etl.pipeline.job import StepContext
from kmv_etl.warehouse import facts, findings, staging

#: Periods that end closer together than this are not years.
_YEAR = pd.Timedelta(days=330)
_PERIOD = ["firm_id", "period_end"]
_CONFIRM = 'If it is for the last twelve months, set columns.net_income = "{0}"'
_EMPTIED = "'{0}' was left empty for firms that report more often than yearly. " + _CONFIRM
_ASSUMED = (
    "'{0}' was taken to be for twelve months, though no firm has a second period to show it. "
    f'{_CONFIRM}, and if not, to ""'
)


def only_twelve_months(context: StepContext, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, without the income that may be a quarter's or a half-year's."""
    if INCOME_HEADER not in rows:
        return rows
    unsure = rows[rows[[INCOME_HEADER, "net_income", *_PERIOD]].notna().all(axis=1)]
    gaps = unsure[_PERIOD].join(_gaps(context, rows), on=_PERIOD)["gap"]
    rows, found = rows.copy(), []
    for (load_id, header), gap in gaps.groupby([unsure["load_id"], unsure[INCOME_HEADER]]):
        short = gap < _YEAR
        # A file that is quarterly for most of its firms is so for a new one too.
        short |= short.sum() * 2 > gap.count()
        rows.loc[gap.index[short], "net_income"] = None
        if short.any():
            found.append((load_id, "adjusted", _EMPTIED.format(header)))
        elif not gap.count():
            found.append((load_id, "flagged", _ASSUMED.format(header)))
    notes = pd.DataFrame(found, columns=["load_id", "action", "detail"])
    sources = staging.loads(context.tx, context.run.run_id)["source"]
    notes["detail"] = [f"{Path(sources[load_id]).name}: {detail}" for load_id, _, detail in found]
    notes = notes.assign(dataset="statements", check_name="income_period")
    findings.record(context.tx, context.run.run_id, notes)
    return rows


def _gaps(context: StepContext, rows: pd.DataFrame) -> pd.DataFrame:
    """By firm and period, the `gap` to the nearest other period, if there is one."""
    keys = facts.firm_keys(context.tx)
    keys = keys[keys.index.isin(rows["firm_id"])]
    stored = facts.read(context.tx, "statements", keys.tolist())
    stored["firm_id"] = stored["firm_key"].map(pd.Series(keys.index, keys)).astype("str")
    periods = pd.concat([rows[_PERIOD], stored[_PERIOD]], ignore_index=True)
    periods = periods.dropna().drop_duplicates().sort_values(_PERIOD)
    ends = periods.groupby("firm_id")["period_end"]
    gap = pd.concat([ends.diff(), -ends.diff(-1)], axis=1).min(axis=1)
    return periods.assign(gap=gap).set_index(_PERIOD)
