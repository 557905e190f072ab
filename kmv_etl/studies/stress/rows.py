"""One scenario's rows: each firm's DD, breach and loss, and their sums by sector."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from kmv_etl.alerts import policy
from kmv_etl.book import stress
from kmv_etl.config.profile import Profile
from kmv_etl.credit import sectors
from kmv_etl.credit.loss.expected import expected_loss
from kmv_etl.credit.scenarios.revalue import SCORE_INPUTS
from kmv_etl.credit.scenarios.shocks import STRESSED, Shock
from kmv_etl.model.moments import with_all_sectors
from kmv_etl.studies.shared import StudyInputs
from kmv_etl.warehouse import book

_MONEY = ["exposure", "expected_loss", "expected_loss_stressed"]


@dataclass(frozen=True)
class StartingPoint:
    #: Each firm that has a DD or a position, and the `scores` of the former under `profile`.
    firms: pd.DataFrame
    scores: pd.DataFrame
    profile: Profile
    borrowers: stress.Borrowers
    positions: pd.DataFrame

    def under(self, shock: Shock, loan: float) -> pd.DataFrame:
        """A row for each firm, and one with no firm_id for each position that is tied to none."""
        stressed = self.borrowers.stressed(shock)
        in_use = stressed["edf"]
        positions = stress.positions_at(self.positions, in_use)
        moved = (
            shock(self.scores, self.profile)
            if len(self.scores)
            else self.scores.assign(**dict.fromkeys(STRESSED, np.nan))
        )
        rows = self.firms.merge(moved.drop(columns="sector"), "left")
        rows = rows.join(positions.groupby("firm_id")[_MONEY].sum(min_count=1), "firm_id")
        rows["edf_stressed"] = rows["firm_id"].map(in_use).fillna(rows["edf"])
        rows["moves_with"] = rows["firm_id"].map(stressed["moves_with"])
        groups = positions.dropna(subset="firm_id").groupby("firm_id")[["group_id", "group_name"]]
        rows = rows.join(groups.first(), "firm_id")
        if loan:
            added = expected_loss(loan, rows["edf_stressed"], rows["lgd"])
            rows["expected_loss_stressed"] = rows["expected_loss_stressed"].fillna(0) + added
        others = positions.loc[~positions["firm_id"].isin(rows["firm_id"]), ["sector", *_MONEY]]
        rows = pd.concat([rows, others], ignore_index=True)
        return rows.assign(
            breach=rows["dd"] < rows["threshold"],
            breach_stressed=rows["dd_stressed"] < rows["threshold"],
        )


def starting_point(inputs: StudyInputs, scored: pd.DataFrame, lgd: float | None) -> StartingPoint:
    borrowers = replace(inputs.borrowers, correlation=inputs.settings.close.correlation)
    positions = book.positions(inputs.tx, inputs.head.run_id, inputs.as_of)
    if inputs.options.firm:
        positions = positions[positions["firm_id"] == inputs.options.firm]
        borrowers = replace(borrowers, scores=borrowers.scores.filter(scored["firm_key"], axis=0))
        # Nobody else takes its shock, its guarantors least of all.
        borrowers = replace(
            borrowers, firms=borrowers.firms[borrowers.firms["firm_id"] == inputs.options.firm]
        )
    # A new loan takes the firm's own LGD, and never that of its other loans.
    own = inputs.alert_firms.set_index("firm_key")["lgd"]
    firms = inputs.firms[["firm_key", "firm_id", "name", "sector"]].join(own, "firm_key")
    firms = firms.fillna({"lgd": lgd})
    firms = firms[firms["firm_id"].isin([*scored["firm_id"], *positions["firm_id"].dropna()])]
    standing = borrowers.firms.loc[firms["firm_key"]]
    firms = firms.assign(
        edf=standing["edf_in_use"].to_numpy(),
        edf_version=borrowers.setup.version_of(standing["edf_method"]),
    )
    levels = policy.wanted(inputs.alert_firms, inputs.settings.alerts).set_index("firm_key")
    scores = scored[["firm_key", "sector", "date", "dd", "pd", *SCORE_INPUTS]]
    financial = sectors.is_financial(inputs.alert_firms.set_index("firm_key"))
    keys = scores["firm_key"]
    scores = scores.assign(threshold=keys.map(levels["warning"]), is_financial=keys.map(financial))
    return StartingPoint(firms, scores, inputs.model.profile, borrowers, positions)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """By sector, and for `All`. `firms` counts those with a DD. The money is everyone's."""
    rows = rows.rename(columns={"breach": "breaches", "breach_stressed": "breaches_stressed"})
    sectors = with_all_sectors(rows).groupby("sector")
    table = sectors.agg(
        firms=("dd", "count"), dd=("dd", "mean"), dd_stressed=("dd_stressed", "mean")
    )
    sums = sectors[["breaches", "breaches_stressed", *_MONEY]].sum(min_count=1)
    return table.join(sums).reset_index()
