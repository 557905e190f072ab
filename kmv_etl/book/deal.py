"""What one more loan does to the whole book: to its tail, and to its limits."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kmv_etl.book import stress
from kmv_etl.credit.loss import tail
from kmv_etl.warehouse import alerts, book
from kmv_etl.warehouse.database import Transaction


@dataclass(frozen=True)
class Headroom:
    """A limit, in the reporting currency. The figures are None if it has no exchange rate."""

    scope: str
    name: str
    label: str
    amount: float | None
    headroom: float | None
    headroom_then: float | None


@dataclass(frozen=True)
class Book:
    positions: pd.DataFrame
    #: Every firm's row of the watch list, by firm_id.
    firms: pd.DataFrame
    limits: pd.DataFrame
    terms: book.Terms
    correlation: float | None

    def limits_on(self, firm_id: str | None) -> pd.Series:
        return self.limits["members"].map(lambda members: firm_id in members).astype(bool)

    def headroom(self, under: pd.Series, loan: float) -> list[Headroom]:
        """The limit with the least comes first."""
        rows = self.limits.loc[under, ["scope", "name", "label", "amount", "headroom"]]
        rows = rows.assign(headroom_then=rows["headroom"] - loan).astype(object)
        return [Headroom(*row) for row in rows.where(rows.notna(), None).to_numpy()]

    def added_tail_loss(
        self, group_of: str | None, edf: float, loan: float, lgd: float, moved: pd.Series
    ) -> float:
        """The rise in the shortfall. The loan fails with the group of a firm, or alone.

        `moved` has, by firm_id, the EDFs that change with it.
        """
        after, groups = stress.positions_at(self.positions, moved), self.firms["group_id"]
        after = after.assign(edf=after["edf_stressed"], loss_edf=after["loss_edf_stressed"])
        # With no firm it is like a counterparty, and no counterparty has an empty id.
        new = {"firm_id": group_of, "group_id": groups.get(group_of, ""), "lgd": lgd}
        new |= {"edf": edf, "loss_edf": edf, "ead": np.nan_to_num(loan)}
        after = pd.concat([after, pd.DataFrame([new])], ignore_index=True)
        # An EDF that reaches 100% is the worst of losses, and must not leave the tail as a default.
        alive = ~(self.positions["loss_edf"].reindex(after.index) == 1)
        for name in ("edf", "loss_edf"):
            after[name] = after[name].mask(alive, after[name].clip(upper=1 - 1e-9))
        return tail.added_shortfall(
            stress.tail_risks(self.positions, groups),
            stress.tail_risks(after, groups),
            self.correlation,
        )


def read_book(
    tx: Transaction, run_id: int, day: dt.date, limits: pd.DataFrame, correlation: float | None
) -> Book:
    return Book(
        book.positions(tx, run_id, day),
        alerts.every_firm(tx, run_id, day).set_index("firm_id"),
        limits,
        book.terms(tx, run_id),
        correlation,
    )
