"""How well DD told the firms that failed within a year from those that did not.

Intervals are 95% and count each firm once, however many rows it has.
"""

import datetime as dt

import numpy as np
import pandas as pd

from kmv_etl.domain.errors import DeclinedError
from kmv_etl.studies.shared import StudyInputs, Tables, charts, failures, nightly_edfs, words
from kmv_etl.studies.shared.panel import before_default
from kmv_etl.studies.shared.study import for_each_model
from kmv_etl.studies.shared.tables import with_headings
from kmv_etl.studies.shared.validation import (
    MIN_DEFAULTS,
    labelled_predictors,
    outcomes,
    predictors,
    scope_panels,
    wilson_interval,
)
from kmv_etl.warehouse.models import Model

TITLE = "Backtest"
DESCRIPTION = (
    "How well each predictor told the firms that failed within a year from those that did not. "
    "Pooled rewards spotting a crisis, and within date only ranking firms."
)
FAILED_FIRMS = failures.UNTIL_DEFAULT
VIEWS = ("backtest",)
ORDER = 120

_CAPTIONS = {"all": "AUC", "with_cds": "AUC where there is a CDS quote"}


def compute(inputs: StudyInputs, notes: list[str]) -> Tables:
    if inputs.defaults.empty:
        raise DeclinedError("A backtest needs defaults, and none is loaded. Add defaults.csv.")

    def evaluate(model: Model) -> Tables:
        rows, frequency = inputs.backtest_panel(model)
        if model.champion:
            own = nightly_edfs.on_days(inputs, rows, within_days=27)[["firm_key", "date", "edf"]]
            rows = rows.merge(own, how="left")
        found = discrimination(rows, inputs.defaults, inputs.as_of)
        return {"backtest": found.assign(frequency=frequency)}

    views = for_each_model(inputs, evaluate, notes)
    failures = views["backtest"]["defaults"].max()
    if failures < inputs.settings.studies.edf_min_defaults:
        notes.append(f"It rests on {failures} defaults: an illustration, not proof.")
    return views


def discrimination(panel: pd.DataFrame, defaults: pd.DataFrame, as_of: dt.date) -> pd.DataFrame:
    """sample, predictor, scope, observations, firms, defaults, auc, auc_low, auc_high, and
    accuracy_ratio (2·AUC − 1) with its own low and high.

    Takes dd, default_point, equity_value, equity_vol and optionally edf. With spread_bp, the
    sample `with_cds` is added to `all`. The scope `pooled` compares any two rows, and so rewards
    spotting a crisis; `within_date` compares only firms on the same date.

    A row with no default on record by `as_of` counts as a survival, even if it was not
    followed for a year.
    """
    rows = before_default(panel, defaults, as_of)
    risk = predictors(rows)
    known = outcomes(rows, whole_years=False)[["firm_key", "date", "failed"]].join(risk)
    samples = {"all": known.drop(columns="cds", errors="ignore")}
    if "cds" in risk:
        samples["with_cds"] = known.dropna(subset="cds")
    results = []
    for sample, members in samples.items():
        for name in risk.columns.intersection(members.columns):
            cases = members[["firm_key", "date", "failed"]].assign(risk=members[name]).dropna()
            for scope, stratum in (("pooled", 0), ("within_date", cases["date"])):
                if found := _auc(cases.assign(stratum=stratum)):
                    results.append({"sample": sample, "predictor": name, "scope": scope, **found})
    if not results:
        raise DeclinedError("A backtest needs more firms that did not fail, to compare with.")
    table = pd.DataFrame(results)
    for end in ("", "_low", "_high"):
        table[f"accuracy_ratio{end}"] = 2 * table[f"auc{end}"] - 1
    return table


