"""The officer's digest: who got worse, why, and how much is at stake."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from kmv_etl.alerts import sectors
from kmv_etl.alerts.rule import Phrase
from kmv_etl.alerts.rules import about_credit, rule_named
from kmv_etl.domain.scores import SEVERITY_RULE
from kmv_etl.reporting import layout
from kmv_etl.reporting.firm_rows import (
    ABOUT_DD,
    badge,
    count_by_rule,
    counts_in_words,
    left_out,
    row,
    why_unscored,
)
from kmv_etl.reporting.layout import Card, Page, Table
from kmv_etl.reporting.message import Letter
from kmv_etl.reporting.wording import at_stake, count, figure, label, money, no_score, one_line

#: The worst firms get a card, some more get a row, and the attachment has them all.
_CARDS, _ROWS = 8, 12
_LOOKS_AHEAD = "The model in use reads statements before they were public, so it has hindsight."


@dataclass
class Details:
    """What is known besides the watch list. Any of it may be missing. The keys are firm_key."""

    #: days, dd and price: the changes over that many days.
    changes: dict[int, dict[str, float]] = field(default_factory=dict)
    causes: dict[int, str] = field(default_factory=dict)
    charts: dict[int, bytes] = field(default_factory=dict)
    doubts: dict[int, str] = field(default_factory=dict)
    #: From `sectors.falling_together`.
    sectors: pd.DataFrame = field(default_factory=pd.DataFrame)
    looks_ahead: bool = False


def featured(items: pd.DataFrame, firms: pd.DataFrame) -> list[int]:
    """The firms that get a card. `firms` is the watch list by firm_key, worst first."""
    moved = items.loc[about_credit(items["rule"]), "firm_key"]
    return list(firms.index[firms.index.isin(moved)][:_CARDS])


def write(
    items: pd.DataFrame,
    firms: pd.DataFrame,
    as_of: dt.date,
    details: Details,
    borrowers: pd.DataFrame,
) -> Letter:
    """`borrowers` are the officer's own counterparties: firm_key, counterparty and exposure."""
    named = firms[firms.index.isin(items["firm_key"])]
    lines = _events(items, named)
    cards = featured(items, firms)
    moved = named.index.isin(items.loc[about_credit(items["rule"]), "firm_key"])
    others, lost = named[moved].drop(cards), named[~moved]
    tables = [_more(others, lines, details)] if len(others) else []
    tables += [_lost(lost)] if len(lost) else []
    shortened = any(table.rest for table in tables)
    together = details.sectors[details.sectors.index.isin(named.loc[moved, "sector"])]
    page = Page(
        f"Credit digest for {as_of}",
        _lead(items, named),
        [_LOOKS_AHEAD] * details.looks_ahead
        + [
            f"{one_line(sector.Index, 80)} fell as a sector: {sector.fallen} of {sector.firms} "
            f"firms lost over a tenth of their DD in {sectors.DAYS} days "
            f"(median {figure(sector.median_change, '+.2f')})."
            for sector in together.head(_ROWS).itertuples()
        ],
        [
            _card(named.loc[key], lines[key], details, borrowers[borrowers["firm_key"] == key])
            for key in cards
        ],
        tables,
        [
            ABOUT_DD + " Market leverage is liabilities over liabilities plus equity value. "
            "Percentile 0 is the weakest firm of its sector.",
            "To see a figure step by step: kmv explain FIRM. To record that you have dealt with "
            'it: kmv alerts ack FIRM --reason "...". FIRM is the id under the name.',
        ],
    )
    attached = {}
    if shortened:
        news = pd.Series({key: " ".join(own) for key, own in lines.items()})
        attached[f"alerts-{as_of}.csv"] = layout.as_csv(named, news=news)
    return layout.letter(_subject(items, named, as_of), page, attached)


def bare(items: pd.DataFrame, firms: pd.DataFrame, as_of: dt.date) -> Letter:
    """For when `write` has failed. It uses as little as it can."""
    named = firms[firms.index.isin(items["firm_key"])]
    lines = [
        f"{one_line(firm['name'])} ({one_line(firm['firm_id'])}): {label(item.rule)}, "
        f"{label(item.event)}, {item.severity}, {item.date:%Y-%m-%d}, DD {figure(firm['dd'])}"
        for key, firm in named.iterrows()
        for item in items[items["firm_key"] == key].itertuples()
    ]
    text = "\n".join(["The full digest could not be laid out. These are its alerts.", "", *lines])
    return Letter(f"Credit alert {as_of}: {count(len(named), 'firm')}", text)


def _subject(items: pd.DataFrame, named: pd.DataFrame, as_of: dt.date) -> str:
    corrected = items["event"] == "correction"
    leading = items if corrected.all() else items[~corrected]
    firm = named[named.index.isin(leading["firm_key"])].iloc[0]
    own = leading[leading["firm_key"] == firm.name]
    item = own.sort_values("rule", key=lambda rule: rule == SEVERITY_RULE, kind="stable").iloc[-1]
    subject = f"{one_line(firm['name'], 60)} {_phrase(item, firm['status']).subject}"
    if pd.notna(firm["dd"]):
        subject += f" (DD {firm['dd']:.2f})"
    if len(named) > 1:
        subject += f", and {count(len(named) - 1, 'more firm')}"
    if corrected.any() and not corrected.all():
        subject += f"; {count(items.loc[corrected, 'firm_key'].nunique(), 'correction')}"
    return f"{'Correction' if corrected.all() else 'Credit alert'} {as_of}: {subject}"


