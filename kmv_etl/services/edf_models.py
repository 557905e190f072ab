"""Fit an EDF model, scale one to a default rate, and try one on the history."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TypeGuard

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from kmv_etl.config.settings import Settings
from kmv_etl.credit import grades
from kmv_etl.credit.edf import fit as fitting
from kmv_etl.credit.edf import model_file
from kmv_etl.credit.edf.methods import FROM_STATEMENTS, METHODS, TABLE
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


@dataclass(frozen=True)
class Scope:
    """What a fit takes in: months such as 2011 or 2011-06, and one method."""

    first: str | None = None
    last: str | None = None
    method: str | None = None


def fit_on_file(settings: Settings, record: Path, scope: Scope, out: Path) -> Written:
    return _fit(settings, read_record(record), record.name, scope, out)


def fit_on_warehouse(job: Job, scope: Scope, out: Path) -> Written:
    return _fit(job.settings, own_record(job), "The bank's own record", scope, out)


def own_record(job: Job) -> pd.DataFrame:
    """The month ends that have been followed for a year, as a fit takes them."""
    rows = _history(job, month=None)[1].dropna(subset="failed").astype({"failed": bool})
    return rows.assign(
        firm=rows["firm_key"],
        month=12 * rows["year"] + rows["date"].dt.month - 1,
        weight=1 / 12,
        dd=with_any_dd(rows)["dd"].mask(rows["method"].isin(FROM_STATEMENTS)),
    )


def scale(job: Job, rate: float, out: Path, method: str | None = None) -> Written:
    """Move the odds of every firm alike, or of those of one method, until their mean EDF at the
    history's year ends is `rate`."""
    setup, rows = _history(job)
    if not setup.floor < rate < 0.5:
        raise InvalidError(f"The rate must be between {setup.floor:g} and 0.5. Write 2% as 0.02.")
    model, why = edf_setup.model_of(job.settings), f"scaled to a long-run default rate of {rate:g}"
    curves = Setup.of(model, job.settings.studies).methods
    if _known(method):
        if method not in curves:
            curves = curves | {method: curves["market"]}
        moved = [name for name in curves if method in (name, METHODS[name].part_of)]
    else:
        moved = list(curves)
    model = model.with_methods(curves)
    rows = _under(job.settings, model, rows)
    if (rows := rows[rows["method"].isin([METHODS[name].number for name in moved])]).empty:
        raise ForbiddenError(f"No firm has an EDF by the method {method}. See bi.edf_history.")

    def shifted(by: float) -> EdfModel:
        return model.with_methods({name: curves[name].shifted(by, why) for name in moved})

    def mean(by: float) -> float:
        return float(Setup.of(shifted(by), job.settings.studies).edf(rows).mean())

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
    rows["proposed"] = rows["edf"].where(
        from_table, Setup.of(model, job.settings.studies).edf(_under(job.settings, model, rows))
    )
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


def _history(job: Job, month: int | None = 12) -> tuple[Setup, pd.DataFrame]:
    """The firms not in default today, and at each month's end or that of one `month` a year.

    `failed` is NaN until a year is up.
    """
    with job.warehouse.snapshot() as tx:
        inputs = StudyInputs(job.settings, tx, StudyOptions())
        try:
            as_of, setup, spells = inputs.as_of, inputs.edf_setup, inputs.default_spells
        except DeclinedError as reason:
            raise ForbiddenError(str(reason)) from None
        rows = nightly_edfs.month_ends(inputs, inputs.firms, month)
        rows = rows.merge(inputs.firms[["firm_key", "firm_id", "name", "tracked"]])
        rows = rows.merge(inputs.alert_firms[["firm_key", "is_financial", "sector"]])
    rows["from_table"] = rows["method"] == TABLE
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
    return setup, _under(job.settings, model_file.shipped(), rows)


def _under(settings: Settings, model: EdfModel, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with the method that this model would give each firm that has a DD."""
    chosen = Setup.of(model, settings.studies).choose(rows, priced=True)
    return rows.assign(method=rows["method"].where(rows["method"].isin(FROM_STATEMENTS), chosen))


def _known(method: str | None) -> TypeGuard[str]:
    if method is not None and method not in METHODS:
        raise InvalidError(f"No method is named {method!r}: {', '.join(METHODS)}.")
    return method is not None


def _month(written: str | None, of_year: int, otherwise: float) -> float:
    if written is None:
        return otherwise
    if not (found := re.fullmatch(r"(\d{4})(?:-(0[1-9]|1[0-2]))?", written)):
        raise InvalidError(f"{written!r} is not a year or a month, such as 2011 or 2011-06.")
    return 12 * int(found[1]) + int(found[2] or of_year) - 1


def _fit(settings: Settings, record: pd.DataFrame, name: str, scope: Scope, out: Path) -> Written:
    _known(scope.method)
    within = record["month"].between(
        _month(scope.first, 1, -np.inf), _month(scope.last, 12, np.inf)
    )
    start, fewest = edf_setup.model_of(settings), settings.studies.edf_min_defaults
    model, notes = fitting.fit(
        record[within].reset_index(drop=True), name, fewest, start, scope.method
    )
    if all(own is start.methods.get(name) for name, own in model.methods.items()):
        raise ForbiddenError(
            f"Nothing was fitted. {' '.join(notes)} `kmv edf scale` needs only a long-run rate."
        )
    return _write(model, notes, out)


def _write(model: EdfModel, notes: list[str], out: Path) -> Written:
    # The job may run as another user.
    with replacing(out, 0o666) as scratch:
        scratch.write_text(model_file.as_text(model), encoding="utf-8")
    return Written(model, notes)
