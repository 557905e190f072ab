"""The grid of equity volatility by long-term weight."""

from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import Study, Tables
from kmv_etl.reporting.study_charts import portfolio
from kmv_etl.studies.sensitivity import firm_sensitivity, long_term_share, sensitivity
from kmv_etl.studies.shared.revalue import method_note

_PARTS = [
    "total_liabilities",
    "current_liabilities",
    "long_term_liabilities",
    "short_term_debt",
    "long_term_debt",
]


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    firms, profile = evidence.snapshot, evidence.model.profile
    used = evidence.statements_used(firms, _PARTS)
    share = long_term_share(used, firms["is_financial"].to_numpy(bool), profile)
    if unmoved := int((share == 0).sum()):
        notes.append(
            f"The weight plays no part for {unmoved:,} of {len(firms):,} firms, whose default "
            "point has no long-term part of its own."
        )
    notes += method_note(profile)
    grid = firm_sensitivity(firms.assign(long_term_share=share), profile)
    return {"sensitivity": sensitivity(grid)}


def _present(views: Tables) -> Tables:
    rows = views["sensitivity"]
    grid = rows.pivot(index="vol_change", columns="long_term_weight", values="percent_change")
    grid = grid.rename(index="{:+.0%}".format, columns="Weight {:g}".format)
    caption = f"Change in mean DD, in % of {rows['dd_base'].iloc[0]:.2f}"
    return {caption: grid.rename_axis(index="Equity volatility", columns=None).reset_index()}


STUDY = Study(
    "sensitivity",
    "Sensitivity",
    "The mean DD with equity volatility changed, and with other weights of long-term liabilities "
    "in the default point.",
    ("sensitivity",),
    _compute,
    _present,
    portfolio.sensitivity,
    ("model", "firm"),
)
