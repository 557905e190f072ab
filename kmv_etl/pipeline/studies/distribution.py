"""The distribution of DD over firms on one day."""

from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import Study, Tables, headed, p_values
from kmv_etl.reporting.study_charts import portfolio
from kmv_etl.studies.distribution import descriptives, histogram

_FIGURES = {
    "dd": "DD",
    "pd": "Model PD, %",
    "equity_vol": "Equity volatility, %",
    "asset_vol": "Asset volatility, %",
    "market_leverage": "Market leverage, %",
}


def _compute(evidence: Evidence, _notes: list[str]) -> Tables:
    firms = evidence.snapshot
    owed = firms["total_liabilities"]
    firms = firms.assign(market_leverage=owed / (owed + firms["equity_value"]))
    return {
        "descriptive_statistics": descriptives(firms, tuple(_FIGURES)),
        "dd_histogram": histogram(firms),
    }


def _present(views: Tables) -> Tables:
    rows = views["descriptive_statistics"].set_index("figure")
    rows = rows.loc[[name for name in _FIGURES if name in rows.index]]
    amounts = ["mean", "median", "sd", "min", "max"]
    rows.loc[rows.index != "dd", amounts] *= 100
    return {
        "Descriptive statistics": headed(
            rows.assign(figure=rows.index.map(_FIGURES), p_value=p_values(rows["p_value"])),
            figure="Figure",
            firms="Firms",
            mean="Mean",
            median="Median",
            sd="SD",
            min="Min",
            max="Max",
            skewness="Skewness",
            kurtosis="Kurtosis",
            jarque_bera="Jarque-Bera",
            p_value="p",
        )
    }


STUDY = Study(
    "distribution",
    "Distribution of DD",
    "Descriptive statistics over firms. A normal distribution has skewness 0 and kurtosis 3; a "
    "Jarque-Bera p below 0.05 rejects it. The model's PD is risk-neutral, and no forecast.",
    ("descriptive_statistics", "dd_histogram"),
    _compute,
    _present,
    portfolio.histogram,
)
