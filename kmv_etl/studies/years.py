"""Each year's distribution of DD."""

import pandas as pd

from kmv_etl.domain.errors import DeclinedError
from kmv_etl.studies.shared import StudyInputs, Tables, charts, failures, words
from kmv_etl.studies.shared.charts import BLUE, RED
from kmv_etl.studies.shared.descriptives import MIN_FIRMS, describe
from kmv_etl.studies.shared.panel import scored
from kmv_etl.studies.shared.tables import with_headings

TITLE = "DD by year"
DESCRIPTION = (
    "The distribution of each firm's last DD of the year. The balanced panel keeps the firms that "
    "have one in every year: no change of membership moves it, but it leaves out any firm that "
    "joined late or lost its DD, which may flatter it."
)
FAILED_FIRMS = failures.KEPT
VIEWS = ("yearly_distribution",)
ORDER = 30

_CAPTIONS = {"all": "All firms", "balanced": "Balanced panel"}


def compute(inputs: StudyInputs, notes: list[str]) -> Tables:
    panel, month = inputs.month_ends(), inputs.settings.studies.year_end_month
    table = yearly_distribution(panel, month)
    rows, last = _yearly_values(panel[["firm_key", "date", "dd"]], month), table["year"].max()
    notes += failures.kept(inputs, rows.loc[rows["year"] == last, "firm_key"], f"of {last}")
    if not (table["sample"] == "balanced").any():
        notes.append(f"There is no balanced panel: fewer than {MIN_FIRMS} firms span every year.")
    else:
        steady = _balanced(rows, table["year"])["firm_key"].drop_duplicates()
        notes += failures.kept(inputs, steady, "in the balanced panel")
    return {"yearly_distribution": table}


def yearly_distribution(panel: pd.DataFrame, month: int) -> pd.DataFrame:
    """The columns of `describe` by `sample` (all, balanced) and year. Takes month ends.

    A year with too few firms is left out, and so is the balanced sample if it has too few.
    """
    every = _yearly_values(panel[["firm_key", "date", "dd"]], month)
    table = describe(every, "year", "dd")
    if len(table) < 2:
        raise DeclinedError(
            f"Comparing years needs two years with at least {MIN_FIRMS} scored firms each;"
            f" found {len(table)}."
        )
    samples = {"all": table, "balanced": describe(_balanced(every, table["year"]), "year", "dd")}
    return pd.concat(samples, names=["sample"]).reset_index("sample").reset_index(drop=True)


def _balanced(values: pd.DataFrame, years: pd.Series) -> pd.DataFrame:
    """The firms with a DD in all these years. One that traded on after a default is among them."""
    rows = values[values["year"].isin(years)]
    return rows[rows.groupby("firm_key")["year"].transform("size") == years.nunique()]


def _yearly_values(panel: pd.DataFrame, month: int) -> pd.DataFrame:
    """Each firm's last scored row of each year up to `month`, with `year`. Takes month ends."""
    rows = scored(panel[panel["date"].dt.month <= month])
    rows["year"] = rows["date"].dt.year.astype("int64")
    return rows.drop_duplicates(["firm_key", "year"], keep="last", ignore_index=True)


def conclude(views: Tables) -> str:
    rows = views["yearly_distribution"]
    rows = rows[rows["sample"] == "all"].set_index("year").sort_index()
    median, last = rows["median"], rows.index[-1]
    low, high = words.figure(median.min()), words.figure(median.max())
    if low == high:
        return f"The median DD was {low} in each of the {len(rows)} years compared."
    extremes = (
        f"The median DD was lowest in {median.idxmin()}, at {low}, and highest in "
        f"{median.idxmax()}, at {high}"
    )
    if last in (median.idxmin(), median.idxmax()):
        return f"{extremes}."
    return f"{extremes}; in {last} it was {words.figure(median[last])}."


def tabulate(views: Tables) -> Tables:
    return {
        _CAPTIONS[str(sample)]: with_headings(
            rows.assign(year=rows["year"].astype(str)),
            year="Year",
            firms="Firms",
            mean="Mean",
            median="Median",
            sd="SD",
            iqr="IQR",
            min="Min",
            max="Max",
        )
        for sample, rows in views["yearly_distribution"].sort_values("year").groupby("sample")
    }


def draw(figure: charts.Figure, views: Tables) -> None:
    rows, axes = views["yearly_distribution"].sort_values("year"), figure.subplots()
    every, steady = (rows[rows["sample"] == sample] for sample in ("all", "balanced"))
    year = every["year"]
    axes.vlines(year, every["p05"], every["p95"], color=BLUE, lw=1, label="5th to 95th percentile")
    axes.bar(year, every["iqr"], 0.5, every["p25"], color="#A8CFE6", zorder=2, label="Middle half")
    axes.hlines(every["median"], year - 0.25, year + 0.25, color=BLUE, lw=2, label="Median")
    if len(steady):
        axes.plot(
            steady["year"], steady["mean"], "o", color=RED, ms=4, label="Mean, balanced panel"
        )
    axes.use_sticky_edges = False
    axes.set(ylabel="Distance to default")
    axes.ticklabel_format(axis="x", useOffset=False)
    charts.whole_ticks(axes.xaxis)
    charts.legend(axes)
