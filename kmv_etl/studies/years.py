"""Each year's distribution of DD."""

from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import Study, Tables, headed
from kmv_etl.reporting.study_charts import portfolio
from kmv_etl.studies.distribution import MIN_FIRMS, yearly_distribution

_CAPTIONS = {"all": "All firms", "balanced": "Balanced panel"}


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    table = yearly_distribution(evidence.month_ends(), evidence.settings.studies.year_end_month)
    if not (table["sample"] == "balanced").any():
        notes.append(f"There is no balanced panel: fewer than {MIN_FIRMS} firms span every year.")
    return {"yearly_distribution": table}


def _present(views: Tables) -> Tables:
    return {
        _CAPTIONS[str(sample)]: headed(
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


STUDY = Study(
    "years",
    "DD by year",
    "The distribution of each firm's last DD of the year. The balanced panel keeps the firms that "
    "have one in every year: no change of membership moves it, but it holds only survivors.",
    ("yearly_distribution",),
    _compute,
    _present,
    portfolio.years,
)
