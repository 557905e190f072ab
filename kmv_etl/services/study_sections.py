"""The studies as people read them, in the report and in the terminal."""

from kmv_etl.reporting.section import Section
from kmv_etl.studies.shared import Study, Tables, charts
from kmv_etl.studies.shared.registry import STUDIES
from kmv_etl.warehouse import runs, studies
from kmv_etl.warehouse.database import Transaction
from kmv_etl.warehouse.studies import Record


def sections(tx: Transaction) -> list[Section]:
    """Every study as it was last stored. One that has no rows gives its reason."""
    records, head = studies.records(tx), runs.head(tx).run_id
    if not records:
        return [Section("Studies", "No study has been made yet. Run `kmv study all`.")]
    found = []
    for study in STUDIES.values():
        record = records.get(study.name)
        if record is None:
            found.append(Section(study.title, f"Not made yet. Run `kmv study {study.name}`."))
            continue
        about = describe(study, record)
        if record.run_id != head:
            about += f" Run {head} has been published since: `kmv study all` catches up."
        if record.status != "done":
            found.append(Section(study.title, about))
            continue
        rows = {view: studies.read(tx, view) for view in study.views}
        drawn = chart(study, record, rows, "svg").decode()
        found.append(Section(study.title, about, dict(study.tables(rows)), drawn))
    return found


def describe(study: Study, record: Record) -> str:
    if record.status == "done":
        return " ".join(filter(None, [study.description, record.note, _origin(record)]))
    return f"{record.status.capitalize()}: {record.note}"


def chart(study: Study, record: Record, rows: Tables, kind: str) -> bytes:
    """`kind` is svg, png or pdf."""
    return charts.render(study.chart, rows, study.title, _origin(record), kind)


def _origin(record: Record) -> str:
    asked = f" Asked with {record.options}." if record.options else ""
    ahead = " This profile LOOKS AHEAD: it uses statements before they were public."
    return (
        f"As of {record.as_of}, from run {record.run_id}, profile {record.model}."
        f"{ahead if record.looks_ahead else ''}{asked}"
    )
