"""Firms ranked by DD, worst first."""

import pandas as pd

from kmv_etl.domain.errors import DeclinedError
from kmv_etl.studies.shared import StudyInputs, Tables, charts, failures, words
from kmv_etl.studies.shared.tables import MAX_FIRMS, percent, with_headings

TITLE = "Ranking"
DESCRIPTION = (
    "Firms by distance to default, worst first. The model's PD is risk-neutral: it ranks firms, "
    "and is no forecast."
)
VIEWS = ("ranking",)
ORDER = 10

#: The most that fit on the chart.
_CHARTED_FIRMS = 20


def compute(inputs: StudyInputs, notes: list[str]) -> Tables:
    notes += failures.left_out(inputs)
    return {"ranking": ranking(inputs.latest_scores)}


def ranking(scores: pd.DataFrame) -> pd.DataFrame:
    """The scored rows, worst first, with `rank` and the `percentile` of firms at or below."""
    rows = scores.dropna(subset="dd").sort_values(["dd", "firm_key"], ignore_index=True)
    if rows.empty:
        raise DeclinedError("No firm has a DD to rank.")
    return rows.assign(
        rank=rows["dd"].rank(method="min").astype("int64"),
        percentile=100 * rows["dd"].rank(method="max", pct=True),
    )


def conclude(views: Tables) -> str:
    rows = views["ranking"]
    lowest = rows["dd"].min()
    who = words.leader(rows.loc[rows["dd"] == lowest, "name"])
    if len(rows) == 1:
        return f"{who} a DD of {words.figure(lowest)}, and is the only firm ranked."
    return (
        f"{who} the lowest DD of the {len(rows):,} firms ranked, {words.figure(lowest)}, against a "
        f"median of {words.figure(rows['dd'].median())}."
    )


def tabulate(views: Tables) -> Tables:
    rows = views["ranking"].sort_values(["rank", "firm_id"])
    worst = rows.head(MAX_FIRMS).assign(pd=percent(rows["pd"]).map("{:.3g}".format))
    return {
        f"The lowest {len(worst)} of {len(rows):,} firms": with_headings(
            worst, rank="Rank", name="Firm", firm_id="Id", sector="Sector", dd="DD", pd="Model PD %"
        )
    }


def draw(figure: charts.Figure, views: Tables) -> None:
    rows = views["ranking"].sort_values(["rank", "firm_id"]).head(_CHARTED_FIRMS)
    axes = figure.subplots()
    bars = axes.barh(charts.label_rows(axes, rows["name"]), rows["dd"], height=0.7)
    axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=8)
    axes.set(xlabel="Distance to default", xmargin=0.08)
