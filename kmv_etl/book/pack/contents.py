"""What the pack says, and in which order. It reads only what the close froze."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from kmv_etl.book import versions
from kmv_etl.book.close_rows import SCENARIOS, terms_of
from kmv_etl.book.pack import bad_year, changes, provision, totals
from kmv_etl.book.pack.table import Table
from kmv_etl.domain.closes import Close, Frozen
from kmv_etl.domain.positions import is_live
from kmv_etl.reporting.rounding import total
from kmv_etl.reporting.wording import count, money, percent, some_of

#: Another close, with its positions.
Earlier = tuple[Close, pd.DataFrame] | None


@dataclass(frozen=True)
class Pack:
    close: Close
    title: str
    #: It stands on every page and sheet.
    version: str
    #: What it found, and what the reader must know before the figures.
    lead: list[str]
    notices: list[str]
    tables: list[Table]
    #: What the figures rest on.
    basis: list[str]
    positions: pd.DataFrame


def make(
    close: Close,
    frozen: Frozen,
    before: Earlier,
    last_version: tuple[Close, Frozen] | None,
    newest: dict[dt.date, Close],
    simulated: bool,
) -> Pack:
    """`before` is the close that it is compared with. `newest` has each month's latest version."""
    everything = frozen.position
    book, lacking = _counted(everything), _lent(everything).query("exposure.isna()")
    tables, lead = [totals.by_coverage(book)], [_standing(book, close)]
    moves, notices = [], ["Simulated data. No firm or figure here is real."] * simulated
    notices += _replaced(close, before[0] if before else None, newest)
    if last_version:
        differences = versions.differences(last_version[1].position, everything)
        tables.append(changes.since_version(differences, last_version[0].version))
        limits = versions.changed_limits(last_version[1].limit, frozen.limit)
        rebased = last_version[0].compared_with != close.compared_with
        notices.append(_new_version(close, differences, limits, rebased))
    if _lent(everything).empty:
        notices.append(
            "No loan is in the book. Loans come from exposures.csv, or the column exposure of "
            "firms.csv."
        )
    if before:
        notices += _changed_terms(before[0], close)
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
        *_if_any(totals.limits(frozen.limit)),
        *moves,
        totals.stress(book, frozen.stress, close),
        totals.overrides(book, frozen.override),
        totals.open_alerts(book, frozen.alert),
        totals.without_score(book),
        *_if_any(
            totals.doubts(frozen.doubt), totals.unconverted(lacking), totals.rates(book, close)
        ),
    ]
    if close.terms:
        tables += [*bad_year.tables(book, frozen, close), *provision.tables(book, frozen, close)]
    else:
        tables.append(totals.staging(book, close))
    replaced = ", since replaced" * (newest[close.month_end] != close)
    return Pack(
        close,
        f"Credit committee pack, {close.month_end:%B %Y}",
        f"Close of {close.month_end}, version {close.version}{replaced}",
        lead,
        notices + _notices(book, lacking, frozen, close),
        tables,
        _basis(book, close),
        book,
    )


def _if_any(*tables: Table) -> list[Table]:
    return [table for table in tables if len(table.rows)]


def _new_version(close: Close, differences: pd.DataFrame, limits: list[str], rebased: bool) -> str:
    said = [f"This is version {close.version} of the close."]
    if len(differences):
        said.append(f"It differs from the last in {count(len(differences), 'position')}.")
    else:
        said.append("No position differs from the last.")
    loss = total(differences["change"])
    ecl = total(differences["ecl_now"]) - total(differences["ecl_then"])
    # A version from before there were provisions has none to compare with.
    ecl *= differences["stage_reason_then"].notna().any()
    for name, change in (("expected loss", loss), ("provision", ecl)):
        if abs(change) >= 0.005:
            moved = money(abs(change), close.reporting_currency)
            said.append(f"Its {name} is {moved} {'lower' if change < 0 else 'higher'}.")
    if limits:
        said.append(f"It corrects {some_of(limits)}.")
    if rebased:
        said.append("It is compared with another close than the last was.")
    return " ".join([*said, f"The reason: {close.reason}"])


