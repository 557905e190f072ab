"""What a study defines, and how it repeats its work for several cases or profiles."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.shared.inputs import Evidence
from kmv_etl.warehouse.models import Model

_Case = TypeVar("_Case")

#: Frames by the name of their view, or by caption.
Tables = Mapping[str, pd.DataFrame]
#: Draws the rows of a study's views on a matplotlib figure.
Drawing = Callable[[Any, Tables], None]


@dataclass(frozen=True)
class Study:
    #: Its name in `kmv study NAME`, which is also that of its module.
    name: str
    title: str
    #: What it shows, and how to read it.
    description: str
    #: The view bi.X shows the rows that are stored in the table kmv.study_X.
    views: tuple[str, ...]
    #: Returns each view's rows. It may append to the list of notes, or raise StudyDeclined.
    compute: Callable[[Evidence, list[str]], Tables]
    #: Makes short tables for people, by caption. The views' rows may come in any order.
    tables: Callable[[Tables], Tables]
    chart: Drawing
    #: The fields of Question that it takes, besides `date`.
    options: tuple[str, ...] = ("model",)
    #: Studies are listed from the lowest to the highest. Without one, last and by name.
    order: float = math.inf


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
