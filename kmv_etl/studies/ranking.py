"""Firms ranked by DD, worst first."""

from typing import Any

import pandas as pd

from kmv_etl.studies.shared import Evidence, Study, StudyDeclined, Tables
from kmv_etl.studies.shared.charts import listed
from kmv_etl.studies.shared.tables import SHOWN, headed, percent

#: The most that fit on the chart.
_CHARTED_FIRMS = 20


def _compute(evidence: Evidence, _notes: list[str]) -> Tables:
    return {"ranking": ranking(evidence.snapshot)}


def ranking(snapshot: pd.DataFrame) -> pd.DataFrame:
    """The scored rows, worst first, with `rank` and the `percentile` of firms at or below."""
    rows = snapshot.dropna(subset="dd").sort_values(["dd", "firm_key"], ignore_index=True)
    if rows.empty:
        raise StudyDeclined("No firm has a DD to rank.")
    return rows.assign(
        rank=rows["dd"].rank(method="min").astype("int64"),
        percentile=100 * rows["dd"].rank(method="max", pct=True),
    )


def _tables(views: Tables) -> Tables:
    rows = views["ranking"].sort_values(["rank", "firm_id"])
    worst = rows.head(SHOWN).assign(pd=percent(rows["pd"]).map("{:.3g}".format))
    return {
        f"The lowest {len(worst)} of {len(rows):,} firms": headed(
            worst, rank="Rank", name="Firm", firm_id="Id", sector="Sector", dd="DD", pd="Model PD %"
        )
    }


def _chart(figure: Any, views: Tables) -> None:
    rows, axes = (
        views["ranking"].sort_values(["rank", "firm_id"]).head(_CHARTED_FIRMS),
        figure.subplots(),
    )
    bars = axes.barh(listed(axes, rows["name"]), rows["dd"], height=0.7)
    axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=8)
    axes.set(xlabel="Distance to default", xmargin=0.08)


STUDY = Study(
    name="ranking",
    title="Ranking",
    description="Firms by distance to default, worst first. The model's PD is risk-neutral: it "
    "ranks firms, and is no forecast.",
    views=("ranking",),
    compute=_compute,
    tables=_tables,
    chart=_chart,
    order=10,
)
