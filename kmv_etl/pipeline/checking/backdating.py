"""Refuse a load with `--from` that would move more of the past than its author meant."""

import pandas as pd

from kmv_etl.book import terms
from kmv_etl.domain.datasets import DATASETS, FIRMS
from kmv_etl.domain.errors import InputError
from kmv_etl.reporting.wording import some_of
from kmv_etl.warehouse import facts
from kmv_etl.warehouse import terms as stored
from kmv_etl.warehouse.database import Transaction


def require_clear(tx: Transaction, loads: pd.DataFrame) -> None:
    """Each row must have a change to date, and must undo no later one."""
    for load in loads.dropna(subset="pinned_from").itertuples():
        dataset, day = DATASETS[load.dataset], pd.Timestamp(load.pinned_from)
        owner = dataset.stored_key[0]
        names = terms.OF_FIRMS if dataset is FIRMS else terms.OF_COUNTERPARTIES
        versions = stored.versions(tx, dataset, names, facts.NEWEST)
        if dataset is FIRMS:
            versions[owner] = versions[owner].map({v: k for k, v in facts.firm_keys(tx).items()})
        given = versions.loc[versions["load_id"] == load.Index, owner]
        versions = versions[versions[owner].isin(given)]
        earlier = versions[versions["load_id"] != load.Index]
        if new := sorted(set(given) - set(earlier[owner])):
            raise InputError(
                f"{load.source}: {some_of(new)} is not among the {dataset.name}. Correct the id "
                "or, if it is new, load it without --from first."
            )
        before, after = (
            terms.changes(terms.over_time(rows, owner, names), owner, names)
            for rows in (earlier, versions)
        )
        moved = pd.concat([before, after]).drop_duplicates(keep=False)
        if idle := sorted(set(given) - set(moved[owner])):
            raise InputError(
                f"{load.source}: nothing would change from {day:%Y-%m-%d} for {some_of(idle)}. "
                "With --from, give only the rows that changed on that day. If a change is dated "
                "too early, first retract the load that dated it."
            )
        newest = after.drop_duplicates([owner, "name"], keep="last").drop(columns="from_date")
        lost = before[before["from_date"] > day].merge(after, how="left_anti")
        for one in lost.merge(newest, how="left_anti").head(1).to_dict("records"):
            own = earlier[earlier[owner] == one[owner]]
            gave = own["columns"].str.contains(rf"\b{one['name']}\b", na=True)
            gave &= own[one["name"]].map(str, na_action="ignore").fillna("") == one["value"]
            raise InputError(
                f"{load.source}: {one[owner]} has {one['name']} {one['value'] or 'empty'} from "
                f"{one['from_date']:%Y-%m-%d}, and a change from {day:%Y-%m-%d} would undo that. "
                "Leave out the column if it did not change then. Otherwise retract load "
                f"{some_of([str(n) for n in own.loc[gave, 'load_id']])} and, if that change was "
                "right, load it again after this one."
            )
