"""Gather what explains one firm's EDF: its drivers, and those of its change."""

import datetime as dt
from dataclasses import dataclass, field

import pandas as pd

from kmv_etl.credit import grades
from kmv_etl.credit.edf import drivers, faster_dd
from kmv_etl.credit.edf.methods import FROM_STATEMENTS, METHODS, NAMES, RATING
from kmv_etl.credit.edf.model import HORIZONS
from kmv_etl.warehouse import edfs, models, runs, scores
from kmv_etl.warehouse.database import Transaction


@dataclass(frozen=True)
class EdfExplanation:
    edf: float
    grade: str
    #: Where it comes from, in words.
    source: str
    from_statements: bool = False
    #: Its row of the history, and the one that it is compared with. A rating has neither.
    row: pd.Series | None = None
    earlier: pd.Series | None = None
    #: Its drivers, and those of its change.
    level: pd.DataFrame = field(default_factory=pd.DataFrame)
    change: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: The EDF within each of the later horizons.
    later: dict[int, float] = field(default_factory=dict)
    #: Why the DD that it read differs from the champion's.
    about_dd: str = ""


def explain_edf(
    tx: Transaction,
    head: runs.Head,
    firm: pd.Series,
    listed: pd.DataFrame,
    day: dt.date,
    since: dt.date | None,
) -> EdfExplanation | None:
    """`listed` has its row of the day's watch list, if it is on that.

    With no `since`, it is compared with the row before.
    """
    if not (setup := edfs.setup_of(tx, head.run_id)):
        return None

    def on(day: dt.date) -> pd.DataFrame:
        days = pd.Series(pd.Timestamp(day), [firm["firm_key"]])
        return edfs.on_days(tx, head.run_id, days).set_index("firm_key")

    if (now := on(day)).empty or now["method"].item() == RATING:
        source = "from its internal rating or else an agency's, since no other method fits"
        if listed["edf_method"].isin(["rating", "parent"]).any():
            edf, grade, method, parent = listed.iloc[0][["edf", "grade", "edf_method", "edf_from"]]
            if method == "parent":
                source = f"that of its parent {parent}, since it has none of its own"
            return EdfExplanation(edf, grade, source)
        if now.empty:
            return None
        grade = grades.best_first(setup.master_scale)[now["grade"].item() - 1]
        return EdfExplanation(now["edf"].item(), grade, source)
    row = now.iloc[0]
    then = on(since or row["date"].date() - dt.timedelta(1))
    then = then[(then["date"] < row["date"]) & (then["method"] != RATING)]
    source, later = f"from its DD, by the bank's table {setup.table_version}", {}
    if method := METHODS.get(NAMES[row["method"]]):
        whence = (
            method.source if method.priced else f"its statement to {row['period_end']:%Y-%m-%d}"
        )
        source = f"from {whence}, by model {setup.model.version}"
        later = {years: setup.edf(now, years)[0] for years in HORIZONS[1:]}
    model_id = models.of_run(tx, head.run_id)[0].model_id
    champion = scores.last(tx, head.run_id, model_id, now["date"])
    return EdfExplanation(
        row["edf"],
        grades.best_first(setup.master_scale)[row["grade"] - 1],
        source,
        row["method"] in FROM_STATEMENTS,
        row,
        then.iloc[0] if len(then) else None,
        _labelled(drivers.of_level(now, setup)),
        _labelled(drivers.of_change(then, now, setup)),
        later,
        "".join(faster_dd.in_words(now, champion, setup)),
    )


def _labelled(parts: pd.DataFrame) -> pd.DataFrame:
    return parts.assign(driver=parts["driver"].map(drivers.LABELS))
