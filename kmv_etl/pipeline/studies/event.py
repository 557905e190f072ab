"""DD before and after an event."""

import datetime as dt
from typing import cast

import pandas as pd

from kmv_etl.domain.errors import UsageError
from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import (
    SHOWN,
    Study,
    Tables,
    each,
    headed,
    labelled,
    p_values,
    percent,
)
from kmv_etl.reporting.study_charts import portfolio
from kmv_etl.studies.event import event_study
from kmv_etl.studies.moments import ALL
from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.shared.panel import Period
from kmv_etl.warehouse import panels


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    asked, chosen = evidence.question, evidence.settings.studies
    period = cast(Period, asked.period or chosen.event_period)
    periods = asked.periods or chosen.event_periods
    rows = evidence.with_sector(evidence.month_ends()[["firm_key", "date", "dd", "pd"]])
    notes.append(f"Each side is the mean of up to {periods} {period} ends.")
    index = _index(evidence, notes)

    def around(name: str, day: dt.date) -> Tables:
        found = event_study(rows, day, period, periods, index)
        views = {
            "event_firms": evidence.named(found.firms),
            "event_summary": found.sectors.assign(note=found.sectors["note"].replace("", None)),
            "event_path": found.path,
        }
        return labelled(views, event=name, event_date=pd.Timestamp(day))

    if asked.on:
        return around(str(asked.on), asked.on)
    if not (events := evidence.covered_crises | chosen.events):
        raise StudyDeclined(
            "No crisis starts within the scored history. Name a day with --on, or under "
            "[studies.events]."
        )
    return each(events, around, notes)


def _index(evidence: Evidence, notes: list[str]) -> pd.DataFrame | None:
    loaded = panels.series_ids(evidence.tx, evidence.head.load_id)
    asked = evidence.question.index
    name = evidence.settings.studies.market_index if asked is None else asked
    if name is None and len(loaded) == 1:
        name = loaded[0]
    if name in loaded:
        notes.append(f"The index is {name}.")
        return panels.series(evidence.tx, name, evidence.head.load_id)
    choice = f"Loaded series: {', '.join(loaded) or 'none'}."
    if asked is not None:
        raise UsageError(f"indicators.csv has no series {name!r}. {choice}")
    if name or loaded:
        notes.append(f"No index is shown: set market_index under [studies]. {choice}")
    return None


def _present(views: Tables) -> Tables:
    rows = views["event_summary"].sort_values(["event_date", "event", "sector"])
    rows = rows.assign(p=p_values(rows["p_value"]), w=p_values(rows["wilcoxon_p_value"]))
    alone = rows["event"].nunique() == 1
    tables = {
        "Before and after": headed(
            rows if alone else rows[rows["sector"] == ALL],
            event="Event",
            sector="Sector",
            firms="Firms",
            firms_fell="Fell",
            dd_before="DD before",
            dd_after="DD after",
            p="p (t)",
            w="p (Wilcoxon)",
            index_before="Index before",
            index_after="Index after",
            note="Note",
        )
    }
    if alone:
        firms = views["event_firms"].nsmallest(SHOWN, "dd_change")
        tables["The largest falls"] = headed(
            firms.assign(before=percent(firms["pd_before"]), after=percent(firms["pd_after"])),
            name="Firm",
            firm_id="Id",
            dd_before="DD before",
            dd_after="DD after",
            dd_change="Change",
            before="Model PD % before",
            after="Model PD % after",
        )
    return tables


STUDY = Study(
    "event",
    "Before and after an event",
    "The same firms on both sides of an event. The paired tests tell whether the move was general, "
    "not whether the event caused it. The model's PD is risk-neutral, and no forecast.",
    ("event_summary", "event_firms", "event_path"),
    _compute,
    _present,
    portfolio.event,
    ("model", "on", "period", "periods", "index"),
)
