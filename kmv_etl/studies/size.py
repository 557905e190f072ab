"""The largest firms against the smallest."""

import numpy as np
import pandas as pd

from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.shared.panel import period_end, period_ends

LARGEST, SMALLEST = "largest", "smallest"
_MIN_FIRMS = 6


def size_members(panel: pd.DataFrame, firms: int) -> pd.DataFrame:
    """month (its last day), firm_key, group. Each month's groups date from the month end before.

    Takes month ends with `total_assets`, from the statement that each score used, all in one
    currency. A group never has more than a third of the firms.
    """
    rows = period_ends(panel)
    rows = rows[(rows["total_assets"] > 0) & (rows["date"] < rows["date"].max())]
    assets = rows.groupby("date")["total_assets"]
    count, rank = assets.transform("size"), assets.rank(method="first")
    each = np.minimum(firms, count // 3)
    members = pd.DataFrame(
        {
            "month": period_end(rows["date"] + np.timedelta64(1, "D"), "month"),
            "firm_key": rows["firm_key"],
            "group": np.where(rank <= each, SMALLEST, LARGEST),
        }
    )[(count >= _MIN_FIRMS) & ((rank <= each) | (rank > count - each))]
    if members.empty:
        raise StudyDeclined(
            f"Size groups need {_MIN_FIRMS} firms with a DD and total assets, over two months."
        )
    return members.sort_values(["month", "group", "firm_key"], ignore_index=True)


def with_size_group(panel: pd.DataFrame, members: pd.DataFrame) -> pd.DataFrame:
    """A panel of any frequency with `group`, which is missing while a firm is in neither."""
    dated = panel.assign(month=period_end(panel["date"], "month"))
    return dated.merge(members, on=["month", "firm_key"], how="left").drop(columns="month")


def size_groups(panel: pd.DataFrame, members: pd.DataFrame) -> pd.DataFrame:
    """date, group, firms, dd, dd_median, liability_ratio (the mean of liabilities / assets).

    Takes month ends with total_assets and total_liabilities, in one currency on each row.
    """
    rows = with_size_group(period_ends(panel), members)
    assets = rows["total_assets"].where(rows["total_assets"] > 0)
    return (
        rows.assign(ratio=rows["total_liabilities"] / assets)
        .groupby(["date", "group"], as_index=False)
        .agg(
            firms=("dd", "size"),
            dd=("dd", "mean"),
            dd_median=("dd", "median"),
            liability_ratio=("ratio", "mean"),
        )
    )
