"""One-year moves between implied grades."""

from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import Study, Tables
from kmv_etl.reporting.study_charts import validation
from kmv_etl.studies.grades import migration


def _compute(evidence: Evidence, _notes: list[str]) -> Tables:
    chosen, curve = evidence.settings.studies, evidence.edf_map
    moves = migration(
        evidence.month_ends(), evidence.defaults, curve, chosen.master_scale, chosen.year_end_month
    )
    return {"migration": moves.assign(edf_version=evidence.edf_version)}


def _present(views: Tables) -> Tables:
    rows = views["migration"]
    matrix = validation.migration_matrix(rows).rename(columns="To {}".format)
    matrix.insert(0, "Firm-years", rows.groupby("from_grade")["firm_years"].sum())
    return {"Moves in a year, in %": matrix.rename_axis(index="From", columns=None).reset_index()}


STUDY = Study(
    "migration",
    "Migration",
    "Where firms of each implied grade stood a year later, over all years. Every year is graded "
    "on the latest EDF map.",
    ("migration",),
    _compute,
    _present,
    validation.migration,
)
