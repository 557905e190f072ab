"""What the pack says, and in which order. It reads only what the close froze."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from kmv_etl.book.pack import changes, totals
from kmv_etl.book.pack.table import Table
from kmv_etl.domain.closes import Close, Frozen
from kmv_etl.reporting.rounding import total
from kmv_etl.reporting.wording import count, money, percent


@dataclass(frozen=True)
class Pack:
    close: Close
    title: str
    #: What it found, and what the reader must know before the figures.
    lead: list[str]
    notices: list[str]
    tables: list[Table]
    #: What the figures rest on.
    basis: list[str]
    positions: pd.DataFrame


def make(
    close: Close, frozen: Frozen, before: tuple[Close, pd.DataFrame] | None, simulated: bool
) -> Pack:
    everything = frozen.position
    book, lacking = _counted(everything), everything[everything["exposure"].isna()]
    tables, lead = [totals.by_coverage(book)], [_standing(book, close)]
    moves = []
    if before:
        since, then = f"{before[0].month_end:%B %Y}", _counted(before[1])
        since += f" (version {before[0].version})" * (before[0].version > 1)
        tables.append(changes.causes(then, book, frozen.change, since))
        lead.append(_change(tables[-1].rows, since, close))
        borrowers = changes.by_borrower(*(_lent(rows) for rows in (before[1], everything)))
        moves = [changes.movers(borrowers), changes.migration(borrowers, before[0], close)]
    else:
        lead.append("There is no earlier close in the same currency to compare it with.")
    tables += [
        totals.by_grade(book, close),
        totals.summed("By sector", "Sector", book, book["sector"]),
        totals.summed("By country", "Country", book, book["country"].fillna("Not given")),
        totals.largest_groups(book),
        *moves,
        totals.stress(book, frozen.stress),
        totals.overrides(book),
        totals.open_alerts(book, frozen.alert),
        totals.without_score(book),
        totals.staging(book, close),
    ]
    tables += [
        one for one in (totals.unconverted(lacking), totals.rates(book, close)) if len(one.rows)
    ]
    notices = ["Simulated data. No firm or figure here is real."] * simulated
    return Pack(
        close,
        f"Credit committee pack, {close.month_end:%B %Y}",
        lead,
        notices + _notices(book, lacking, close),
        tables,
        _basis(book, close),
        everything,
    )


def _lent(positions: pd.DataFrame) -> pd.DataFrame:
    return positions[positions["amount"] > 0]


def _counted(positions: pd.DataFrame) -> pd.DataFrame:
    return _lent(positions).dropna(subset="exposure")


def _standing(book: pd.DataFrame, close: Close) -> str:
    if book.empty:
        return "The book has no exposure that can be added up."
    whole, loss, code = (
        total(book["exposure"]),
        total(book["expected_loss"]),
        close.reporting_currency,
    )
    words = (
        f"Expected loss is {money(loss, code)}, or {percent(loss / (whole or 1))} of a book of "
        f"{money(whole, code)}."
    )
    if failed := total(book.loc[book["coverage"] == "defaulted", "expected_loss"]):
        words += f" Of that loss, {money(failed, code)} is on loans that are in default."
    return words


def _change(causes: pd.DataFrame, since: str, close: Close) -> str:
    change, code = causes["amount"].iloc[-1] - causes["amount"].iloc[0], close.reporting_currency
    if abs(change) < 0.005:
        return f"It is the same as at the end of {since}."
    parts = causes[1:-1]
    largest = parts.loc[(parts["amount"] * change).idxmax()]
    cause = (
        largest["name"]
        if largest["name"].isupper()
        else largest["name"][0].lower() + largest["name"][1:]
    )
    return (
        f"It has {'risen' if change > 0 else 'fallen'} by {money(abs(change), code)} since "
        f"{since}. The largest part of that is {cause} ({money(abs(largest['amount']), code)})."
    )


def _notices(book: pd.DataFrame, lacking: pd.DataFrame, close: Close) -> list[str]:
    found, code = [], close.reporting_currency
    if len(lacking):
        sums = lacking.groupby("currency")["amount"].sum()
        named = ", ".join(money(amount, str(own)) for own, amount in sums.items())
        why = "there was no exchange rate" if code else "reporting_currency is not set"
        found.append(f"Left out of every total, because {why}: {named}.")
    if unscored := total(book.loc[book["coverage"] == "unscored", "exposure"]):
        found.append(f"{money(unscored, code)} of the book has no score, and so no expected loss.")
    if stale := total(book.loc[book["edf_stale"].astype(bool), "exposure"]):
        found.append(f"{money(stale, code)} has lost its score, and counts at its last EDF.")
    if close.version > 1:
        found.append(f"This is version {close.version} of the close. The reason: {close.reason}")
    if close.late:
        found.append("This month was closed late, so it has corrections that were not known then.")
    return found


def _basis(book: pd.DataFrame, close: Close) -> list[str]:
    code, profile = close.reporting_currency, "the standard profile"
    profile = profile if close.model == "default" else f"the profile {close.model}"
    assumed = total(book.loc[book["lgd_assumed"].astype(bool), "exposure"])
    borrowed = total(book.loc[book["edf_source"] == "parent", "exposure"])
    found = [
        f"The positions, rates and EDFs are those of {close.month_end}. Version {close.version} "
        f"was closed by {close.closed_by} on {close.closed_at.astimezone(dt.UTC):%Y-%m-%d %H:%M} "
        f"UTC, from run {close.run_id}, with version {close.model_version} of {profile} and the "
        f"EDF model {close.edf_version}.",
        f"Amounts are in {code or 'the currency of the inputs, which the bank has not named'}. A "
        "part may be moved by one cent, so that the parts sum to their total.",
    ]
    if assumed:
        found.append(f"{money(assumed, code)} has no LGD, and takes {close.default_lgd:.0%}.")
    if borrowed:
        found.append(
            f"{money(borrowed, code)} is lent to borrowers that take their parent's EDF. That says "
            "nothing of whether the parent guarantees the loan."
        )
    if undated := int(book["exposure_date"].isna().sum()):
        found.append(
            f"The exposure has no date for {count(undated, 'position')}. It is the one known when "
            "the figures stood at the month's end or, if no run stopped there, at closing."
        )
    return found
