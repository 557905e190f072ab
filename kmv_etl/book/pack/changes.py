"""The pack's tables on what changed since the close before."""

import pandas as pd

from kmv_etl.book.pack.table import Kind, Table
from kmv_etl.book.pack.totals import IN_DEFAULT, NO_SCORE, grade_names
from kmv_etl.credit.loss.change import PARTS
from kmv_etl.domain.closes import Close
from kmv_etl.reporting.rounding import to_cents, total

_RISES, _FALLS = 8, 4


def causes(then: pd.DataFrame, now: pd.DataFrame, parts: pd.DataFrame, since: str) -> Table:
    first, last = (total(book["expected_loss"]) for book in (then, now))
    amounts = to_cents(parts["amount"], last - first)
    rows = pd.DataFrame(
        {
            "name": [f"At the end of {since}", *parts["part"].map(PARTS), "At this close"],
            "amount": [first, *amounts, last],
            "bar": [None, *amounts / (amounts.abs().max() or 1), None],
        }
    )
    return Table(
        "Why expected loss changed",
        rows,
        {"name": ("Cause", "text"), "bar": ("", "bar"), "amount": ("Expected loss", "money")},
        "One cause is applied at a time, in this order, so the parts sum to the change.",
        totalled=True,
    )


def since_version(differences: pd.DataFrame, version: int) -> Table:
    return Table(
        f"What differs from version {version}",
        differences,
        {
            "name": ("Borrower", "text"),
            "facility_id": ("Facility", "text"),
            "what": ("What differs", "text"),
            "exposure_then": ("Exposure then", "money"),
            "exposure_now": ("Exposure now", "money"),
            "change": ("Change in expected loss", "money"),
        },
        if_empty="No position differs.",
        on_page=_RISES + _FALLS,
    )


def by_borrower(then: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    def summed(book: pd.DataFrame) -> pd.DataFrame:
        who = ("c" + book["counterparty_id"]).fillna("f" + book["firm_id"])
        groups = book.assign(grade=grade_names(book["grade"])).groupby(who)
        sums = groups[["exposure", "expected_loss"]].sum()
        return groups[["name", "edf", "grade"]].first().join(sums)

    both = summed(now).join(summed(then).add_suffix("_then"), how="outer")
    change = both["expected_loss"].fillna(0) - both["expected_loss_then"].fillna(0)
    return both.assign(name=both["name"].fillna(both["name_then"]), change=change.round(2))


def movers(borrowers: pd.DataFrame) -> Table:
    rows = borrowers.sort_values("change", ascending=False, kind="stable")
    return Table(
        "The largest movers",
        pd.concat([rows[rows["change"] > 0].head(_RISES), rows[rows["change"] < 0].tail(_FALLS)]),
        {
            "name": ("Borrower", "text"),
            "edf_then": ("EDF used then", "share"),
            "edf": ("EDF used now", "share"),
            "exposure_then": ("Exposure then", "money"),
            "exposure": ("Exposure now", "money"),
            "change": ("Change in expected loss", "money"),
        },
        if_empty="No borrower's expected loss moved.",
    )


def migration(borrowers: pd.DataFrame, before: Close, close: Close) -> Table:
    then, now = borrowers["grade_then"].fillna("New"), borrowers["grade"].fillna("Repaid")
    counts = pd.crosstab(then, now)

    def in_order(scale: list[str], last: str, used: pd.Index) -> list[str]:
        names = dict.fromkeys([*scale, IN_DEFAULT, NO_SCORE, last])
        return [name for name in names if name in used]

    starts = in_order(before.grades, "New", counts.index)
    ends = in_order(close.grades, "Repaid", counts.columns)
    counts = counts.loc[starts, ends]
    rows = counts.where(counts > 0).add_prefix("to ").assign(start=starts)
    columns: dict[str, tuple[str, Kind]] = {"start": ("Grade then", "text")}
    columns |= {f"to {name}": (name, "count") for name in ends}
    note = "Each cell counts the borrowers that went from its row's grade to its column's."
    if before.grades == close.grades:
        rank = {name: place for place, name in enumerate([*close.grades, IN_DEFAULT])}
        steps = now.map(rank).astype(float) - then.map(rank).astype(float)
        note += f" Worse: {(steps > 0).sum():,}. Better: {(steps < 0).sum():,}."
    else:
        note += " The master scale has changed in between."
    return Table("Migration", rows, columns, note, "Both books are empty.")