def _pairs(cases: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """By firm: the failed-survived pairs that its rows are in, and how many are rightly ordered."""
    both, own = cases.groupby(within)["risk"], cases.groupby([*within, "failed"])["risk"]
    others = both.transform("size") - own.transform("size")
    safer = both.rank() - own.rank()
    counts = {"pairs": others, "right": safer.where(cases["failed"], others - safer)}
    return pd.DataFrame(counts).groupby(cases["firm_key"]).sum()


def _auc(cases: pd.DataFrame) -> dict[str, float] | None:
    """AUC, with a jackknife that leaves out one firm at a time. None if too few can be compared."""
    failures = cases.loc[cases["failed"], "firm_key"].unique()
    involved = _pairs(cases, ["stratum"])
    total = involved.sum() / 2
    # A pair of one firm's own rows was counted for it twice.
    own = _pairs(cases[cases["firm_key"].isin(failures)], ["stratum", "firm_key"])
    without = total - involved.sub(own / 2, fill_value=0)
    if len(failures) < MIN_DEFAULTS or (without["pairs"] <= 0).any():
        return None
    auc = total["right"] / total["pairs"]
    variance = (len(without) - 1) * (without["right"] / without["pairs"]).var(ddof=0)
    low, high = wilson_interval(auc, variance, len(failures))
    return {
        "observations": len(cases),
        "firms": len(involved),
        "defaults": len(failures),
        "auc": auc,
        "auc_low": low,
        "auc_high": high,
    }


def conclude(views: Tables) -> str:
    rows, quoted = _shown(views)
    rows = rows.sort_values("scope", kind="stable")
    dd = rows[rows["predictor"] == "dd"]
    if dd.empty:
        return "Too few firms with a DD could be compared to give it an AUC."
    own = dd.iloc[0]
    found = (
        f"{'On days with a CDS quote, ' if quoted else ''}DD under {own['phrase']} has a "
        f"{own['scope'].replace('_', '-')} AUC of {own['auc']:.2f} (95% interval "
        f"{own['auc_low']:.2f} to {own['auc_high']:.2f}) on "
        f"{words.count(own['defaults'], 'default')}"
    )
    if own["auc_high"] < 0.5:
        return f"{found}, which is worse than chance."
    if own["auc_low"] <= 0.5:
        return f"{found}, which cannot be told from chance."
    found += ", which is better than chance"
    if (dd.loc[dd["model"] == own["model"], "auc_low"] <= 0.5).any():
        found += ", though not clearly so within date"
    baselines = rows[(rows["scope"] == own["scope"]) & ~rows["predictor"].isin(["dd", "edf"])]
    if baselines.empty:
        return f"{found}."
    higher = words.out_of((baselines["auc"] > own["auc"]).sum(), len(baselines), "simple baseline")
    return f"{found}; {higher} scored higher."


def _shown(views: Tables) -> tuple[pd.DataFrame, bool]:
    """The sample of the chart and the conclusion, and whether it is that with CDS quotes."""
    rows = labelled_predictors(views["backtest"])
    quoted = rows["sample"] == "with_cds"
    # The quoted firms bring one more baseline, but must not stand in for a larger portfolio.
    whole = bool(quoted.any() and rows.loc[quoted, "firms"].max() == rows["firms"].max())
    return rows[quoted if whole else ~quoted], whole


def tabulate(views: Tables) -> Tables:
    tables = {}
    for sample, rows in labelled_predictors(views["backtest"]).groupby("sample"):
        cells = [
            f"{row.auc:.3f} ({row.auc_low:.2f} to {row.auc_high:.2f})" for row in rows.itertuples()
        ]
        rows = rows.assign(words=cells).set_index("label")
        pooled, within = (rows[rows["scope"] == scope] for scope in ("pooled", "within_date"))
        tables[f"{_CAPTIONS[str(sample)]}, with its 95% interval"] = with_headings(
            pooled.assign(within=within["words"], ratio=within["accuracy_ratio"]).reset_index(),
            label="Predictor",
            defaults="Defaults",
            words="Pooled",
            accuracy_ratio="Accuracy ratio",
            within="Within date",
            ratio="Ratio within date",
        )
    return tables


def draw(figure: charts.Figure, views: Tables) -> None:
    rows, whole = _shown(views)
    for axes, own, place in scope_panels(figure, rows):
        colours = np.where(own["predictor"].isin(["dd", "edf"]), charts.BLUE, charts.GREY)
        axes.hlines(place, own["auc_low"], own["auc_high"], color=colours)
        axes.scatter(own["auc"], place, color=colours, zorder=3)
        axes.axvline(0.5, color=charts.RED, ls="--", lw=1)
        sample = ", days with a CDS quote" if whole else ""
        axes.set(xlim=(0, 1.02), xlabel=f"AUC and 95% interval{sample}")
