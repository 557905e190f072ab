"""A scenario's breaches and losses, summed by sector."""

import pandas as pd

from kmv_etl.model.moments import with_all_sectors


def with_breaches(stressed: pd.DataFrame) -> pd.DataFrame:
    """Adds breach and breach_stressed: whether DD is below the firm's `threshold`."""
    return stressed.assign(
        breach=stressed["dd"] < stressed["threshold"],
        breach_stressed=stressed["dd_stressed"] < stressed["threshold"],
    )


def stress_summary(stressed: pd.DataFrame) -> pd.DataFrame:
    """By sector (`All` too): firms, mean dd and dd_stressed, breaches and breaches_stressed, and
    the sums of exposure and expected losses where `stressed` has them.

    Takes `with_breaches`. Exposures are summed as they are, so they must be in one currency.
    """
    rows = stressed.rename(columns={"breach": "breaches", "breach_stressed": "breaches_stressed"})
    sums = ["breaches", "breaches_stressed", "exposure", "expected_loss", "expected_loss_stressed"]
    sectors = with_all_sectors(rows).groupby("sector")
    table = sectors.agg(
        firms=("dd", "size"), dd=("dd", "mean"), dd_stressed=("dd_stressed", "mean")
    )
    return table.join(
        sectors[[name for name in sums if name in rows]].sum(min_count=1)
    ).reset_index()
