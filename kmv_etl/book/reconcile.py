"""Reconcile a delivery with the last, and find the slips that the difference shows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from kmv_etl.domain.positions import borrower, in_words
from kmv_etl.reporting.wording import count, money, some_of

CHECKS = ("loan_jump", "book_jump", "past_maturity", "doubled_borrower", "owner_conflict")
#: A loan that grows so many times over is suspect, if it then stands out in the book.
_LOAN_JUMP = 5
#: A move within this factor of 100, 1,000 or more is a slip of the unit, whatever the loan's size.
_NEAR = 1.25
#: A book may change by this factor, and by a little more for each large loan that it has.
_BOOK_JUMP = 1.3
#: A loan may take this long to leave the books.
_GRACE = pd.Timedelta(days=10)


def side_by_side(opening: pd.DataFrame, closing: pd.DataFrame) -> pd.DataFrame:
    """The closing spans, with the opening's amounts and currency as `_then`."""
    then = opening.set_index("position")[["amount", "undrawn", "currency"]].add_suffix("_then")
    both = closing.join(then, "position").fillna(
        {"amount_then": 0, "undrawn_then": 0, "undrawn": 0}
    )
    both = both.fillna({"currency": "", "currency_then": ""})
    was, is_ = (both[f"amount{when}"] + both[f"undrawn{when}"] > 0 for when in ("_then", ""))
    return both.assign(was=was, is_=is_)[was | is_]


def balances(both: pd.DataFrame) -> pd.DataFrame:
    """By currency. A loan that has changed its own ends in one, and is new in the other."""
    kept = both["was"] & both["is_"] & (both["currency"] == both["currency_then"])
    then, now, change = both[both["was"]], both[both["is_"]], both["amount"] - both["amount_then"]
    sums = {
        "opening": then["amount_then"].groupby(then["currency_then"]),
        "new": now["amount"][~kept].groupby(now["currency"]),
        "ended": then["amount_then"][~kept].groupby(then["currency_then"]),
        "changed": change[kept & (change != 0)].groupby(both["currency"]),
        "closing": now["amount"].groupby(now["currency"]),
    }
    counts = {f"{name}_positions": sums[name].size() for name in ("new", "ended", "changed")}
    counts["positions"] = sums["closing"].size()
    table = pd.DataFrame({name: one.sum() for name, one in sums.items()} | counts).fillna(0)
    return table.astype(dict.fromkeys(counts, int)).rename_axis("currency").reset_index()


def slips(
    both: pd.DataFrame, day: pd.Timestamp, rates: pd.Series, currency: str | None
) -> Iterator[tuple[str, str]]:
    """Each check that fails, with its words. `rates` convert to `currency`, on one day for both."""
    rates = pd.concat([rates, pd.Series({"": 1.0})])
    then, now = (
        (both[f"amount{when}"] + both[f"undrawn{when}"]) * both[f"currency{when}"].map(rates)
        for when in ("_then", "")
    )
    both = both.assign(then=then.astype(float), now=now.astype(float))
    found = {
        "loan_jump": _loan_jumps(both),
        "book_jump": _book_jump(both, currency),
        "past_maturity": _past_maturity(both, day),
        "doubled_borrower": _doubled(both),
        "owner_conflict": _shared_numbers(both),
    }
    return ((check, words) for check, words in found.items() if words)


def _loan_jumps(both: pd.DataFrame) -> str | None:
    size, before = both["amount"] + both["undrawn"], both["amount_then"] + both["undrawn_then"]
    same = both["currency"] == both["currency_then"]
    kept = both["was"] & both["is_"]
    ratio = (size / before).where(same, both["now"] / both["then"]).where(kept)
    power = np.log10(ratio.astype(float))
    round_ = (power.abs().round() >= 2) & ((power - power.round()).abs() < np.log10(_NEAR))
    # An overdraft swings widely, so a swing counts only in a loan that stood above the smallest.
    large = np.fmax(both["now"], both["then"]) >= both.loc[both["was"], "then"].quantile(0.1)
    largest = float(both["then"].max())
    grown = (ratio >= _LOAN_JUMP) & ~(both["now"] <= largest)
    switched = kept & ~same & ~ratio.between(1 / _NEAR, _NEAR)
    giant = ~both["was"] & (both["now"] > _LOAN_JUMP * largest) & (largest > 0)
    odd = both[(round_ & (large | both["now"].isna())) | grown | switched | giant]
    if odd.empty:
        return None
    odd = odd.assign(by=(odd["now"] - odd["then"]).abs()).sort_values("by", ascending=False)
    moves = [
        f"{name} from {money(before[at], row.currency_then or None)} to "
        f"{money(size[at], row.currency or None)}"
        for (at, row), name in zip(odd.head(5).iterrows(), in_words(odd.head(5)), strict=True)
    ]
    more = f" and {len(odd) - 5:,} more" * (len(odd) > 5)
    return (
        f"{count(len(odd), 'loan')} moved as if the unit or currency were wrong: "
        f"{', '.join(moves)}{more}"
    )


def _book_jump(both: pd.DataFrame, currency: str | None) -> str | None:
    then, now = both["then"].sum(), both["now"].sum()
    if not then:
        return None
    # One loan more or less is much in a book of few.
    limit = _BOOK_JUMP + 2 * ((both["then"] / then) ** 2).sum()
    if 1 / limit <= now / then <= limit:
        return None
    return (
        f"the book went from {money(then, currency)} to {money(now, currency)}, undrawn amounts "
        "included"
    )


def _past_maturity(both: pd.DataFrame, day: pd.Timestamp) -> str | None:
    """A loan in arrears is known to be overdue."""
    due = both[
        (both["amount"] > 0) & (both["maturity"] < day - _GRACE) & ~(both["days_past_due"] > 0)
    ]
    if due.empty:
        return None
    return (
        f"{count(len(due), 'loan')} still count past maturity, with no arrears: "
        f"{some_of(sorted(in_words(due)))}"
    )


def _doubled(both: pd.DataFrame) -> str | None:
    """A borrower's total beside its facilities, or a new loan like one which stood still."""
    live = both[both["is_"]]
    who, whole = borrower(live), live["facility_id"].isna()
    twice = who.isin(who[whole]) & who.isin(who[~whole]) & ~live["was"]
    firm = live["firm_id"].fillna(who)
    still = live["was"] & (live["from_date"] < live["from_date"].max())
    for names, able in ((["currency", "amount"], live["amount"] > 0), (["facility_id"], ~whole)):
        cells = live[names].assign(firm=firm)
        alike = (
            cells[able & ~live["was"]].reset_index().merge(cells[able & still].drop_duplicates())
        )
        twice |= live.index.isin(alike["index"])
    if not twice.any():
        return None
    names = sorted(who[twice].str[1:].unique())
    return (
        "these borrowers may count twice, as a new position stands beside the one that it "
        f"repeats: {some_of(names)}"
    )


def _shared_numbers(both: pd.DataFrame) -> str | None:
    """Where no borrowers shared a facility's number, two that do now have the same loan."""
    then, now = (both.loc[both[when], "facility_id"].dropna() for when in ("was", "is_"))
    shared = now[now.duplicated() & now.isin(then)]
    if shared.empty or then.duplicated().any() or len(then) < 2:
        return None
    return f"these facilities are now under two borrowers: {some_of(sorted(shared.unique()))}"
