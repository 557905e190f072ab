"""Each firm's expected default frequency, for one to five years."""

import pandas as pd

from kmv_etl.credit.edf.model import HORIZONS
from kmv_etl.studies.shared import StudyInputs, Tables, charts, nightly_edfs, words
from kmv_etl.studies.shared.tables import MAX_FIRMS, percent, with_headings

TITLE = "Expected default frequency"
DESCRIPTION = "Each firm's chance of defaulting within one to five years, before any override."
VIEWS = ("edf",)
OPTIONS = ("model", "firm")
ORDER = 90


def compute(inputs: StudyInputs, notes: list[str]) -> Tables:
    rows, borrowers = nightly_edfs.latest(inputs, notes), inputs.borrowers
    within = borrowers.setup.horizons(borrowers.inputs.loc[rows["firm_key"]], borrowers.firms["dd"])
    years = [rows.assign(horizon=n, edf=within[f"within_{n}"].to_numpy()) for n in HORIZONS]
    return {"edf": pd.concat(years, ignore_index=True).dropna(subset="edf")}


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
    table = with_headings(first, name="Firm", firm_id="Id", dd="DD")
    for horizon, own in rows.groupby("horizon"):
        table[f"Year {horizon}"] = table["Id"].map(percent(own.set_index("firm_id")["edf"]))
    return {"Cumulative EDF in %, worst firms": table}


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
    axes.set(yscale="log", ylabel="Cumulative EDF, %")
    axes.yaxis.get_major_locator().set_params(subs=(1, 2, 5))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    charts.legend(axes)
