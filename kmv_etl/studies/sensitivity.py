"""How DD changes with equity volatility and with the weight of long-term liabilities."""

from itertools import product

import numpy as np
import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.credit.scenarios.revalue import SCORE_INPUTS, method_note, revalued_dd, scored_firms
from kmv_etl.domain.datasets import STATEMENTS
from kmv_etl.domain.errors import DeclinedError
from kmv_etl.model.statements import default_point
from kmv_etl.studies.shared import StudyInputs, Tables, charts, words

TITLE = "Sensitivity"
DESCRIPTION = (
    "The mean DD with equity volatility changed, and with other weights of long-term liabilities "
    "in the default point."
)
VIEWS = ("sensitivity",)
OPTIONS = ("model", "firm")
ORDER = 60

_AMOUNTS = [column.name for column in STATEMENTS.columns if column.kind == "money"]
_VOL_CHANGES = tuple(step / 10 for step in range(-5, 6))
_WEIGHTS = (0.1, 0.3, 0.5, 0.7, 0.75, 0.9, 1.0)


def compute(inputs: StudyInputs, notes: list[str]) -> Tables:
    firms, profile = inputs.latest_scores, inputs.model.profile
    used = inputs.statements_used(firms, _AMOUNTS)
    share = long_term_share(used, firms["is_financial"].to_numpy(bool), profile)
    if unmoved := int((share == 0).sum()):
        notes.append(
            f"The weight plays no part for {unmoved:,} of {len(firms):,} firms, whose default "
            "point has no long-term part of its own."
        )
    notes += method_note(profile)
    grid = firm_sensitivity(firms.assign(long_term_share=share), profile)
    return {"sensitivity": sensitivity(grid)}


def long_term_share(
    statements: pd.DataFrame, is_financial: np.ndarray, profile: Profile
) -> np.ndarray:
    """What the long-term weight multiplies, as a share of each statement's default point.

    It is 0 where the weight plays no part: for a financial firm, or a statement with no split.
    """
    none, own, full = (
        default_point(statements, is_financial, profile.model_copy(update={"long_term_weight": w}))
        for w in (0.0, profile.long_term_weight, 1.0)
    )
    return np.divide(full - none, own, out=np.zeros(len(own)), where=own > 0)


def firm_sensitivity(scores: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """firm_key, vol_change, long_term_weight, dd_base, dd. The profile's own weight is included.

    Takes one score per firm, with `long_term_share` from the statement that it used.
    """
    base = scored_firms(scores)[["firm_key", "dd", *SCORE_INPUTS, "long_term_share"]]
    weights = sorted({*_WEIGHTS, profile.long_term_weight})
    cells = pd.DataFrame(product(_VOL_CHANGES, weights), columns=["vol_change", "long_term_weight"])
    grid = base.merge(cells, how="cross")
    added = (grid["long_term_weight"] - profile.long_term_weight) * grid["long_term_share"]
    moved = grid.assign(
        equity_vol=grid["equity_vol"] * (1 + grid["vol_change"]),
        default_point=grid["default_point"] * (1 + added),
    )
    grid = grid.assign(dd_base=grid["dd"], dd=revalued_dd(grid, moved, profile))
    # Every cell must average the same firms.
    whole = grid.groupby("firm_key")["dd"].transform("count") == len(cells)
    if not whole.any():
        raise DeclinedError("No firm can be solved over the whole grid.")
    return grid.loc[whole, ["firm_key", *cells, "dd_base", "dd"]].reset_index(drop=True)


def sensitivity(grid: pd.DataFrame) -> pd.DataFrame:
    """From `firm_sensitivity`: vol_change, long_term_weight, firms, dd_base and dd (means),
    dd_median, dd_change, and percent_change, which is that of the mean."""
    table = grid.groupby(["vol_change", "long_term_weight"], as_index=False).agg(
        firms=("dd", "size"),
        dd_base=("dd_base", "mean"),
        dd=("dd", "mean"),
        dd_median=("dd", "median"),
    )
    change = table["dd"] - table["dd_base"]
    # Over the base's size, so that a fall is negative even where DD is.
    size = table["dd_base"].abs().replace(0, np.nan)
    return table.assign(dd_change=change, percent_change=100 * change / size)


def conclude(views: Tables) -> str:
    rows = views["sensitivity"]
    shocked = _at_own_weight(rows).iloc[-1]
    firms = int(shocked["firms"])
    whose = "the firm's DD" if firms == 1 else f"the mean DD of the {firms:,} firms"
    reach = words.figure(rows.loc[rows["vol_change"] == 0, "dd_change"].abs().max())
    weight = "does not move it" if float(reach) == 0 else f"moves it by at most {reach}"
    return (
        f"With equity volatility {shocked['vol_change']:.0%} higher, {whose} "
        f"{words.moved(shocked['dd_base'], shocked['dd'], 'falls rises stays')}; the weight of "
        f"long-term liabilities {weight}."
    )


def _at_own_weight(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the profile's own weight, which leaves DD as it is, by change in volatility."""
    rows = rows.sort_values(["vol_change", "long_term_weight"])
    unshocked = rows[rows["vol_change"] == 0]
    gaps = unshocked["dd_change"].abs().to_numpy()
    return rows[rows["long_term_weight"] == unshocked["long_term_weight"].iloc[gaps.argmin()]]


def tabulate(views: Tables) -> Tables:
    rows = views["sensitivity"]
    grid = rows.pivot(index="vol_change", columns="long_term_weight", values="percent_change")
    grid = grid.rename(index="{:+.0%}".format, columns="Weight {:g}".format)
    caption = f"Change in mean DD, in % of {rows['dd_base'].iloc[0]:.2f}"
    return {caption: grid.rename_axis(index="Equity volatility", columns=None).reset_index()}


def draw(figure: charts.Figure, views: Tables) -> None:
    rows = views["sensitivity"].sort_values(["vol_change", "long_term_weight"])
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    unshocked = rows[rows["vol_change"] == 0]
    own = _at_own_weight(rows)
    left.plot(100 * own["vol_change"], own["percent_change"], "o-", ms=4)
    left.set(xlabel="Change in equity volatility, %", ylabel="Change in mean DD, %")
    right.plot(unshocked["long_term_weight"], unshocked["percent_change"], "o-", ms=4)
    right.set(xlabel="Weight of long-term liabilities", ylabel="Change in mean DD, %")
    limit = max(1.0, 1.1 * np.nan_to_num(unshocked["percent_change"].abs().max()))
    right.set_ylim(-limit, limit)
