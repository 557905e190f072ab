"""Who is told: the counterparty's officer, else the firm's, the sector's or the fallback."""

from collections.abc import Mapping

import pandas as pd

from kmv_etl.domain.addresses import addresses
from kmv_etl.domain.frames import ROUTE, typed

#: Stands for an address while there is no fallback. Such mail waits until there is one.
NOBODY = ""
_READ = ["firm_key", "firm_id", "name", "sector", "officer_email", "exposure", "edf_from"]


def route(
    firms: pd.DataFrame,
    counterparties: pd.DataFrame,
    by_sector: Mapping[str, str],
    fallback: str | None,
    handed_to: Mapping[int, str] | None = None,
) -> pd.DataFrame:
    """Who gets the mail about each firm, and for which counterparty if one is the reason.

    A firm's own officer hears of it even if each of its borrowers has another. A counterparty
    whose parent is not among `firms` has no firm_key. A firm that takes its parent's EDF counts
    as a borrower of that parent too, its `heir`, and so do its counterparties. Whoever an alert was
    `handed_to` is told too.
    """
    last_resort = addresses(fallback) or [NOBODY]
    rows: list[tuple[str, int | None, str | None, float, bool]] = []
    parents: dict[str, tuple[int | None, list[str]]] = {}
    lent = counterparties.groupby("firm_id")["exposure"].sum().to_dict()
    heirs = []
    for firm in firms.reindex(columns=_READ).fillna({"officer_email": ""}).itertuples():
        own = addresses(firm.officer_email)
        officers = own or addresses(by_sector.get(firm.sector)) or last_resort
        parents[firm.firm_id] = firm.firm_key, officers
        if own or firm.firm_id not in lent or firm.exposure > lent[firm.firm_id] + 0.5:
            rows += [(officer, firm.firm_key, None, firm.exposure, False) for officer in officers]
        if handed_to and firm.firm_key in handed_to:
            rows.append((handed_to[firm.firm_key], firm.firm_key, None, firm.exposure, False))
        if isinstance(firm.edf_from, str):
            heirs += [(officer, firm) for officer in officers]
    for officer, firm in heirs:
        if firm.edf_from in parents:
            rows.append((officer, parents[firm.edf_from][0], firm.name, firm.exposure, True))
    taken = {firm.firm_id: firm.edf_from for _, firm in heirs}
    for borrower in counterparties.fillna({"officer_email": ""}).itertuples():
        key, inherited = parents.get(borrower.firm_id, (None, last_resort))
        officers = addresses(borrower.officer_email) or inherited
        rows += [(officer, key, borrower.name, borrower.exposure, False) for officer in officers]
        if (source := taken.get(borrower.firm_id)) in parents:
            rows += [
                (officer, parents[source][0], borrower.name, borrower.exposure, True)
                for officer in officers
                if officer not in inherited
            ]
    return typed(pd.DataFrame(rows, columns=list(ROUTE)), ROUTE)


def as_seen_by(desk: pd.DataFrame, firms: pd.DataFrame) -> pd.DataFrame:
    """`firms`, by firm_key, with one officer's own `exposure`, and the whole `bank_exposure`.

    `desk` is that officer's routes. The officer of a firm itself answers for all of it.
    """
    whole = desk.loc[desk["counterparty"].isna(), "firm_key"]
    lent = desk[~desk["firm_key"].isin(whole)].groupby("firm_key")["exposure"].sum()
    own = firms.index.to_series().map(lent).astype("float64").fillna(firms["exposure"])
    heirs = desk[desk["heir"] & ~desk["firm_key"].isin(whole)].groupby("firm_key")["exposure"].sum()
    return firms.assign(exposure=own, bank_exposure=firms["exposure"].add(heirs, fill_value=0))
