"""Fit an EDF model, scale one to a default rate, and try one on the history."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from kmv_etl.config.settings import Settings
from kmv_etl.credit import grades
from kmv_etl.credit.edf import fit as fitting
from kmv_etl.credit.edf import model_file
from kmv_etl.credit.edf.methods import FROM_STATEMENTS, TABLE
from kmv_etl.credit.edf.model import EdfModel
from kmv_etl.credit.edf.setup import Setup, with_any_dd
from kmv_etl.domain.errors import DeclinedError, ForbiddenError, InvalidError
from kmv_etl.pipeline import edf_setup
from kmv_etl.pipeline.job import Job
from kmv_etl.reporting.whole_file import replacing
from kmv_etl.sources.default_record import read_record
from kmv_etl.studies.shared import StudyInputs, nightly_edfs
from kmv_etl.studies.shared.options import StudyOptions


@dataclass(frozen=True)
class Written:
    model: EdfModel
    notes: list[str]


@dataclass(frozen=True)
class Replayed:
    version: str
    #: By year: firms, the mean edf and `proposed` at its end, and the share that then `failed`.
    years: pd.DataFrame
    #: The firms whose grade would change today, with edf, grade, proposed and proposed_grade.
    regraded: pd.DataFrame
    firms: int


def fit_on_file(
    settings: Settings, record: Path, first: int | None, last: int | None, out: Path
) -> Written:
    return _fit(settings, read_record(record), record.name, first, last, out)


def fit_on_warehouse(job: Job, first: int | None, last: int | None, out: Path) -> Written:
    _, rows = _history(job)
    years = (
        rows.dropna(subset="failed").astype({"failed": bool}).rename(columns={"firm_key": "firm"})
    )
    years["dd"] = with_any_dd(years)["dd"].mask(years["method"].isin(FROM_STATEMENTS))
    return _fit(job.settings, years, "The bank's own record", first, last, out)


def scale(job: Job, rate: float, out: Path) -> Written:
    """Move every firm's odds alike, until the mean EDF of the history's year ends is `rate`."""
    setup, rows = _history(job)
    if not setup.floor < rate < 0.5:
        raise InvalidError(f"The rate must be between {setup.floor:g} and 0.5. Write 2% as 0.02.")
    model, why = edf_setup.model_of(job.settings), f"scaled to a long-run default rate of {rate:g}"

    def shifted(by: float) -> EdfModel:
        return model.with_methods({n: own.shifted(by, why) for n, own in model.methods.items()})

    def mean(by: float) -> float:
        return float(_edf(setup, shifted(by), rows).mean())

    by = brentq(lambda by: mean(by) - rate, -30, 30, xtol=1e-4)
    years = rows["year"].nunique()
    notes = [
        f"Over {len(rows):,} firm-years, the mean EDF goes from {mean(0):.2%} to {mean(by):.2%}. "
        f"The odds of default are multiplied by {np.exp(by):.2f}."
    ]
    if years < 5:
        notes.append(f"The history has only {years} of the five or more years that make a cycle.")
    return _write(shifted(by), notes, out)


def replay(job: Job, path: Path) -> Replayed:
    model = edf_setup.read_model(path)
    setup, rows = _history(job)
    from_table = rows["from_table"] & bool(job.settings.studies.edf_table)
    rows["proposed"] = rows["edf"].where(from_table, _edf(setup, model, rows))
    years = rows.groupby("year").agg(
        firms=("edf", "size"),
        edf=("edf", "mean"),
        proposed=("proposed", "mean"),
        failed=("failed", "mean"),
    )
    today = rows[(rows["date"] == rows["date"].max()) & rows["tracked"]]
    now, then = (
        grades.grade(today[name].to_numpy(), setup.master_scale) for name in ("edf", "proposed")
    )
    moved = today.assign(grade=now, proposed_grade=then)[now != then]
    return Replayed(
        model.version, years, moved.sort_values("proposed", ascending=False), len(today)
    )


def _history(job: Job) -> tuple[Setup, pd.DataFrame]:
    """The firms not in default at each year's end and today. `failed` is NaN until a year is up."""
    with job.warehouse.snapshot() as tx:
        inputs = StudyInputs(job.settings, tx, StudyOptions())
        try:
            as_of, setup, spells = inputs.as_of, inputs.edf_setup, inputs.default_spells
        except DeclinedError as reason:
            raise ForbiddenError(str(reason)) from None
        rows = nightly_edfs.month_ends(inputs, inputs.firms, month=12)
        rows = rows.merge(
            inputs.firms[["firm_key", "firm_id", "name", "tracked", "is_financial", "sector"]]
        )
    # A model would take the place of a table.
    rows["from_table"] = rows["method"] == TABLE
    rows["method"] = rows["method"].mask(rows["from_table"], setup.choose(rows, priced=True))
    pairs = rows[["firm_key", "date"]].reset_index().merge(spells.rename(columns={"date": "on"}))
    ahead = (pairs["on"] - pairs["date"]).dt.days
    failed = rows.index.isin(pairs.loc[ahead.between(1, 365), "index"])
    inside = rows.index.isin(
        pairs.loc[(ahead <= 0) & ~(pairs["cured_on"] <= pairs["date"]), "index"]
    )
    followed = rows["date"] + pd.Timedelta(days=365) <= pd.Timestamp(as_of)
    rows = rows.assign(year=rows["date"].dt.year, failed=np.where(followed, failed, np.nan))[
        ~inside
    ]
    if rows.empty:
        raise ForbiddenError("No firm has an EDF yet. See bi.watchlist.")
    return setup, rows


def _edf(setup: Setup, model: EdfModel, rows: pd.DataFrame) -> np.ndarray:
    return setup.model_copy(update={"model": model}).edf(rows)


def _fit(
    settings: Settings,
    years: pd.DataFrame,
    name: str,
    first: int | None,
    last: int | None,
    out: Path,
) -> Written:
    years = years[years["year"].between(first or -np.inf, last or np.inf)].reset_index(drop=True)
    start, fewest = edf_setup.model_of(settings), settings.studies.edf_min_defaults
    model, notes = fitting.fit(years, name, fewest, start)
    if model.methods == start.methods:
        raise ForbiddenError(
            f"Nothing was fitted. {' '.join(notes)} `kmv edf scale` needs only a long-run rate."
        )
    return _write(model, notes, out)


def _write(model: EdfModel, notes: list[str], out: Path) -> Written:
    with replacing(out) as scratch:
        scratch.write_text(model_file.as_text(model), encoding="utf-8")
    return Written(model, notes)
