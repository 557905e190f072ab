"""List and run the studies, and prepare their results for the terminal and the report."""

from dataclasses import dataclass
from typing import Any

from kmv_etl.domain.errors import NotFoundError
from kmv_etl.pipeline import studies as runner
from kmv_etl.pipeline.job import Job
from kmv_etl.reporting.section import Section
from kmv_etl.studies.shared import Tables, charts
from kmv_etl.studies.shared.options import StudyOptions
from kmv_etl.studies.shared.registry import STUDIES
from kmv_etl.studies.shared.study import Study
from kmv_etl.warehouse import runs, studies
from kmv_etl.warehouse.database import Transaction
from kmv_etl.warehouse.studies import Record


@dataclass(frozen=True)
class StudyOutput:
    #: False if the study declined. It then has no tables and no chart.
    done: bool
    #: What it shows and which run it read, or why it declined.
    description: str
    stored: bool
    tables: Tables
    chart: bytes | None


def list_studies() -> list[Study]:
    return list(STUDIES.values())


def find_study(name: str) -> Study:
    if name not in STUDIES:
        raise NotFoundError(f"No study is named {name!r}: all, {', '.join(STUDIES)}.")
    return STUDIES[name]


def refresh_all(job: Job) -> list[Record]:
    return runner.refresh_all(job)


def run_study(
    job: Job, name: str, *, keep: bool = False, chart_format: str | None = None, **options: Any
) -> StudyOutput:
    """Run one study. Its rows are stored if none of the StudyOptions is given, or with `keep`."""
    study, asked = find_study(name), StudyOptions(**options)
    stored = keep or not asked.given()
    result = runner.run_one(job, study, asked, stored)
    record, rows = result.record, result.rows
    if record.status != "done":
        return StudyOutput(False, _describe(study, record), stored, {}, None)
    chart = charts.render(study, rows, _origin(record), chart_format) if chart_format else None
    return StudyOutput(True, _describe(study, record), stored, study.tabulate(rows), chart)


def sections(tx: Transaction) -> list[Section]:
    """Every study as it was last stored, for the report. One with no rows gives its reason."""
    records, head = studies.records(tx), runs.head(tx).run_id
    if not records:
        return [Section("Studies", "No study has been made yet. Run `kmv study all`.")]
    found = []
    for study in STUDIES.values():
        record = records.get(study.name)
        if record is None:
            found.append(Section(study.title, f"Not made yet. Run `kmv study {study.name}`."))
            continue
        about = _describe(study, record)
        if record.run_id != head:
            about += f" Run {head} has been published since: `kmv study all` catches up."
        if record.status != "done":
            found.append(Section(study.title, about))
            continue
        rows = {view: studies.read(tx, view) for view in study.views}
        chart = charts.render(study, rows, _origin(record), "svg").decode()
        found.append(Section(study.title, about, dict(study.tabulate(rows)), chart))
    return found


def _describe(study: Study, record: Record) -> str:
    if record.status == "done":
        return " ".join(filter(None, [study.description, record.note, _origin(record)]))
    return f"{record.status.capitalize()}: {record.note}"


def _origin(record: Record) -> str:
    asked = f" Asked with {record.options}." if record.options else ""
    ahead = " This profile LOOKS AHEAD: it uses statements before they were public."
    return (
        f"As of {record.as_of}, from run {record.run_id}, profile {record.model}."
        f"{ahead if record.looks_ahead else ''}{asked}"
    )
