"""How well each profile told failures from survivors, beside the baselines."""

from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import Study, Tables, each_model, headed
from kmv_etl.reporting.study_charts import validation
from kmv_etl.studies.backtest import discrimination
from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.warehouse.models import Model

_CAPTIONS = {"all": "AUC", "with_cds": "AUC where there is a CDS quote"}


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    if evidence.defaults.empty:
        raise StudyDeclined("A backtest needs defaults, and none is loaded. Add defaults.csv.")

    def test(model: Model) -> Tables:
        rows, frequency = evidence.backtest_panel(model)
        found = discrimination(rows, evidence.defaults, evidence.as_of)
        return {"backtest": found.assign(frequency=frequency)}

    views = each_model(evidence, test, notes)
    failures = views["backtest"]["defaults"].max()
    if failures < evidence.settings.studies.edf_min_defaults:
        notes.append(f"It rests on {failures} defaults: an illustration, not proof.")
    return views


def _present(views: Tables) -> Tables:
    tables = {}
    for sample, rows in validation.contenders(views["backtest"]).groupby("sample"):
        words = [
            f"{row.auc:.3f} ({row.auc_low:.2f} to {row.auc_high:.2f})" for row in rows.itertuples()
        ]
        rows = rows.assign(words=words).set_index("label")
        pooled, within = (rows[rows["scope"] == scope] for scope in ("pooled", "within_date"))
        tables[f"{_CAPTIONS[str(sample)]}, with its 95% interval"] = headed(
            pooled.assign(within=within["words"], ratio=within["accuracy_ratio"]).reset_index(),
            label="Predictor",
            defaults="Defaults",
            words="Pooled",
            accuracy_ratio="Accuracy ratio",
            within="Within date",
            ratio="Ratio within date",
        )
    return tables


STUDY = Study(
    "backtest",
    "Backtest",
    "The chance that a firm which failed within a year looked riskier than one which did not; 0.5 "
    "is a coin's. Pooled rewards spotting a crisis, and within date only ranking firms.",
    ("backtest",),
    _compute,
    _present,
    validation.backtest,
)