def _lead(items: pd.DataFrame, named: pd.DataFrame) -> str:
    lost = named.index.isin(items.loc[~about_credit(items["rule"]), "firm_key"])
    critical, warning = ((named["severity"] == name) & ~lost for name in ("critical", "warning"))
    others = items[(items["rule"] != SEVERITY_RULE) & (items["severity"] != "ok")]
    found = counts_in_words(
        {"critical": critical.sum(), "at warning": warning.sum()}
        | count_by_rule(named.index[~(critical | warning | lost)], others)
        | {"with no score": lost.sum()}
    )
    lead = f"News of {count(len(named), 'firm')}{at_stake(named['exposure'])}"
    lead += f": {found}." if found else "."
    if (items["event"] == "correction").any():
        lead += " A correction means that figures already published have been restated."
    return lead


def _events(items: pd.DataFrame, named: pd.DataFrame) -> dict[int, list[str]]:
    """Each firm's news in words: the latest item under each rule, the threshold's first."""
    latest = items.drop_duplicates(["firm_key", "rule"], keep="last")
    lines: dict[int, list[str]] = {key: [] for key in named.index}
    for item in latest.sort_values("rule", key=lambda rule: rule != SEVERITY_RULE).itertuples():
        lines[item.firm_key].append(_phrase(item, named.at[item.firm_key, "status"]).sentence)
    return lines


def _phrase(item: Any, status: str) -> Phrase:
    """One item in the words of its rule."""
    wording = rule_named(item.rule).wording
    phrase = wording.raised
    if item.event == "in_breach":
        phrase = wording.in_breach or phrase
    elif item.severity == "ok":
        phrase = wording.withdrawn
    elif item.event == "correction":
        phrase = wording.corrected or Phrase(phrase.subject, f"Correction: {phrase.sentence}")
    fields = {
        "rule": label(item.rule),
        "day": f"{item.date:%Y-%m-%d}",
        "severity": item.severity,
        "level": _level(item.severity),
        "previous": _level(item.previous),
        "threshold": figure(item.threshold),
        "why": no_score(status),
    }
    return Phrase(phrase.subject.format_map(fields), phrase.sentence.format_map(fields))


def _level(severity: str) -> str:
    return "clear" if severity == "ok" else f"at {severity}"


def _card(firm: pd.Series, events: list[str], details: Details, borrowers: pd.DataFrame) -> Card:
    key, scored = firm.name, pd.notna(firm["dd"])
    figures = {"DD": figure(firm["dd"]) if scored else f"none: {no_score(firm['status'])}"}
    if change := details.changes.get(key):
        figures[f"DD change, {change['days']} days"] = figure(change["dd"], "+.2f")
    figures["Warning threshold"] = figure(firm["threshold"])
    if change:
        figures[f"Price change, {change['days']} days"] = figure(change["price"], "+.0%")
    figures["Market leverage"] = figure(firm["market_leverage"], ".1%")
    figures["Exposure"] = money(firm["exposure"]) if pd.notna(firm["exposure"]) else "not given"
    if pd.notna(percentile := firm["sector_percentile"]):
        figures["Sector percentile"] = f"{percentile:.0f} ({firm['sector_firms']:,} firms)"

    remarks = {"Why": details.causes[key]} if key in details.causes else {}
    if pd.notna(firm["doubt"]):
        remarks["Data in doubt"] = details.doubts.get(key) or label(firm["doubt"])
    if len(borrowers):
        listed = [
            f"{one_line(row.counterparty, 60)} ({money(row.exposure)})"
            for row in borrowers.head(3).itertuples()
        ]
        more = f" and {len(borrowers) - 3:,} more" if len(borrowers) > 3 else ""
        remarks["Your borrowers"] = ", ".join(listed) + more
    if pd.notna(firm["silenced_until"]):
        remarks["Silence"] = "It is worse than when it was silenced, so this is sent all the same."
    return Card(
        one_line(firm["name"], 120),
        f"{one_line(firm['firm_id'], 60)} · {one_line(firm['sector'], 80)}",
        badge(firm),
        events,
        figures,
        remarks,
        details.charts.get(key),
        f"Chart of a year of DD, which ends at {figures['DD']}",
    )


def _largest(firms: pd.DataFrame) -> pd.DataFrame:
    """Where not all fit, those with most at stake, in the order given."""
    keys = firms.sort_values("exposure", ascending=False, kind="stable").index[:_ROWS]
    return firms[firms.index.isin(keys)]


def _more(firms: pd.DataFrame, lines: dict[int, list[str]], details: Details) -> Table:
    shown, rows = _largest(firms), []
    for key, firm in shown.iterrows():
        words = list(lines[key])
        if change := details.changes.get(key):
            words.append(
                f"In {change['days']} days: DD {figure(change['dd'], '+.2f')}, "
                f"price {figure(change['price'], '+.0%')}."
            )
        words.append(f"Market leverage {figure(firm['market_leverage'], '.0%')}.")
        rows.append(row(firm, words, [figure(firm["dd"])]))
    by_exposure = len(shown) < len(firms) and firms["exposure"].notna().any()
    title = "The largest exposures among the others" if by_exposure else "Other firms"
    return Table(title, ["DD", "Exposure"], rows, left_out(firms.drop(shown.index)))


def _lost(firms: pd.DataFrame) -> Table:
    shown = _largest(firms)
    rows = [row(firm, [why_unscored(firm)], []) for _, firm in shown.iterrows()]
    rest = left_out(firms.drop(shown.index))
    if rest:
        day = firms["date"].where(firms["status"] == "stale_price").value_counts().head(1)
        if day.sum() > _ROWS:
            rest += f" Prices of {day.sum():,} stop on {day.index[0]:%Y-%m-%d}: check their feed."
    return Table("Lost their score", ["Exposure"], rows, rest)
