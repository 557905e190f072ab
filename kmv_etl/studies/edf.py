"""Each firm's expected default frequency, for one to five years."""

import pandas as pd

from kmv_etl.credit.edf.model import HORIZONS
from kmv_etl.credit.edf.table import edf_at
from kmv_etl.studies.shared import StudyInputs, Tables, charts, nightly_edfs, words
from kmv_etl.studies.shared.tables import MAX_FIRMS, percent, profile_phrase, with_headings

TITLE = "Expected default frequency"
DESCRIPTION = (
    "Each firm's chance of defaulting within one to five years. For a map fitted on "
    "the bank's defaults, the 95% interval is for the long-run rate, not for one year's."
)
VIEWS = ("edf",)
OPTIONS = ("model", "firm")
ORDER = 90


def compute(inputs: StudyInputs, notes: list[str]) -> Tables:
    rows, curve = nightly_edfs.latest(inputs, notes), inputs.edf_map
    nightly = rows[rows["edf"].notna()] if "edf" in rows else rows[:0]
    parts = [
        nightly.assign(
            horizon=horizon,
            edf=inputs.edf_setup.edf(nightly.assign(dd=nightly["dd_merton"]), horizon),
        )
        for horizon in HORIZONS
        if len(nightly)
    ]
    if curve is None:
        return {"edf": pd.concat(parts, ignore_index=True)}
    fitted = f"fitted on {profile_phrase(inputs.model.name)}"
    source = curve["source"].iloc[0] if inputs.settings.studies.edf_table else fitted
    notes.append(f"Map {inputs.edf_version}: {source}.")
    if not (inputs.settings.studies.edf_table or inputs.edf_setup.points):
        notes.append("The nightly EDFs do not use it. `kmv edf fit` gives a model that they can.")
    if "defaults" in curve:
        notes.append(f"Its first year rests on {curve['defaults'].iloc[0]:,} defaults.")
    if (longest := curve["horizon"].max()) < max(HORIZONS):
        notes.append(f"It reaches no further than year {longest}.")
    return {"edf": pd.concat([term_structure(rows, curve), *parts], ignore_index=True)}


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


def conclude(views: Tables) -> str:
    rows = views["edf"]
    horizon = rows["horizon"].min()
    rows, edf = rows[rows["horizon"] == horizon], f"{horizon}-year EDF"
    highest = rows["edf"].max()
    who = words.leader(rows.loc[rows["edf"] == highest, "name"])
    if len(rows) == 1:
        return f"{who} a {edf} of {words.percent(highest)}."
    return (
        f"{who} the highest {edf} of the {len(rows):,} firms, {words.percent(highest)}, against a "
        f"median of {words.percent(rows['edf'].median())}."
    )


def tabulate(views: Tables) -> Tables:
    rows = views["edf"]
    first = (
        rows[rows["horizon"] == 1]
        .sort_values(["edf", "dd", "firm_id"], ascending=[False, True, True])
        .head(MAX_FIRMS)
    )
    first = first.assign(low=percent(first["edf_low"]), high=percent(first["edf_high"]))
    table = with_headings(first, name="Firm", firm_id="Id", dd="DD")
    for horizon, own in rows.groupby("horizon"):
        table[f"Year {horizon}"] = table["Id"].map(percent(own.set_index("firm_id")["edf"]))
    band = with_headings(first, low="Year 1, low", high="Year 1, high")
    return {"Cumulative EDF in %, worst firms": table.join(band)}


def draw(figure: charts.Figure, views: Tables) -> None:
    rows, axes = views["edf"].sort_values(["dd", "horizon"]), figure.subplots()
    if rows["firm_id"].nunique() == 1 or rows["dd"].isna().all():
        worst = rows.loc[rows["horizon"] == 1].nlargest(5, "edf")["firm_id"]
        firms = [rows[rows["firm_id"] == firm_id] for firm_id in worst]
        along, lines = "horizon", [(charts.short_label(own["name"].iloc[0]), own) for own in firms]
        axes.set(xlabel="Horizon in years", xticks=firms[0]["horizon"])
    else:
        rows = rows.dropna(subset="dd")
        along, lines = "dd", [(f"Year {year}", own) for year, own in rows.groupby("horizon")]
        axes.set(xlabel="Distance to default; each dot is a firm that has one")
    for label, own in lines:
        axes.plot(
            own[along], 100 * own["edf"], "." if along == "dd" else ".-", ms=4, lw=1, label=label
        )
    if (first := lines[0][1])["edf_low"].notna().all():
        low, high = 100 * first["edf_low"], 100 * first["edf_high"]
        label = "95% interval" + (", year 1" if along == "dd" else "")
        axes.fill_between(first[along], low, high, color=charts.BLUE, alpha=0.15, label=label)
    axes.set(yscale="log", ylabel="Cumulative EDF, %")
    axes.yaxis.get_major_locator().set_params(subs=(1, 2, 5))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    charts.legend(axes)
