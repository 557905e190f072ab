"""How DD agrees with the CDS market."""

import numpy as np
import pandas as pd

from kmv_etl.domain.errors import DeclinedError
from kmv_etl.studies.shared import StudyInputs, Tables, charts, failures, words
from kmv_etl.studies.shared.panel import scored
from kmv_etl.studies.shared.study import for_each_model
from kmv_etl.studies.shared.tables import with_headings
from kmv_etl.studies.shared.validation import labelled_predictors, predictors, scope_panels
from kmv_etl.warehouse import facts
from kmv_etl.warehouse.models import Model

TITLE = "Agreement with CDS spreads"
DESCRIPTION = (
    "Spearman's rank correlation, signed so that agreement is positive. It needs no defaults."
)
FAILED_FIRMS = failures.KEPT
VIEWS = ("cds_correlation",)
ORDER = 150

_MIN_QUOTED_FIRMS = 5


def compute(inputs: StudyInputs, notes: list[str]) -> Tables:
    if not facts.has_any(inputs.tx, "cds"):
        raise DeclinedError("No CDS spreads are loaded. Add cds.csv.")

    def evaluate(model: Model) -> Tables:
        rows, frequency = inputs.backtest_panel(model)
        return {"cds_correlation": cds_correlation(rows).assign(frequency=frequency)}

    return for_each_model(inputs, evaluate, notes)


def cds_correlation(panel: pd.DataFrame) -> pd.DataFrame:
    """predictor, scope, observations, firms, rank_correlation: Spearman's, with CDS spreads.

    Takes dd, default_point, equity_value, equity_vol and spread_bp. Agreement is positive, for DD
    too. `within_date` is the mean over dates with enough quoted firms. No defaults are needed.
    """
    rows = scored(panel)
    risk = predictors(rows)
    results = []
    for name in risk.columns.drop("cds") if "cds" in risk else []:
        quoted = rows[["firm_key", "date"]].assign(risk=risk[name], cds=risk["cds"]).dropna()
        for scope, stratum in (("pooled", 0), ("within_date", quoted["date"])):
            cases = quoted.assign(stratum=stratum)
            firms = cases.groupby("stratum")["firm_key"].transform("nunique")
            cases = cases[firms >= _MIN_QUOTED_FIRMS]
            ranks = cases.groupby("stratum")[["risk", "cds"]].rank()
            ranks -= ranks.groupby(cases["stratum"]).transform("mean")
            products = (ranks**2).assign(both=ranks["risk"] * ranks["cds"])
            sums = products.groupby(cases["stratum"]).sum()
            rho = (sums["both"] / np.sqrt(sums["risk"] * sums["cds"])).mean()
            results.append((name, scope, len(cases), cases["firm_key"].nunique(), rho))
    columns = ["predictor", "scope", "observations", "firms", "rank_correlation"]
    table = pd.DataFrame(results, columns=columns).dropna(ignore_index=True)
    if table.empty:
        raise DeclinedError(f"Fewer than {_MIN_QUOTED_FIRMS} scored firms have CDS spreads.")
    return table


def conclude(views: Tables) -> str:
    rows = labelled_predictors(views["cds_correlation"])
    rows = rows[rows["predictor"] == "dd"]
    if rows.empty:
        return "DD did not vary enough to have a rank correlation with CDS spreads."
    own = rows[rows["model"] == rows["model"].iloc[0]].sort_values("scope")
    found = " and ".join(
        f"{words.figure(row.rank_correlation)} {row.scope.replace('_', ' ')}"
        for row in own.itertuples()
    )
    return (
        f"Over {words.count(own['firms'].max(), 'firm')}, DD under {own['phrase'].iloc[0]} has a "
        f"rank correlation with CDS spreads of {found}, where 1 is full agreement."
    )


def tabulate(views: Tables) -> Tables:
    rows = labelled_predictors(views["cds_correlation"]).set_index("label")
    pooled, within = (rows[rows["scope"] == scope] for scope in ("pooled", "within_date"))
    return {
        "Rank correlation with CDS spreads": with_headings(
            pooled.assign(within=within["rank_correlation"]).reset_index(),
            label="Predictor",
            firms="Firms",
            rank_correlation="Pooled",
            within="Within date",
        )
    }


def draw(figure: charts.Figure, views: Tables) -> None:
    for axes, own, place in scope_panels(figure, labelled_predictors(views["cds_correlation"])):
        colours = np.where(own["predictor"] == "dd", charts.BLUE, charts.GREY)
        bars = axes.barh(place, own["rank_correlation"], 0.6, color=colours)
        axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=8)
        axes.set(xlabel="Rank correlation with the spread", xmargin=0.15)
