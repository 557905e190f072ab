"""The largest firms against the smallest."""

import pandas as pd

from kmv_etl.studies.shared import StudyInputs, Tables, charts, failures, words
from kmv_etl.studies.shared.panel import period_ends
from kmv_etl.studies.shared.size_groups import LARGEST, SMALLEST, read_size_groups, with_size_group

TITLE = "The largest against the smallest"
DESCRIPTION = (
    "Each month's groups are formed on the total assets that were known at the month end before."
)
FAILED_FIRMS = failures.KEPT
VIEWS = ("size_groups", "size_members")
ORDER = 70


def compute(inputs: StudyInputs, notes: list[str]) -> Tables:
    rows, members = read_size_groups(inputs, notes)
    return {
        "size_groups": size_groups(rows, members).rename(columns={"group": "size_group"}),
        "size_members": inputs.with_firm_names(members).rename(columns={"group": "size_group"}),
    }


def size_groups(panel: pd.DataFrame, members: pd.DataFrame) -> pd.DataFrame:
    """date, group, firms, dd, dd_median, liability_ratio (the mean of liabilities / assets).

    Takes month ends with total_assets and total_liabilities, in one currency on each row.
    """
    rows = with_size_group(period_ends(panel), members)
    assets = rows["total_assets"].where(rows["total_assets"] > 0)
    return (
        rows.assign(ratio=rows["total_liabilities"] / assets)
        .groupby(["date", "group"], as_index=False)
        .agg(
            firms=("dd", "size"),
            dd=("dd", "mean"),
            dd_median=("dd", "median"),
            liability_ratio=("ratio", "mean"),
        )
    )


def conclude(views: Tables) -> str:
    dd = views["size_groups"].pivot(index="date", columns="size_group", values="dd")
    dd = dd.reindex(columns=[LARGEST, SMALLEST]).dropna()
    if dd.empty:
        return "The largest and the smallest firms never had a DD in the same month."
    lower = (dd[LARGEST] < dd[SMALLEST]).sum()
    return (
        f"The largest firms had a mean DD of {words.figure(dd[LARGEST].mean())} against "
        f"{words.figure(dd[SMALLEST].mean())} for the smallest, and were nearer to default in "
        f"{words.out_of(lower, len(dd), 'month')}."
    )


def tabulate(views: Tables) -> Tables:
    rows = views["size_groups"].sort_values("date")
    years = rows.groupby([rows["date"].dt.year.astype(str), "size_group"])
    wide = years[["dd", "liability_ratio"]].mean().unstack()
    words = {"dd": "DD", "liability_ratio": "Liabilities / assets"}
    wide.columns = [f"{words[figure]}, {group}" for figure, group in wide.columns]
    caption = f"Yearly means, with up to {rows['firms'].max()} firms in a group"
    return {caption: wide.rename_axis("Year").reset_index()}


def draw(figure: charts.Figure, views: Tables) -> None:
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    for group, rows in views["size_groups"].sort_values("date").groupby("size_group"):
        top.plot(rows["date"], rows["dd"], label=str(group).capitalize())
        bottom.plot(rows["date"], rows["liability_ratio"])
    top.set(ylabel="Mean DD")
    bottom.set(ylabel="Liabilities / assets")
    charts.legend(top)
