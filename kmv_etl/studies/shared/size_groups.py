"""Which firms are among the largest and the smallest in each month."""

import numpy as np
import pandas as pd

from kmv_etl.domain.errors import DeclinedError
from kmv_etl.domain.units import major_unit
from kmv_etl.model.rates import by_pair, exchange_rate
from kmv_etl.model.timeline import day_numbers
from kmv_etl.studies.shared.inputs import StudyInputs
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
    per_group = np.minimum(firms, count // 3)
    members = pd.DataFrame(
        {
            "month": period_end(rows["date"] + np.timedelta64(1, "D"), "month"),
            "firm_key": rows["firm_key"],
            "group": np.where(rank <= per_group, SMALLEST, LARGEST),
        }
    )[(count >= _MIN_FIRMS) & ((rank <= per_group) | (rank > count - per_group))]
    if members.empty:
        raise DeclinedError(
            f"Size groups need {_MIN_FIRMS} firms with a DD and total assets, over two months."
        )
    return members.sort_values(["month", "group", "firm_key"], ignore_index=True)


def with_size_group(panel: pd.DataFrame, members: pd.DataFrame) -> pd.DataFrame:
    """A panel of any frequency with `group`, which is missing while a firm is in neither."""
    dated = panel.assign(month=period_end(panel["date"], "month"))
    return dated.merge(members, on=["month", "firm_key"], how="left").drop(columns="month")


def read_size_groups(inputs: StudyInputs, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return month ends with the balance sheet known then, and their `size_members`."""
    rows = inputs.month_ends()[["firm_key", "date", "dd"]]
    sheets = inputs.statements_used(rows, ["total_assets", "total_liabilities", "currency"])
    quoted = rows["firm_key"].map(inputs.firms.set_index("firm_key")["currency"])
    stated = sheets["currency"].fillna(quoted)
    major = stated.map({name: major_unit(name)[0] for name in stated.unique()})
    rows = rows.join(sheets)
    common, fx = major.mode().iloc[0], inputs.facts("fx")
    rate = np.ones(len(rows))
    for currency in sorted(set(major.unique()) - {common}):
        own = (major == currency).to_numpy()
        rate[own] = exchange_rate(by_pair(fx), currency, common, day_numbers(rows.loc[own, "date"]))
        if np.isnan(rate[own]).all():
            raise DeclinedError(
                f"Sizes in {currency} and {common} cannot be compared without exchange rates."
            )
    converted = rows.assign(total_assets=rows["total_assets"] * rate)
    if unsized := int(converted["total_assets"].isna().sum()):
        notes.append(
            f"{unsized:,} of {len(rows):,} firm-months have no total assets in {common}, and join "
            "no size group."
        )
    return rows, size_members(converted, inputs.settings.studies.size_group_firms)
