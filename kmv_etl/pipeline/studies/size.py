"""The largest firms against the smallest."""

import numpy as np
import pandas as pd

from kmv_etl.domain.units import major_unit
from kmv_etl.model.rates import exchange_rate
from kmv_etl.model.timeline import day_numbers
from kmv_etl.pipeline.studies.evidence import Evidence
from kmv_etl.pipeline.studies.study import Study, Tables
from kmv_etl.reporting.study_charts import portfolio
from kmv_etl.studies.shared.declined import StudyDeclined
from kmv_etl.studies.size import size_groups, size_members


def sized(evidence: Evidence, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Month ends with the balance sheet that was known then, and each month's groups."""
    rows = evidence.month_ends()[["firm_key", "date", "dd"]]
    sheets = evidence.statements_used(rows, ["total_assets", "total_liabilities", "currency"])
    quoted = rows["firm_key"].map(evidence.firms.set_index("firm_key")["currency"])
    stated = sheets["currency"].fillna(quoted)
    major = stated.map({name: major_unit(name)[0] for name in stated.unique()})
    rows = rows.join(sheets)
    common, fx = major.mode().iloc[0], evidence.facts("fx")
    rate = np.ones(len(rows))
    for currency in sorted(set(major.unique()) - {common}):
        own = (major == currency).to_numpy()
        rate[own] = exchange_rate(fx, currency, common, day_numbers(rows.loc[own, "date"]))
        if np.isnan(rate[own]).all():
            raise StudyDeclined(
                f"Sizes in {currency} and {common} cannot be compared without exchange rates."
            )
    converted = rows.assign(total_assets=rows["total_assets"] * rate)
    if unsized := int(converted["total_assets"].isna().sum()):
        notes.append(
            f"{unsized:,} of {len(rows):,} firm-months have no total assets in {common}, and join "
            "no size group."
        )
    return rows, size_members(converted, evidence.settings.studies.size_group_firms)


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    rows, members = sized(evidence, notes)
    return {
        "size_groups": size_groups(rows, members).rename(columns={"group": "size_group"}),
        "size_members": evidence.named(members).rename(columns={"group": "size_group"}),
    }


def _present(views: Tables) -> Tables:
    rows = views["size_groups"].sort_values("date")
    years = rows.groupby([rows["date"].dt.year.astype(str), "size_group"])
    wide = years[["dd", "liability_ratio"]].mean().unstack()
    words = {"dd": "DD", "liability_ratio": "Liabilities / assets"}
    wide.columns = [f"{words[figure]}, {group}" for figure, group in wide.columns]
    caption = f"Yearly means, with up to {rows['firms'].max()} firms in a group"
    return {caption: wide.rename_axis("Year").reset_index()}


STUDY = Study(
    "size",
    "The largest against the smallest",
    "Each month's groups are formed on the total assets that were known at the month end before.",
    ("size_groups", "size_members"),
    _compute,
    _present,
    portfolio.size,
)
