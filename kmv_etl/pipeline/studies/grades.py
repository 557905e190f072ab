"""Implied grades, and where the bank's own ratings disagree."""

import pandas as pd

from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import SHOWN, Study, Tables, headed, percent
from kmv_etl.reporting.study_charts import validation
from kmv_etl.studies.grades import disagreements, implied_grades
from kmv_etl.studies.shared.declined import StudyDeclined


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    chosen = evidence.settings.studies
    graded = implied_grades(evidence.snapshot, evidence.edf_map, chosen.master_scale)
    try:
        found = disagreements(graded, chosen.master_scale, chosen.disagreement_grades)
        graded = graded.merge(found[["firm_key", "grades_worse", "finding"]], how="left")
        if found.empty:
            notes.append("No internal rating disagrees with the market.")
    except StudyDeclined as reason:
        notes.append(str(reason))
    limits = pd.Series(chosen.master_scale).sort_values()
    scale = pd.DataFrame(
        {
            "grade": limits.index,
            "grade_rank": range(1, len(limits) + 1),
            "edf_up_to": limits.to_numpy(),
            "firms": graded["grade"].value_counts().reindex(limits.index, fill_value=0).to_numpy(),
        }
    )
    return {
        "implied_grades": graded.assign(edf_version=evidence.edf_version),
        "master_scale": scale,
    }


def _present(views: Tables) -> Tables:
    scale = views["master_scale"].sort_values("grade_rank")
    scale = scale.assign(limit=percent(scale["edf_up_to"]))
    tables = {"Master scale": headed(scale, grade="Grade", limit="EDF up to, %", firms="Firms")}
    found = views["implied_grades"].dropna(subset="finding")
    if len(found):
        first = found.sort_values(["grades_worse", "edf", "firm_id"], ascending=False).head(SHOWN)
        tables[f"Ratings that disagree with the market: {len(first)} of {len(found):,}"] = headed(
            first.assign(edf=percent(first["edf"])),
            name="Firm",
            firm_id="Id",
            dd="DD",
            edf="EDF %",
            grade="Implied",
            internal_rating="Internal",
            grades_worse="Grades worse",
            finding="Finding",
        )
    return tables


STUDY = Study(
    "grades",
    "Implied grades",
    "The grade that each firm's one-year EDF takes on the master scale. It moves with the market, "
    "so it changes more often than a rating through the cycle.",
    ("implied_grades", "master_scale"),
    _compute,
    _present,
    validation.grades,
)
