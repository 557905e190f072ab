"""How two groups' DD moves together."""

from functools import cache

import numpy as np
import pandas as pd

from kmv_etl.domain.errors import UsageError
from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.size import sized
from kmv_etl.pipeline.studies.study import Study, Tables, each, headed
from kmv_etl.reporting.study_charts import portfolio
from kmv_etl.studies.dependence import dependence
from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.size import LARGEST, SMALLEST, with_size_group


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    asked, chosen = evidence.question.between, evidence.settings.studies
    members = cache(lambda: sized(evidence, notes)[1])

    def weeks(group: str) -> pd.DataFrame:
        """Of every firm that is ever in the group, with `group` set while it is."""
        if group not in (LARGEST, SMALLEST):
            keys = _firms_of(group, evidence)
            return evidence.period_ends(evidence.model, "week", ["dd"], keys).assign(group=group)
        own = members()[members()["group"] == group]
        keys = own["firm_key"].unique().tolist()
        return with_size_group(evidence.period_ends(evidence.model, "week", ["dd"], keys), own)

    def fit(_name: str, pair: tuple[str, str]) -> Tables:
        first, second = map(weeks, pair)
        # A firm may be in both groups, so the second has keys of its own.
        both = pd.concat([first, second.assign(firm_key=-second["firm_key"])], ignore_index=True)
        found = dependence(both, *pair, on=chosen.copula_on)
        path = found.path.assign(first_group=pair[0], second_group=pair[1])
        return {"dependence": found.fits, "dependence_path": path}

    pairs = [asked] if asked else chosen.dependence_pairs
    return each({" and ".join(pair): pair for pair in pairs}, fit, notes)


def _firms_of(group: str, evidence: Evidence) -> list[int]:
    firms = evidence.firms
    for column in ("sector", "country", "firm_id"):
        if (own := firms[column] == group).any():
            return list(firms.loc[own, "firm_key"])
    ids = {part.strip() for part in group.split(",")}
    if ids <= set(firms["firm_id"]):
        return list(firms.loc[firms["firm_id"].isin(ids), "firm_key"])
    raise (UsageError if evidence.question.between else StudyDeclined)(
        f"The group {group!r} is not largest, smallest, a country, a list of firm ids, or a sector "
        f"({', '.join(sorted(set(firms['sector'])))})."
    )


def _present(views: Tables) -> Tables:
    rows = views["dependence"].sort_values(["first_group", "second_group", "copula"])
    doubt = np.select(
        [~rows["converged"].to_numpy(bool), rows["at_bound"].to_numpy(bool)],
        ["not converged", "a parameter is at its bound"],
        "converged",
    )
    return {
        f"Normal copulas on weekly {rows['fitted_on'].iloc[0]}": headed(
            rows.assign(fit=doubt, rho=rows["rho"].map("{:.3f}".format)),
            first_group="Group",
            second_group="With",
            copula="Copula",
            observations="Weeks",
            rho="ρ",
            omega="ω",
            beta="β",
            alpha="α",
            log_likelihood="Log-likelihood",
            aic="AIC",
            fit="Fit",
        )
    }


STUDY = Study(
    "dependence",
    "Dependence between groups",
    "How closely two groups' mean DD moves together, by a constant and a time-varying normal "
    "copula. The fit with the lower AIC is the better.",
    ("dependence", "dependence_path"),
    _compute,
    _present,
    portfolio.dependence,
    ("model", "between"),
)
