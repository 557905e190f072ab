"""Run studies on one snapshot of the warehouse, and store their rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from kmv_etl.domain.errors import UsageError, cause_of
from kmv_etl.pipeline.job import Job
from kmv_etl.studies.shared import Evidence, Study, StudyDeclined, Tables
from kmv_etl.studies.shared.options import Question
from kmv_etl.studies.shared.registry import STUDIES
from kmv_etl.warehouse import panels, studies
from kmv_etl.warehouse.database import savepoint
from kmv_etl.warehouse.studies import Record


@dataclass(frozen=True)
class Answer:
    record: Record
    rows: Tables = field(default_factory=dict)
    #: The map that the rows name.
    edf_map: pd.DataFrame | None = None
    #: Why it failed.
    error: Exception | None = None


def refresh_all(job: Job) -> list[Record]:
    """Refresh every view from one snapshot. A failure is raised once all have had their turn."""
    return [answer.record for answer in _run(job, list(STUDIES.values()), Question(), keep=True)]


def ask(job: Job, study: Study, question: Question, keep: bool) -> Answer:
    """One study. With `keep` its rows replace those in its views."""
    if wrong := [name for name in question.given() if name not in ("date", *study.options)]:
        taken = ", ".join(f"--{name}" for name in ("date", *study.options))
        raise UsageError(f"The study {study.name} has no --{wrong[0]}. It takes {taken}.")
    return _run(job, [study], question, keep)[0]


def _run(job: Job, chosen: Sequence[Study], question: Question, keep: bool) -> list[Answer]:
    answers = []
    with job.warehouse.snapshot() as tx:
        evidence = Evidence(job.settings, tx, question)
        for study in chosen:
            job.progress(f"Studies: {study.name}")
            answer = _answer(study, evidence)
            if keep:
                _store(job, study, answer)
            answers.append(answer if len(chosen) == 1 else replace(answer, rows={}))
    for answer in answers:
        if answer.error:
            raise answer.error
    return answers


def _answer(study: Study, evidence: Evidence) -> Answer:
    tx, notes = evidence.tx, list[str]()
    options = str(evidence.question) or None
    record = Record(
        study.name, "done", None, options, evidence.head.run_id, None, None, None, False
    )
    try:
        with savepoint(tx):
            as_of, model = evidence.as_of, evidence.model
            record = replace(
                record,
                as_of=as_of,
                model=model.name,
                model_version=int(panels.model_versions(tx)[model.model_id]),
                looks_ahead=model.profile.looks_ahead,
            )
            found = study.compute(evidence, notes)
            rows = {view: studies.shaped(tx, view, found[view]) for view in study.views}
    except StudyDeclined as reason:
        return Answer(replace(record, status="declined", note=str(reason)))
    except Exception as error:
        if options and isinstance(error, UsageError):
            raise  # A wrong call leaves the views alone.
        return Answer(replace(record, status="failed", note=cause_of(error)), error=error)
    mapped = any("edf_version" in table for table in found.values())
    if mapped or any("edf" in table for table in found.values()):
        notes += evidence.edf_caveats
    record = replace(record, note=" ".join(notes) or None)
    return Answer(record, rows, evidence.edf_map if mapped else None)


def _store(job: Job, study: Study, answer: Answer) -> None:
    with job.warehouse.transaction() as tx:
        if answer.edf_map is not None:
            studies.add_map(tx, answer.edf_map)
        studies.replace(tx, answer.record, study.views, answer.rows)
