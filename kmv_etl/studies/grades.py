"""Grades implied by EDF. A master scale maps each grade to the highest one-year EDF it takes."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd

from kmv_etl.config.studies import DEFAULTED, NOT_SCORED
from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.shared.edf_map import edf_at
from kmv_etl.studies.shared.panel import before_default, period_end, period_ends


def _best_first(scale: Mapping[str, float]) -> list[str]:
    return sorted(scale, key=scale.__getitem__)


def implied_grades(
    snapshot: pd.DataFrame, curve: pd.DataFrame, scale: Mapping[str, float]
) -> pd.DataFrame:
    """The scored rows with edf, grade and grade_rank (1 is the best)."""
    rows = snapshot.dropna(subset="dd").reset_index(drop=True)
    if rows.empty:
        raise StudyDeclined("No firm has a DD to grade.")
    edf = edf_at(curve, rows["dd"])
    place = np.searchsorted(sorted(scale.values()), edf)
    return rows.assign(edf=edf, grade=np.array(_best_first(scale))[place], grade_rank=place + 1)


def migration(
    panel: pd.DataFrame,
    defaults: pd.DataFrame,
    curve: pd.DataFrame,
    scale: Mapping[str, float],
    month: int,
) -> pd.DataFrame:
    """One-year moves, pooled over yearly cohorts: from_grade, to_grade, firm_years, share, and
    from_rank and to_rank to order a matrix by. Takes month ends.

    A firm may also move to `defaulted` or `not scored`, so each grade's shares add up to 1.
    All years are graded on the one `curve`.
    """
    ends = period_ends(panel[["firm_key", "date", "dd"]])
    last_day = ends["date"].max()
    rows = before_default(ends, defaults, last_day)
    rows = rows[rows["date"].dt.month == month]
    rows["date"] = period_end(rows["date"], "month")
    rows["until"] = period_end(rows["date"] + pd.DateOffset(years=1), "month")
    # A month's last trading day may come a few days before its end.
    complete = rows["until"] <= last_day + dt.timedelta(days=4)
    if not complete.any():
        raise StudyDeclined("Migration needs scores at two year ends in a row.")
    graded = implied_grades(rows.assign(complete=complete), curve, scale)
    later = graded[["firm_key", "date", "grade"]].set_axis(["firm_key", "until", "to"], axis=1)
    moves = graded[graded["complete"]].merge(later, how="left")
    failed = moves["default_date"] <= moves["until"]
    moves["to"] = moves["to"].fillna(NOT_SCORED).mask(failed, DEFAULTED)

    targets = [*_best_first(scale), DEFAULTED, NOT_SCORED]
    cells = pd.MultiIndex.from_product(
        [[grade for grade in targets if grade in set(moves["grade"])], targets],
        names=["from_grade", "to_grade"],
    )
    counts = moves.groupby(["grade", "to"]).size().reindex(cells, fill_value=0)
    table = counts.reset_index(name="firm_years")
    rank = {grade: place for place, grade in enumerate(targets, 1)}
    return table.assign(
        share=table["firm_years"] / table.groupby("from_grade")["firm_years"].transform("sum"),
        from_rank=table["from_grade"].map(rank),
        to_rank=table["to_grade"].map(rank),
    )


def disagreements(graded: pd.DataFrame, scale: Mapping[str, float], gap: int) -> pd.DataFrame:
    """The rows of `implied_grades` whose `internal_rating` is `gap` or more grades away.

    Adds `grades_worse`, positive where the market is the gloomier, and `finding`. A rating that
    is not on the scale cannot be compared, and is listed last.
    """
    rated = graded.dropna(subset="internal_rating")
    if rated.empty:
        raise StudyDeclined("No scored firm has an internal rating.")
    rank = {grade: place for place, grade in enumerate(_best_first(scale), 1)}
    worse = rated["grade_rank"] - rated["internal_rating"].map(rank).astype("float64")
    if worse.isna().all():
        raise StudyDeclined(
            f"No internal rating (such as {rated['internal_rating'].iloc[0]!r}) is a grade of the"
            " master scale. Set master_scale under [studies] to the bank's own."
        )
    finding = np.select(
        [worse > 0, worse < 0],
        ["market is worse", "market is better"],
        "rating is not on the scale",
    )
    listed = rated.assign(grades_worse=worse.astype("Int64"), finding=finding)[~(worse.abs() < gap)]
    return listed.sort_values(["grades_worse", "edf"], ascending=False, ignore_index=True)
