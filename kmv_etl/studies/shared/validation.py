"""What the studies that test DD share: its baselines, the outcomes, and confidence intervals.

The panel's firms must share their dates: pass daily rows for a small portfolio, and
`panel.period_ends` of a large one.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from kmv_etl.domain.errors import DeclinedError
from kmv_etl.studies.shared import charts
from kmv_etl.studies.shared.panel import YEAR
from kmv_etl.studies.shared.tables import profile_names, profile_phrases

#: One default leaves nothing to measure an interval from.
MIN_DEFAULTS = 2

_BASELINES = {
    "dd_fall": "DD lost in a year",
    "leverage": "Leverage alone",
    "volatility": "Volatility alone",
    "cds": "CDS spread",
}
_SCOPES = {"pooled": "Pooled", "within_date": "Within date"}


def predictors(panel: pd.DataFrame) -> pd.DataFrame:
    """DD and its baselines for each row of a scored panel, signed so that higher is riskier.

    `leverage` is the default point over equity, `volatility` is σE, and `dd_fall` the points of
    DD lost in 365 days. `cds` is there if the panel has spread_bp.
    """
    year_ago = panel[["firm_key"]].assign(date=(panel["date"] - YEAR).astype("datetime64[s]"))
    year_ago = year_ago.sort_values("date")
    earlier = pd.merge_asof(
        year_ago,
        panel[["firm_key", "date", "dd"]].sort_values("date"),
        on="date",
        by="firm_key",
        tolerance=pd.Timedelta(days=31),
    ).set_axis(year_ago.index)
    risk = {
        "dd": -panel["dd"],
        "leverage": panel["default_point"] / panel["equity_value"],
        "volatility": panel["equity_vol"],
        "dd_fall": earlier["dd"].reindex(panel.index) - panel["dd"],
    }
    risk |= {"edf": panel["edf"]} if "edf" in panel else {}
    return pd.DataFrame(risk | ({"cds": panel["spread_bp"]} if "spread_bp" in panel else {}))


def outcomes(rows: pd.DataFrame, whole_years: bool) -> pd.DataFrame:
    """Rows of `before_default` with `failed`; if asked, only those followed for the whole year."""
    end = rows["date"] + YEAR
    known = rows.assign(failed=rows["default_date"] <= end)
    if whole_years:
        seen = rows["default_date"].notna() | (end <= rows["last_seen"])
        known = known[seen & (end <= rows["last_seen"].max())]
    failures = known.loc[known["failed"], "firm_key"].nunique()
    if failures < MIN_DEFAULTS:
        when = ", on a day at least a year ago" if whole_years else ""
        raise DeclinedError(
            f"A backtest needs {MIN_DEFAULTS} firms that were scored in the year before they"
            f" defaulted{when}; found {failures}."
        )
    return known


def wilson_interval(share: float, variance: float, firms: int) -> tuple[float, float]:
    """Wilson's interval, at the sample size that `variance` implies, with Student's t."""
    if firms < 2:
        return 0.0, 1.0
    n = share * (1 - share) / variance if variance > 1e-15 else firms
    pull = stats.t.ppf(0.975, firms - 1) ** 2 / n
    centre, half = share + pull / 2, np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return max(0.0, (centre - half) / (1 + pull)), min(1.0, (centre + half) / (1 + pull))


def labelled_predictors(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of EDF and DD, and the first profile's baselines.

    Adds a `label`, and the profile's `phrase`.
    """
    rows = rows.assign(
        profile=profile_names(rows), phrase=profile_phrases(rows), other=rows["model"] != "default"
    )
    rows = rows.sort_values(["looks_ahead", "other", "model"])
    own = rows[rows["predictor"] == "dd"]
    edf = rows[rows["predictor"] == "edf"].assign(label="EDF")
    baselines = ~rows["predictor"].isin(["dd", "edf"])
    first = rows[(rows["model"] == rows["model"].iloc[0]) & baselines]
    first = first.sort_values("predictor", ascending=False)
    names = first["predictor"].map(_BASELINES).astype("str")
    names = names.mask(first["predictor"] == "dd_fall", names + ", " + first["profile"])
    return pd.concat([edf, own.assign(label="DD, " + own["profile"]), first.assign(label=names)])


def scope_panels(
    figure: charts.Figure, rows: pd.DataFrame
) -> list[tuple[Any, pd.DataFrame, np.ndarray]]:
    labels, panels = pd.Index(rows["label"].unique()), []
    both = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (scope, title) in zip(both, _SCOPES.items(), strict=True):
        charts.label_rows(axes, labels)
        axes.set_title(title)
        own = rows[rows["scope"] == scope]
        panels.append((axes, own, labels.get_indexer(own["label"])))
    return panels
