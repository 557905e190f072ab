"""Copies of one sound firm, so that each can be given a fault of its own in a single run."""

import numpy as np
import pandas as pd

from kmv_etl.pipeline.checking.check import check
from kmv_etl.pipeline.loading.extract import extract
from kmv_etl.warehouse import runs
from tests.market import market

CLEAN = "CLEAN"
EVE, DAY = "2019-09-13", "2019-09-16"
SHARES = 1e8
_SOUND = market()


def twin(name, table):
    rows = _SOUND[table]
    return rows[rows["firm_id"] == "CALM"].assign(firm_id=name).reset_index(drop=True)


def tables(names, **changes):
    """`changes` gives, for a table, a function for each firm whose rows are to differ."""
    made = {"rates": _SOUND["rates"]}
    for table in ("firms", "prices", "statements"):
        change = changes.get(table, {})
        made[table] = pd.concat(
            [change.get(name, lambda rows: rows)(twin(name, table)) for name in names],
            ignore_index=True,
        )
    return made


def times(factor, first="1900", last="2100", columns=("close",)):
    """A change that multiplies some columns from one day to another."""

    def change(rows):
        day = rows["date" if "date" in rows else "period_end"]
        by = np.where(day.between(first, last), factor, 1)
        return rows.assign(**{name: rows[name] * by for name in columns})

    return change


def load(bank, **given):
    """Only read and check, which is all that findings need."""
    job, folder = bank.job(), bank.write(**given)
    with runs.open_in_process(job.warehouse, "manual", None, None) as run_id:
        extract(job, run_id, folder)
        check(job, run_id)
        with job.warehouse.transaction() as tx:
            runs.finish(tx, run_id, "loaded")


def standing(bank, firm):
    rows = bank.query(
        """SELECT check_name, CAST(date AS text) FROM bi.quality_findings
           WHERE firm_id = :firm AND resolved_in_run IS NULL ORDER BY date, check_name""",
        firm=firm,
    )
    return [tuple(row) for row in rows.to_numpy()]


def doubts(bank, firm, day):
    query = """SELECT check_name FROM kmv.doubt
               WHERE firm_id = :firm AND CAST(:day AS date) BETWEEN date AND until"""
    return bank.query(query, firm=firm, day=day)["check_name"].tolist()


def assert_scored_like(bank, firm, clean, rtol=1e-9):
    query = """SELECT date, status, dd, equity_value, equity_vol FROM bi.dd_history
               WHERE firm_id = :firm ORDER BY date"""
    pd.testing.assert_frame_equal(
        bank.query(query, firm=firm), clean.query(query, firm=CLEAN), rtol=rtol
    )
    assert bank.value("SELECT count(*) FROM bi.alerts WHERE firm_id = :firm", firm=firm) == 0
