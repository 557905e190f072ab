"""Each firm's expected default frequency, for one to five years."""

from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import SHOWN, Study, Tables, headed, percent
from kmv_etl.reporting.study_charts import validation
from kmv_etl.studies.shared.edf_map import HORIZONS, term_structure


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    curve, version = evidence.edf_map, evidence.edf_version
    notes.append(f"Map {version}: {curve['source'].iloc[0]}.")
    if "defaults" in curve:
        notes.append(f"Its first year rests on {curve['defaults'].iloc[0]:,} defaults.")
    if (reach := curve["horizon"].max()) < max(HORIZONS):
        notes.append(f"It reaches no further than year {reach}.")
    return {"edf": term_structure(evidence.snapshot, curve).assign(edf_version=version)}


def _present(views: Tables) -> Tables:
    rows = views["edf"]
    first = rows[rows["horizon"] == 1].sort_values(["dd", "firm_id"]).head(SHOWN)
    first = first.assign(low=percent(first["edf_low"]), high=percent(first["edf_high"]))
    table = headed(first, name="Firm", firm_id="Id", dd="DD")
    for horizon, own in rows.groupby("horizon"):
        table[f"Year {horizon}"] = table["Id"].map(percent(own.set_index("firm_id")["edf"]))
    band = headed(first, low="Year 1, low", high="Year 1, high")
    return {"Cumulative EDF in %, worst firms": table.join(band)}


STUDY = Study(
    "edf",
    "Expected default frequency",
    "The calibrated probability of default, from the bank's own table or a map fitted on its "
    "defaults. A fitted map's 95% interval is for the long-run rate, not for one year's.",
    ("edf",),
    _compute,
    _present,
    validation.edf,
    ("model", "firm"),
)