def _changed_terms(before: Close, close: Close) -> list[str]:
    """A new setting moves the tail and the provision, though no loan has changed."""
    if not (before.terms and close.terms):
        return []

    def settings(one: Close) -> dict[str, object]:
        terms, scenarios = terms_of(one), SCENARIOS.validate_json(one.scenarios)
        weights = [(*each, scenarios[each[0]]) for each in sorted(terms.scenario_weights.items())]
        return terms.model_dump() | {"scenario_weights": weights, "lgd": one.default_lgd}

    then, now = settings(before), settings(close)
    names = [name for name in now if now[name] != then[name]]
    said = f"These settings have changed since {before.month_end:%B %Y}, and move the figures too"
    return [f"{said}: {', '.join(names)}."] * bool(names)


def _replaced(close: Close, before: Close | None, newest: dict[dt.date, Close]) -> list[str]:
    found = []
    if (latest := newest[close.month_end]) != close:
        found.append(
            f"Version {close.version} has been replaced by version {latest.version}: "
            f"{latest.reason}"
        )
    if before and (latest := newest[before.month_end]) != before:
        found.append(
            f"It is compared with version {before.version} of {before.month_end:%B %Y}, which has "
            f"been replaced by version {latest.version}. Close this month again to compare it "
            "with that."
        )
    return found


def _lent(positions: pd.DataFrame) -> pd.DataFrame:
    return positions[is_live(positions)]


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
    if undrawn := total(book["undrawn"]):
        words += f" Another {money(undrawn, code)} is committed and not drawn."
    if failed := total(book.loc[book["coverage"] == "defaulted", "expected_loss"]):
        words += f" Of the loss, {money(failed, code)} is on loans that are in default."
    return words


def _change(causes: pd.DataFrame, since: str, close: Close) -> str:
    change, code = causes["amount"].iloc[-1] - causes["amount"].iloc[0], close.reporting_currency
    if abs(change) < 0.005:
        return f"Expected loss is the same as at the end of {since}."
    parts = causes[1:-1]
    largest = parts.loc[(parts["amount"] * change).idxmax()]
    cause = (
        largest["name"]
        if largest["name"].isupper()
        else largest["name"][0].lower() + largest["name"][1:]
    )
    return (
        f"Expected loss has {'risen' if change > 0 else 'fallen'} by {money(abs(change), code)} "
        f"since {since}. The largest part of that is {cause} "
        f"({money(abs(largest['amount']), code)})."
    )


def _notices(book: pd.DataFrame, lacking: pd.DataFrame, frozen: Frozen, close: Close) -> list[str]:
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
    if breached := int(frozen.limit["breached"].sum()):
        found.append(f"{count(breached, 'limit')} {'is' if breached == 1 else 'are'} breached.")
    for held, words in (
        (True, "Rows in quarantine, which are in no figure"),
        (False, "Findings that put figures in doubt"),
    ):
        own = frozen.doubt[frozen.doubt["held"] == held]
        checks = [f"{row.findings:,} {row.check_name} in {row.dataset}" for row in own.itertuples()]
        found += [f"{words}: {some_of(checks)}."] * bool(checks)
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
        "part may be moved by one cent, so that the parts sum to their total. The EDF used is a "
        "position's own after any override.",
    ]
    if assumed:
        found.append(
            f"{money(assumed, code)} of the drawn amounts has no LGD, and takes "
            f"{close.default_lgd:.0%}."
        )
    if borrowed:
        found.append(
            f"{money(borrowed, code)} is lent to borrowers that take their parent's EDF. That says "
            "nothing of whether the parent guarantees the loan."
        )
    if backed := total(book.loc[book["loss_edf"] < book["edf"], "exposure"]):
        found.append(f"The loss on {money(backed, code)} takes the lower EDF of a guarantor.")
    if close.model_run != close.run_id:
        found.append("It keeps the model, settings and overrides of the month's first version.")
    if undated := int(book["exposure_date"].isna().sum()):
        found.append(
            f"The exposure has no date for {count(undated, 'position')}. It is the last that was "
            "loaded before the month's end was published."
        )
    return found
