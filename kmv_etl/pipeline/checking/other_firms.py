"""A file of a whole exchange is mostly about firms that the bank does not lend to.

Their rows are set aside under one finding, and come back if a firm is added. A few rows of unknown
firms are more likely slips, and go to quarantine one by one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from kmv_etl.domain.batch import QUARANTINE, RETURNED, Batch, Finding
from kmv_etl.domain.datasets import DATASETS, FIRMS, PRICES, Dataset
from kmv_etl.pipeline.job import StepContext
from kmv_etl.quality.limits import TEXT_CHARACTERS
from kmv_etl.warehouse import findings, set_aside, staging

FEW_FIRMS, FEW_ROWS = 5, 1000
_NAMED = 5

Group = tuple[pd.DataFrame, dict[int, set[str]]]


@dataclass
class _Sorter:
    context: StepContext
    dataset: Dataset
    loads: pd.DataFrame
    known: pd.Index
    with_known: set[int] = field(default_factory=set)
    with_others: set[int] = field(default_factory=set)

    def groups(self, load_ids: pd.Index) -> Iterator[Group]:
        tx, run_id = self.context.tx, self.context.run.run_id
        for rows, columns in staging.groups(tx, run_id, self.dataset.name):
            only_these = set(columns) <= set(load_ids)
            yield rows if only_these else rows[rows["load_id"].isin(load_ids)], columns

    def others(self, rows: pd.DataFrame) -> pd.Series:
        unknown = ~rows["firm_id"].isin(self.known)
        if not unknown.any():
            return unknown
        # The gate says what is wrong with a code that is missing, too long or one of ours mistyped.
        mistyped = rows["firm_id"].str.upper().str.rstrip(".").isin(self.known.str.upper())
        return unknown & ~mistyped & (rows["firm_id"].str.len() <= TEXT_CHARACTERS)

    def stays_aside(self, load_ids: list[int], firms: pd.DataFrame) -> bool:
        """With no known firm at all, it is the codes that are wrong."""
        any_known = bool(self.with_known & set(load_ids))
        if set_aside.has_earlier(self.context.tx, self.dataset.name, min(load_ids)):
            # A day's statements or splits of a whole market may well have none of ours.
            return any_known or self.dataset is not PRICES
        return any_known and (len(firms) > FEW_FIRMS or firms["row_count"].sum() > FEW_ROWS)


def to_check(
    context: StepContext, dataset: Dataset, loads: pd.DataFrame, known: pd.Index
) -> Iterator[Group]:
    """Yield the staged rows of `loads` in groups of firms, but for those that are set aside."""
    tx, sorter = context.tx, _Sorter(context, dataset, loads, known)
    if not dataset.per_firm or dataset is FIRMS:
        yield from sorter.groups(loads.index)
        return
    for rows, columns in sorter.groups(loads.index):
        if (others := sorter.others(rows)).any():
            set_aside.put(tx, dataset, rows[others], columns)
            sorter.with_others.update(rows.loc[others, "load_id"].unique())
            rows = rows[~others]
        sorter.with_known.update(rows.loc[rows["firm_id"].isin(known), "load_id"].unique())
        if len(rows):
            yield rows, columns
    for _, own in loads.groupby("origin"):
        if not sorter.with_others & set(ids := own.index.tolist()):
            continue
        firms = set_aside.firms_of(tx, dataset.name, ids)
        if sorter.stays_aside(ids, firms):
            sources = own.loc[own.index.isin(sorter.with_others), "source"]
            _report(context, dataset, firms[firms["new"]], sources.iloc[0])
            set_aside.drop_replaced(tx, ids)
            continue
        set_aside.drop(tx, ids)
        for rows, columns in sorter.groups(own.index):
            if (others := sorter.others(rows)).any():
                yield rows[others], columns


def stage_due(context: StepContext) -> None:
    """Stage what was set aside for firms that now exist, as one new load for each old one."""
    tx, run_id = context.tx, context.run.run_id
    for (name, old, source), due in set_aside.due(tx).groupby(["dataset", "load_id", "source"]):
        new = staging.begin_load(tx, run_id, name, QUARANTINE, source + RETURNED, None, int(old))
        for rows in set_aside.take(tx, DATASETS[name], int(old), due["firm_id"].tolist()):
            staging.put(tx, run_id, new, Batch(name, source, rows))


def _report(context: StepContext, dataset: Dataset, firms: pd.DataFrame, source: str) -> None:
    if firms.empty:
        return
    named = ", ".join(firms.index[:_NAMED]) + (", ..." if len(firms) > _NAMED else "")
    detail = (
        f"{len(firms):,} codes in {firms['row_count'].sum():,} rows are not among the firms: "
        f"{named}. Their rows are set aside, now and later, and are loaded if the firm is added"
    )
    finding = Finding(dataset.name, "unknown_firms", "flagged", detail)
    findings.record(context.tx, context.run.run_id, findings.as_frame([finding], source))
