"""The default rates that followed each band of DD, beside PD and EDF."""

import pandas as pd

from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import Study, Tables, each_model, headed, percent
from kmv_etl.reporting.study_charts import validation
from kmv_etl.reporting.study_charts.canvas import profile_names
from kmv_etl.studies.backtest import calibration
from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.shared.edf_map import edf_at
from kmv_etl.studies.shared.panel import period_ends
from kmv_etl.warehouse.models import Model


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    if evidence.defaults.empty:
        raise StudyDeclined("Calibration needs defaults, and none is loaded. Add defaults.csv.")

    def test(model: Model) -> Tables:
        rows = period_ends(evidence.month_ends(model)[["firm_key", "date", "dd", "pd"]])
        mapped, given = model == evidence.model, evidence.settings.studies.edf_table
        if mapped and given:
            rows["edf"] = edf_at(evidence.edf_map, rows["dd"])
        samples = [calibration(rows, evidence.defaults, evidence.as_of).assign(sample="all")]
        if mapped and not given:
            try:
                samples.append(_out_of_sample(rows, evidence))
            except StudyDeclined:
                notes.append(
                    "No EDF is tested out of sample: each half of the history needs more defaults."
                )
        return {"calibration": pd.concat(samples, ignore_index=True)}

    return each_model(evidence, test, notes)


def _out_of_sample(rows: pd.DataFrame, evidence: Evidence) -> pd.DataFrame:
    """A map fitted on the first half of the history, against the second."""
    first, last = rows["date"].min(), rows["date"].max()
    middle = (first + (last - first) / 2).normalize()
    curve = evidence.fitted_curve(middle.date())
    later = rows[rows["date"] > middle]
    later = later.assign(edf=edf_at(curve, later["dd"]))
    found = calibration(later, evidence.defaults, evidence.as_of)
    return found.assign(sample="out_of_sample", fitted_to=middle)


def _present(views: Tables) -> Tables:
    rows = views["calibration"].sort_values("dd")
    rates = ["default_rate", "default_rate_low", "default_rate_high", "pd", "edf"]
    rows = rows.assign(label=profile_names(rows), **{name: percent(rows[name]) for name in rates})
    return {
        f"{label}{', out of sample' if sample != 'all' else ''}: one-year rates in %": headed(
            own,
            band="DD",
            observations="Firm-months",
            defaults="Defaults",
            default_rate="Observed",
            default_rate_low="Low",
            default_rate_high="High",
            pd="Model PD",
            edf="EDF",
        )
        for (label, sample), own in rows.groupby(["label", "sample"])
    }


STUDY = Study(
    "calibration",
    "Calibration",
    "The share of firms that failed within a year, by band of DD, with a 95% interval. The "
    "model's risk-neutral PD is not expected to match it; the EDF is.",
    ("calibration",),
    _compute,
    _present,
    validation.calibration,
)
