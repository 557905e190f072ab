"""Average DD through time."""

from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import Study, Tables, headed
from kmv_etl.reporting.study_charts import portfolio
from kmv_etl.studies.distribution import average_dd


def _compute(evidence: Evidence, _notes: list[str]) -> Tables:
    rows = evidence.month_ends()[["firm_key", "date", "dd"]]
    return {"average_dd": average_dd(evidence.with_sector(rows))}


def _present(views: Tables) -> Tables:
    rows = views["average_dd"].sort_values("date", ignore_index=True)
    lowest = rows.loc[rows.groupby("sector")["mean"].idxmin(), ["sector", "date", "mean"]]
    latest = rows.drop_duplicates("sector", keep="last")
    table = lowest.merge(latest, on="sector", suffixes=("_low", ""))
    return {
        "Mean DD by sector": headed(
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


STUDY = Study(
    "average",
    "Average DD through time",
    "DD at each month's end, over the firms that had one then.",
    ("average_dd",),
    _compute,
    _present,
    portfolio.average,
)
