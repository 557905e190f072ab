"""Firms by DD."""

from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import SHOWN, Study, Tables, headed, percent
from kmv_etl.reporting.study_charts import portfolio
from kmv_etl.studies.distribution import ranking


def _compute(evidence: Evidence, _notes: list[str]) -> Tables:
    return {"ranking": ranking(evidence.snapshot)}


def _present(views: Tables) -> Tables:
    rows = views["ranking"].sort_values(["rank", "firm_id"])
    worst = rows.head(SHOWN).assign(pd=percent(rows["pd"]).map("{:.3g}".format))
    return {
        f"The lowest {len(worst)} of {len(rows):,} firms": headed(
            worst, rank="Rank", name="Firm", firm_id="Id", sector="Sector", dd="DD", pd="Model PD %"
        )
    }


STUDY = Study(
    "ranking",
    "Ranking",
    "Firms by distance to default, worst first. The model's PD is risk-neutral: it ranks firms, "
    "and is no forecast.",
    ("ranking",),
    _compute,
    _present,
    portfolio.ranking,
)
