"""Each firm's expected default frequency, for one to five years."""

from typing import Any

import pandas as pd

from kmv_etl.studies.shared import Evidence, Study, Tables
from kmv_etl.studies.shared.charts import BLUE, legend, short
from kmv_etl.studies.shared.edf_map import HORIZONS, edf_at
from kmv_etl.studies.shared.tables import SHOWN, headed, percent


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    curve, version = evidence.edf_map, evidence.edf_version
    notes.append(f"Map {version}: {curve['source'].iloc[0]}.")
    if "defaults" in curve:
        notes.append(f"Its first year rests on {curve['defaults'].iloc[0]:,} defaults.")
    if (reach := curve["horizon"].max()) < max(HORIZONS):
        notes.append(f"It reaches no further than year {reach}.")
    return {"edf": term_structure(evidence.snapshot, curve).assign(edf_version=version)}


def term_structure(snapshot: pd.DataFrame, curve: pd.DataFrame) -> pd.DataFrame:
    """Each scored row once per horizon, with edf and, from a fitted curve, edf_low and edf_high."""
    rows = snapshot.dropna(subset="dd")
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


def _tables(views: Tables) -> Tables:
    rows = views["edf"]
    first = rows[rows["horizon"] == 1].sort_values(["dd", "firm_id"]).head(SHOWN)
    first = first.assign(low=percent(first["edf_low"]), high=percent(first["edf_high"]))
    table = headed(first, name="Firm", firm_id="Id", dd="DD")
    for horizon, own in rows.groupby("horizon"):
        table[f"Year {horizon}"] = table["Id"].map(percent(own.set_index("firm_id")["edf"]))
    band = headed(first, low="Year 1, low", high="Year 1, high")
    return {"Cumulative EDF in %, worst firms": table.join(band)}


def _chart(figure: Any, views: Tables) -> None:
    rows, axes = views["edf"].sort_values(["dd", "horizon"]), figure.subplots()
    if rows["firm_id"].nunique() == 1:
        along, lines = "horizon", [(short(rows["name"].iloc[0]), rows)]
        axes.set(xlabel="Horizon in years", xticks=rows["horizon"])
    else:
        along, lines = "dd", [(f"Year {year}", own) for year, own in rows.groupby("horizon")]
        axes.set(xlabel="Distance to default; each dot is a firm")
    for label, own in lines:
        axes.plot(own[along], 100 * own["edf"], ".-", ms=4, lw=1, label=label)
    if (first := lines[0][1])["edf_low"].notna().all():
        low, high = 100 * first["edf_low"], 100 * first["edf_high"]
        label = "95% interval" + (", year 1" if along == "dd" else "")
        axes.fill_between(first[along], low, high, color=BLUE, alpha=0.15, label=label)
    _log_percent(axes, "Cumulative EDF, %")
    legend(axes)


def _log_percent(axes: Any, label: str) -> None:
    axes.set(yscale="log", ylabel=label)
    axes.yaxis.get_major_locator().set_params(subs=(1, 2, 5))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")


STUDY = Study(
    name="edf",
    title="Expected default frequency",
    description="The calibrated probability of default, from the bank's own table or a map fitted "
    "on its defaults. A fitted map's 95% interval is for the long-run rate, not for one year's.",
    views=("edf",),
    compute=_compute,
    tables=_tables,
    chart=_chart,
    options=("model", "firm"),
    order=90,
)
