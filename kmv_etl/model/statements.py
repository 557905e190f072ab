"""Which statement was known when, and the default point that it gives."""

import numpy as np
import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.model.timeline import NEVER, day_numbers, floats

#: A statement whose period ended longer ago than this gives no score.
STALE_DAYS = 550

_PERIOD = ["firm_key", "period"]


def versions(statements: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """Return the versions that are ever used, in the order in which they became known."""
    period, published = (day_numbers(statements[name]) for name in ("period_end", "published_on"))
    dated = published != NEVER
    assumed = period + profile.statement_lag_days
    rows = pd.DataFrame(
        {
            "firm_key": statements["firm_key"].to_numpy(np.int64),
            "period": period,
            "known": np.where(dated, published, assumed),
            "load_id": statements["load_id"].to_numpy(np.int64),
            "dated": dated,
        }
    ).sort_values([*_PERIOD, "load_id", "known"])
    original = rows.groupby(_PERIOD)["known"].transform("first")
    rows["known"] = rows["known"].where(rows["dated"], original)

    # A real date, loaded later, replaces a guessed date that is no earlier.
    rows = rows.sort_values([*_PERIOD, "load_id", "dated"], ascending=False)
    rows["real"] = rows["known"].where(rows["dated"], np.inf)
    rows = rows[rows["dated"] | (rows.groupby(_PERIOD)["real"].cummin() > rows["known"])]

    rows = rows.sort_values([*_PERIOD, "known", "load_id", "dated"])
    if not profile.use_published_on:
        rows["known"] = rows["period"] + profile.statement_lag_days
    rows = rows.drop_duplicates([*_PERIOD, "known"], keep="last")
    rows = rows.sort_values(["firm_key", "known", "period"])
    return statements.iloc[rows.index].assign(
        period=rows["period"].to_numpy(), known=rows["known"].to_numpy()
    )


def in_force(known: pd.DataFrame) -> pd.DataFrame:
    """Drop the versions that came out when a later period was already known."""
    newest = known.groupby("firm_key")["period"].cummax()
    return known[known["period"].to_numpy() == newest.to_numpy()]


def default_point(
    statements: pd.DataFrame, is_financial: np.ndarray, profile: Profile
) -> np.ndarray:
    total = floats(statements["total_liabilities"])
    if profile.default_point == "total_liabilities":
        return total
    if profile.default_point == "debt":
        short, long = floats(statements["short_term_debt"]), floats(statements["long_term_debt"])
        other = np.maximum(total - short - long, 0)
        point = short + profile.long_term_weight * long + profile.other_weight * other
    else:
        current = floats(statements["current_liabilities"])
        long = floats(statements["long_term_liabilities"])
        point = current + profile.long_term_weight * np.where(np.isnan(long), total - current, long)
    return np.where(is_financial | np.isnan(point), total, point)
