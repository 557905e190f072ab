"""What each study's module provides, and what they share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.reporting.study_charts.canvas import Drawing
from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.warehouse.models import Model

_Case = TypeVar("_Case")

#: Frames by the name of their view, or by caption.
Tables = Mapping[str, pd.DataFrame]

#: How many firms a table for reading lists. The views hold them all.
SHOWN = 15


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    #: What it shows, and how to read it.
    about: str
    views: tuple[str, ...]
    #: The rows of the views. It may add to the list of notes, or raise StudyDeclined.
    compute: Callable[[Evidence, list[str]], Tables]
    #: From those rows, in any order: short tables for people.
    present: Callable[[Tables], Tables]
    draw: Drawing
    #: The fields of a Question that it takes, besides `date`.
    options: tuple[str, ...] = ("model",)


def each(
    cases: Mapping[str, _Case], work: Callable[[str, _Case], Tables], notes: list[str]
) -> Tables:
    """The rows of all cases together. One that declines leaves a note, unless they all do."""
    found, reasons = [], {}
    for name, case in cases.items():
        try:
            found.append(work(name, case))
        except StudyDeclined as reason:
            reasons[name] = str(reason)
    if not found:
        raise StudyDeclined(" ".join(dict.fromkeys(reasons.values())))
    notes += [f"Left out, {name}: {reason}" for name, reason in reasons.items()]
    return {view: pd.concat([one[view] for one in found], ignore_index=True) for view in found[0]}


def each_model(evidence: Evidence, work: Callable[[Model], Tables], notes: list[str]) -> Tables:
    """`each` for the profile that was asked for, else for all, with their names on the rows."""

    def named(name: str, model: Model) -> Tables:
        return labelled(work(model), model=name, looks_ahead=model.profile.looks_ahead)

    models = [evidence.model] if evidence.question.model else evidence.models
    return each({model.name: model for model in models}, named, notes)


def labelled(views: Tables, **columns: object) -> Tables:
    return {view: rows.assign(**columns) for view, rows in views.items()}


def days_of_warning(failures: pd.DataFrame, across: str, *down: str) -> pd.DataFrame:
    """A row for each default and each value of `down`, with a column for each of `across`."""
    days = failures["lead_days"].astype("Int64").astype("str").fillna("missed")
    rows = failures.assign(days=days).rename(columns={"default_date": "Default", "firm_id": "Id"})
    wide = rows.pivot(index=["Default", "Id", *down], columns=across, values="days")
    return wide.rename_axis(columns=None)


def headed(rows: pd.DataFrame, **headings: str) -> pd.DataFrame:
    """The named columns under their headings, but for any that is empty throughout."""
    table = rows[list(headings)].rename(columns=headings).reset_index(drop=True)
    return table.dropna(axis=1, how="all") if len(table) else table


def percent(shares: pd.Series) -> pd.Series:
    return 100 * shares.astype("float64")


def p_values(values: pd.Series) -> pd.Series:
    return values.map(lambda p: "<0.001" if p < 0.001 else f"{p:.3f}", na_action="ignore")
