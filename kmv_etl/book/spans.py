"""On which days each row of exposures holds, and which loans a whole book ends."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from kmv_etl.book import deliveries
from kmv_etl.book.deliveries import Delivery
from kmv_etl.domain.frames import EXPOSURE_SPAN, typed
from kmv_etl.domain.positions import position
from kmv_etl.domain.runs import END

#: An empty cell keeps the position's earlier value of these. Of the others, a lacking column does.
_NEVER_EMPTIED = ("counterparty_id", "firm_id", "facility_id", "currency")
_GIVEN = [
    *_NEVER_EMPTIED,
    *(
        "undrawn",
        "lgd",
        "originated_on",
        "maturity",
        "guarantor_id",
        "days_past_due",
        "interest_rate",
    ),
]


@dataclass
class Book:
    """Every position as it stands on the day that has been reached, a column to an array."""

    index: pd.Index
    cells: dict[str, np.ndarray]
    spans: list[dict[str, np.ndarray]] = field(default_factory=list)

    @property
    def live(self) -> np.ndarray:
        return (self.cells["amount"] > 0) | (self.cells["undrawn"] > 0)

    def begin(self, at: np.ndarray, day: pd.Timestamp) -> None:
        """Record these positions as they now stand."""
        self.cells["from_date"][at] = day
        live, first = self.live[at], self.cells["first_day"][at]
        self.cells["first_day"][at] = np.where(live & np.isnat(first), day.to_datetime64(), first)
        self.spans.append({name: cells[at] for name, cells in self.cells.items()})

    def part_twins(self, at: np.ndarray) -> None:
        """A firm's loan loses a counterparty that it gained, once that has a loan of its number."""
        gained = at[pd.notna(self.cells["counterparty_id"][at])]
        if len(gained := gained[self.index[gained].str.startswith("f")]):
            twin = self.index.get_indexer(position(self.frame(gained)))
            begun = np.isin(twin, at) | ((twin >= 0) & ~np.isnat(self.cells["from_date"][twin]))
            self.cells["counterparty_id"][gained[begun]] = np.nan

    def frame(self, at: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({name: cells[at] for name, cells in self.cells.items()})


def walk(
    opening: pd.DataFrame, rows: pd.DataFrame, delivered: list[Delivery], whole_books: set[str]
) -> pd.DataFrame:
    """The spans from `opening` on. Each delivery is given its `kind`, and any `question`.

    `opening` has the spans that hold on the day before the first of `rows`. Those are the facts in
    force, each with the `columns` and the `book` of its load.
    """
    index = pd.Index(pd.concat([opening["position"], rows["position"]]).unique())
    start = opening.set_index("position", drop=False).reindex(index).assign(position=index)
    book = Book(index, {name: start[name].to_numpy(copy=True) for name in EXPOSURE_SPAN})
    book.spans.append({name: opening[name].to_numpy() for name in EXPOSURE_SPAN})
    given = {name: rows[name].to_numpy() for name in (*_GIVEN, "exposure", "book")}
    columns = rows["columns"].astype("category")
    stated = {name: rows[name].notna().to_numpy() for name in _GIVEN}
    for name in set(_GIVEN) - set(_NEVER_EMPTIED):
        stated[name] = stated[name] | columns.str.contains(rf"\b{name}\b", na=False).to_numpy(bool)
    place, by_day = index.get_indexer(rows["position"]), rows.groupby("date").indices
    by_day = {pd.Timestamp(day): own for day, own in by_day.items()}
    for day in sorted({*by_day, *(one.date for one in delivered)}):
        today, was_live = [one for one in delivered if one.date == day], book.live
        before = book.cells["book"].copy() if today else book.cells["book"]
        if (own := by_day.get(day)) is not None:
            at = place[own]
            for name in _GIVEN:
                book.cells[name][at] = np.where(
                    stated[name][own], given[name][own], book.cells[name][at]
                )
            # A correction leaves a loan in the whole book that it came with.
            stays = pd.Index(book.cells["book"][at]).isin(whole_books)
            stays &= ~pd.Index(given["book"][own]).isin(whole_books)
            book.cells["book"][at] = np.where(stays, book.cells["book"][at], given["book"][own])
            book.cells["amount"][at], book.cells["omitted"][at] = given["exposure"][own], np.nan
            book.part_twins(at)
            book.begin(at, day)
        if today:
            _follow_renamed(book, before, was_live, whole_books - {one.book for one in today})
        for one in today:
            _deliver(book, one, was_live & (before == one.book))
    spans = pd.DataFrame({n: np.concatenate([one[n] for one in book.spans]) for n in EXPOSURE_SPAN})
    spans = typed(spans, EXPOSURE_SPAN)
    ends = spans.groupby("position", sort=False)["from_date"].shift(-1).fillna(pd.Timestamp(END))
    return spans.assign(to_date=ends)


def _follow_renamed(book: Book, before: np.ndarray, was_live: np.ndarray, absent: set[str]) -> None:
    """A book that comes under another name, as with a new pattern, takes its last loans.

    `before` has each loan's book of the day before, and is changed in place.
    """
    for name in sorted(absent):
        had = was_live & (before == name)
        moved = book.cells["book"][had & (book.cells["book"] != name)]
        if len(moved) and not deliveries.are_too_many(had.sum() - len(moved), had.sum()):
            before[had] = pd.Series(moved).mode()[0]


def _deliver(book: Book, delivery: Delivery, ours: np.ndarray) -> None:
    """Judge a delivery. A whole one ends those of its book's live loans that it leaves out."""
    given = (book.cells["from_date"] == delivery.date) | book.index.isin(delivery.gave)
    left_out = np.flatnonzero(ours & ~given)
    deliveries.judge(delivery, book.frame(left_out), int(ours.sum()))
    if delivery.kind == "whole" and len(left_out):
        book.cells["book"][left_out] = delivery.book
        book.cells["omitted"][left_out] = book.cells["amount"][left_out]
        book.cells["amount"][left_out] = book.cells["undrawn"][left_out] = 0
        book.cells["days_past_due"][left_out] = np.nan
        book.begin(left_out, delivery.date)
