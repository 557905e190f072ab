"""How far the grades and the model's inputs have shifted from one year to the next."""

import datetime as dt

import pandas as pd

from kmv_etl.credit.edf.methods import INPUTS
from kmv_etl.credit.validation import shift
from kmv_etl.domain.errors import DeclinedError
from kmv_etl.studies.shared import StudyInputs, Tables, charts, failures, methods, words
from kmv_etl.studies.shared.panel import month_number
from kmv_etl.studies.shared.tables import format_p_values, with_headings

TITLE = "Stability"
DESCRIPTION = (
    "The PSI of the grades and of each input, against a year before. An EDF from share prices is "
    "meant to move with the cycle. A shift in figures from statements may mean a change in the "
    "book, or in how its data is given."
)
FAILED_FIRMS = failures.UNTIL_DEFAULT
VIEWS = ("stability",)
ORDER = 115

GRADE = "grade"


def compute(inputs: StudyInputs, _notes: list[str]) -> Tables:
    return {"stability": stability(methods.record(inputs), inputs.as_of)}


def stability(record: pd.DataFrame, as_of: dt.date) -> pd.DataFrame:
    """edf_method, measure, date, firms (the fewer of the two days'), psi and p_value.

    The days are the last one and the same month of each earlier year.
    """
    back = 12 * as_of.year + as_of.month - 1 - month_number(record["date"])
    rows = record.assign(back=back // 12)[back % 12 == 0]

    def of(own: pd.DataFrame) -> pd.DataFrame:
        found, years = [], {back: own[own["back"] == back] for back in own["back"].unique()}
        for back, now in years.items():
            if (then := years.get(back + 1)) is None:
                continue
            groups = {GRADE: (then[GRADE], now[GRADE])} | {
                name: shift.in_tenths(then[name], now[name])
                for name in INPUTS
                if name in own and then[name].notna().any()
            }
            about = {"date": now["date"].iloc[0], "firms": min(len(then), len(now))}
            found += [
                {"measure": name, **about, **shift.stability(*pair)}
                for name, pair in groups.items()
            ]
        return pd.DataFrame(found)

    table = methods.by_method(rows, of)
    if table.empty:
        raise DeclinedError("Stability needs EDFs today and in the same month of an earlier year.")
    # Methods have different inputs, or read the same one differently.
    return table[(table["edf_method"] != methods.TOGETHER) | (table["measure"] == GRADE)]


def latest(views: Tables) -> pd.DataFrame:
    """The rows of the last day, grades first, with a `label` and the measure's `name`."""
    rows = views["stability"]
    rows = rows[rows["date"] == rows["date"].max()]
    # With all methods together there are only grades, so those tell whether it is shown.
    shown = methods.labelled(rows[rows["measure"] == GRADE])[["edf_method", "label"]]
    rows = shown.merge(rows.sort_values("measure", key=lambda names: names.replace(GRADE, "")))
    names = {name: one.label for name, one in INPUTS.items()} | {
        GRADE: "Grade",
        "edf_dd": "Faster DD",
    }
    return rows.assign(name=rows["measure"].map(names))


def conclude(views: Tables) -> str:
    rows = latest(views)
    grades, inputs = rows.iloc[0], rows[rows["measure"] != GRADE]
    far = "a little" if grades["psi"] <= 0.1 else "somewhat" if grades["psi"] <= 0.25 else "far"
    how = f"shifted {far}" if grades["p_value"] < 0.05 else "did not clearly shift"
    found = (
        f"In the year to {grades['date']:%Y-%m-%d}, the grades of "
        f"{words.count(grades['firms'], 'firm')} {how} (a PSI of {grades['psi']:.2f})"
    )
    if inputs.empty:
        return f"{found}."
    most = inputs.sort_values(["p_value", "psi"], ascending=[True, False]).iloc[0]
    if most["p_value"] >= 0.05:
        return f"{found}; no input clearly shifted."
    return f"{found}; the clearest shift of an input was in “{most['name']}” ({most['psi']:.2f})."


def tabulate(views: Tables) -> Tables:
    rows = latest(views)
    return {
        "Shifts in the latest year": with_headings(
            rows.assign(p_value=format_p_values(rows["p_value"])),
            label="Method",
            name="Figure",
            firms="Firms",
            psi="PSI",
            p_value="P-value",
        )
    }


def draw(figure: charts.Figure, views: Tables) -> None:
    rows, axes = views["stability"].sort_values("date"), figure.subplots()
    for label, own in methods.labelled(rows[rows["measure"] == GRADE]).groupby("label", sort=False):
        axes.plot(own["date"].dt.year, own["psi"], "o-", ms=4, label=label)
    years = rows["date"].dt.year
    axes.set(xlabel="Year", ylabel="PSI of the grades", xlim=(years.min() - 1, years.max() + 1))
    axes.set_ylim(0, max(0.3, axes.get_ylim()[1]))
    charts.whole_ticks(axes.xaxis)
    charts.legend(axes)
