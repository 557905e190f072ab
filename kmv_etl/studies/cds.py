"""How DD agrees with the CDS market."""

from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import Study, Tables, each_model, headed
from kmv_etl.reporting.study_charts import validation
from kmv_etl.studies.backtest import cds_correlation
from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.warehouse import facts
from kmv_etl.warehouse.models import Model


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    if not facts.has_any(evidence.tx, "cds"):
        raise StudyDeclined("No CDS spreads are loaded. Add cds.csv.")

    def test(model: Model) -> Tables:
        rows, frequency = evidence.backtest_panel(model)
        return {"cds_correlation": cds_correlation(rows).assign(frequency=frequency)}

    return each_model(evidence, test, notes)


def _present(views: Tables) -> Tables:
    rows = validation.contenders(views["cds_correlation"]).set_index("label")
    pooled, within = (rows[rows["scope"] == scope] for scope in ("pooled", "within_date"))
    return {
        "Rank correlation with CDS spreads": headed(
            pooled.assign(within=within["rank_correlation"]).reset_index(),
            label="Predictor",
            firms="Firms",
            rank_correlation="Pooled",
            within="Within date",
        )
    }


STUDY = Study(
    "cds",
    "Agreement with CDS spreads",
    "Spearman's rank correlation, signed so that agreement is positive. It needs no defaults.",
    ("cds_correlation",),
    _compute,
    _present,
    validation.cds,
)
