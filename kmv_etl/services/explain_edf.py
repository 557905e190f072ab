"""Gather what explains one firm's EDF: its drivers, and those of its change."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from kmv_etl.credit import grades
from kmv_etl.credit.edf import drivers
from kmv_etl.credit.edf.model import HORIZONS
from kmv_etl.domain.scores import EdfMethod
from kmv_etl.warehouse import alerts, edfs, runs
from kmv_etl.warehouse.database import Transaction


@dataclass(frozen=True)
class EdfExplanation:
    edf: float
    grade: str
    #: market, accounts, table, rating or parent.
    method: str
    version: str | None = None
    #: Its row of the history, and the one that it is compared with. A rating has neither.
    row: pd.Series | None = None
    earlier: pd.Series | None = None
    level: list[drivers.Driver] | None = None
    change: list[drivers.Driver] | None = None
    #: The EDF within each of the later horizons.
    later: dict[int, float] | None = None
    parent: str | None = None


def explain_edf(
    tx: Transaction, head: runs.Head, firm: pd.Series, day: dt.date, since: dt.date | None
) -> EdfExplanation | None:
    """With no `since`, it is compared with the row before."""
    if not (setup := edfs.setup_of(tx, head.run_id)):
        return None

    def on(day: dt.date) -> pd.Series | None:
        rows = edfs.on_days(tx, head.run_id, pd.Series(pd.Timestamp(day), [firm["firm_key"]]))
        return rows.iloc[0] if len(rows) else None

    if (row := on(day)) is None:
        listed = alerts.watchlist(tx).set_index("firm_key").reindex([firm["firm_key"]]).iloc[0]
        if listed["edf_method"] not in ("rating", "parent") or day != head.as_of:
            return None
        edf, grade, method, parent = listed[["edf", "grade", "edf_method", "edf_from"]]
        return EdfExplanation(edf, grade, method, parent=parent)
    earlier = on(since or row["date"].date() - dt.timedelta(1))
    earlier = earlier if earlier is not None and earlier["date"] < row["date"] else None
    from_table, inputs = row["method"] == EdfMethod.TABLE, row.to_frame().T.infer_objects()
    return EdfExplanation(
        row["edf"],
        grades.best_first(setup.master_scale)[row["grade"] - 1],
        EdfMethod(row["method"]).name.lower(),
        setup.table_version if from_table else setup.model.version,
        row,
        earlier,
        drivers.of_level(row, setup),
        None if earlier is None else drivers.of_change(earlier, row, setup),
        None if from_table else {years: setup.edf(inputs, years)[0] for years in HORIZONS[1:]},
    )
