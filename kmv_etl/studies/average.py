"""Average DD through time."""

import pandas as pd

from kmv_etl.model.moments import ALL, with_all_sectors
from kmv_etl.studies.shared import StudyInputs, Tables, charts, failures, words
from kmv_etl.studies.shared.panel import period_ends
from kmv_etl.studies.shared.tables import with_headings

TITLE = "Average DD through time"
DESCRIPTION = "DD at each month's end, over the firms that had one then."
FAILED_FIRMS = failures.KEPT
VIEWS = ("average_dd",)
ORDER = 40


def compute(inputs: StudyInputs, notes: list[str]) -> Tables:
    rows = inputs.month_ends()[["firm_key", "date", "dd"]]
    latest = rows[rows["date"] >= rows["date"].max().replace(day=1)]
    notes += failures.kept(inputs, latest["firm_key"], "of the latest month")
    return {"average_dd": average_dd(inputs.with_sector(rows))}


def average_dd(panel: pd.DataFrame) -> pd.DataFrame:
    """date, sector (`All` too), firms, mean, median, p25, p75. Takes month ends with sector."""
    rows = with_all_sectors(period_ends(panel[["firm_key", "date", "dd", "sector"]]))
    groups = rows.groupby(["date", "sector"])["dd"]
    table = groups.agg(firms="size", mean="mean", median="median")
    return table.assign(p25=groups.quantile(0.25), p75=groups.quantile(0.75)).reset_index()


def conclude(views: Tables) -> str:
    rows = views["average_dd"]
    rows = rows[rows["sector"] == ALL].sort_values("date", ignore_index=True)
    last, low = rows.iloc[-1], rows.loc[rows["mean"].idxmin()]
    now = (
        f"The mean DD was {words.figure(last['mean'])} on {last['date']:%Y-%m-%d}, over "
        f"{words.count(last['firms'], 'firm')}"
    )
    if len(rows) == 1:
        return f"{now}, and there is no earlier month."
    if low["mean"] == last["mean"]:
        return f"{now}, and no earlier month ended lower."
    return f"{now}, against a low of {words.figure(low['mean'])} in {low['date']:%B %Y}."


def tabulate(views: Tables) -> Tables:
    rows = views["average_dd"].sort_values("date", ignore_index=True)
    lowest = rows.loc[rows.groupby("sector")["mean"].idxmin(), ["sector", "date", "mean"]]
    latest = rows.drop_duplicates("sector", keep="last")
    table = lowest.merge(latest, on="sector", suffixes=("_low", ""))
    return {
        "Mean DD by sector": with_headings(
            table,
            sector="Sector",
            date="Latest",
            firms="Firms",
            mean="Mean",
            median="Median",
            mean_low="Lowest mean",
            date_low="Lowest on",
        )
    }


def draw(figure: charts.Figure, views: Tables) -> None:
    rows, axes = views["average_dd"].sort_values("date"), figure.subplots()
    every = rows[rows["sector"] == ALL]
    axes.fill_between(every["date"], every["p25"], every["p75"], alpha=0.2, label="Middle half")
    axes.plot(every["date"], every["mean"], ".-", ms=2, color=charts.BLUE, label="Mean")
    axes.plot(every["date"], every["median"], color=charts.RED, lw=1, label="Median")
    axes.set(ylabel="Distance to default")
    charts.legend(axes)
