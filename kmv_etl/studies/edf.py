"""Each firm's expected default frequency, for one to five years."""

import pandas as pd

from kmv_etl.studies.shared import StudyInputs, Tables, charts
from kmv_etl.studies.shared.edf_map import HORIZONS, edf_at
from kmv_etl.studies.shared.tables import MAX_FIRMS, percent, with_headings

TITLE = "Expected default frequency"
DESCRIPTION = (
    "The calibrated probability of default, from the bank's own table or a map fitted on its "
    "defaults. A fitted map's 95% interval is for the long-run rate, not for one year's."
)
VIEWS = ("edf",)
OPTIONS = ("model", "firm")
ORDER = 90


def compute(inputs: StudyInputs, notes: list[str]) -> Tables:
    curve, version = inputs.edf_map, inputs.edf_version
    notes.append(f"Map {version}: {curve['source'].iloc[0]}.")
    if "defaults" in curve:
        notes.append(f"Its first year rests on {curve['defaults'].iloc[0]:,} defaults.")
    if (longest := curve["horizon"].max()) < max(HORIZONS):
        notes.append(f"It reaches no further than year {longest}.")
    return {"edf": term_structure(inputs.latest_scores, curve).assign(edf_version=version)}


def term_structure(scores: pd.DataFrame, curve: pd.DataFrame) -> pd.DataFrame:
    """Each scored row once per horizon, with edf and, from a fitted curve, edf_low and edf_high."""
    rows = scores.dropna(subset="dd")
    columns = [name for name in ("edf", "edf_low", "edf_high") if name in curve]
    return pd.concat(
        (
            rows.assign(
                horizon=horizon,
                **{name: edf_at(curve, rows["dd"], horizon, name) for name in columns},
            )
            for horizon in curve["horizon"].unique()
        ),
        ignore_index=True,
    )


def tabulate(views: Tables) -> Tables:
    rows = views["edf"]
    first = rows[rows["horizon"] == 1].sort_values(["dd", "firm_id"]).head(MAX_FIRMS)
    first = first.assign(low=percent(first["edf_low"]), high=percent(first["edf_high"]))
    table = with_headings(first, name="Firm", firm_id="Id", dd="DD")
    for horizon, own in rows.groupby("horizon"):
        table[f"Year {horizon}"] = table["Id"].map(percent(own.set_index("firm_id")["edf"]))
    band = with_headings(first, low="Year 1, low", high="Year 1, high")
    return {"Cumulative EDF in %, worst firms": table.join(band)}


def draw(figure: charts.Figure, views: Tables) -> None:
    rows, axes = views["edf"].sort_values(["dd", "horizon"]), figure.subplots()
    if rows["firm_id"].nunique() == 1:
        along, lines = "horizon", [(charts.short_label(rows["name"].iloc[0]), rows)]
        axes.set(xlabel="Horizon in years", xticks=rows["horizon"])
    else:
        along, lines = "dd", [(f"Year {year}", own) for year, own in rows.groupby("horizon")]
        axes.set(xlabel="Distance to default; each dot is a firm")
    for label, own in lines:
        axes.plot(own[along], 100 * own["edf"], ".-", ms=4, lw=1, label=label)
    if (first := lines[0][1])["edf_low"].notna().all():
        low, high = 100 * first["edf_low"], 100 * first["edf_high"]
        label = "95% interval" + (", year 1" if along == "dd" else "")
        axes.fill_between(first[along], low, high, color=charts.BLUE, alpha=0.15, label=label)
    axes.set(yscale="log", ylabel="Cumulative EDF, %")
    axes.yaxis.get_major_locator().set_params(subs=(1, 2, 5))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    charts.legend(axes)
