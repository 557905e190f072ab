"""The officer's digest: who got worse, why, and how much is at stake."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from kmv_etl.alerts import sectors
from kmv_etl.reporting import layout
from kmv_etl.reporting.firm_rows import ABOUT_DD, FALLS, badge, left_out, row, why_unscored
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
    moved = items.loc[items["rule"] != "lost_score", "firm_key"]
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
    told = _events(items, named)
    cards = featured(items, firms)
    moved = named.index.isin(items.loc[items["rule"] != "lost_score", "firm_key"])
    others, lost = named[moved].drop(cards), named[~moved]
    tables = [_more(others, told, details)] if len(others) else []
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
            _card(named.loc[key], told[key], details, borrowers[borrowers["firm_key"] == key])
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
        news = pd.Series({key: " ".join(lines) for key, lines in told.items()})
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
    item = own.sort_values("rule", key=lambda rule: rule == "threshold", kind="stable").iloc[-1]
    if item["rule"] == "lost_score":
        what = "has lost its score"
    elif item["rule"] in FALLS:
        what = "has not fallen fast" if item["severity"] == "ok" else "is falling fast"
    elif item["rule"] != "threshold":
        what = f"is {'not ' * (item['severity'] == 'ok')}in alert for {label(item['rule'])}"
    elif corrected.all():
        what = f"is {_level(item['severity'])}, not {_level(item['previous'])}"
    else:
        what = f"{'is at' if item['event'] == 'in_breach' else 'fell to'} {item['severity']}"
    subject = f"{one_line(firm['name'], 60)} {what}"
    if pd.notna(firm["dd"]):
        subject += f" (DD {firm['dd']:.2f})"
    if len(named) > 1:
        subject += f", and {count(len(named) - 1, 'more firm')}"
    if corrected.any() and not corrected.all():
        subject += f"; {count(items.loc[corrected, 'firm_key'].nunique(), 'correction')}"
    return f"{'Correction' if corrected.all() else 'Credit alert'} {as_of}: {subject}"


def _lead(items: pd.DataFrame, named: pd.DataFrame) -> str:
    lost = named.index.isin(items.loc[items["rule"] == "lost_score", "firm_key"])
    falls = items[items["rule"].isin(FALLS) & (items["severity"] != "ok")]
    critical, warning = ((named["severity"] == name) & ~lost for name in ("critical", "warning"))
    kinds = {
        "critical": critical,
        "at warning": warning,
        "falling fast": named.index.isin(falls["firm_key"]) & ~(critical | warning | lost),
        "with no score": lost,
    }
    parts = [f"{which.sum():,} {kind}" for kind, which in kinds.items() if which.any()]
    lead = f"News of {count(len(named), 'firm')}{at_stake(named['exposure'])}"
    lead += f": {', '.join(parts)}." if parts else "."
    if (items["event"] == "correction").any():
        lead += " A correction means that figures already published have been restated."
    return lead


def _events(items: pd.DataFrame, named: pd.DataFrame) -> dict[int, list[str]]:
    """Each firm's news in words: the latest item under each rule, the threshold's first."""
    latest = items.drop_duplicates(["firm_key", "rule"], keep="last")
    told: dict[int, list[str]] = {key: [] for key in named.index}
    for item in latest.sort_values("rule", key=lambda rule: rule != "threshold").itertuples():
        told[item.firm_key].append(_event(item, named.at[item.firm_key, "status"]))
    return told


def _event(item: Any, status: str) -> str:
    day, corrected = f"{item.date:%Y-%m-%d}", item.event == "correction"
    if item.rule == "lost_score":
        return f"Lost its score: {no_score(status)}."
    if item.rule in FALLS:
        if item.severity == "ok":
            return f"Correction: the alert that DD had lost {FALLS[item.rule]} is withdrawn."
        return f"{'Correction: ' * corrected}DD had lost {FALLS[item.rule]} by {day}."
    if item.rule != "threshold":
        if item.severity == "ok":
            return f"Correction: the alert for {label(item.rule)} is withdrawn."
        return f"{'Correction: ' * corrected}In alert for {label(item.rule)} since {day}."
    if corrected:
        return f"Correction: it is {_level(item.severity)}, not {_level(item.previous)}."
    if item.event == "in_breach":
        return f"At {item.severity} since {day}."
    return f"Fell to {item.severity} on {day}: DD went below {figure(item.threshold)}."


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


def _more(firms: pd.DataFrame, told: dict[int, list[str]], details: Details) -> Table:
    shown, rows = _largest(firms), []
    for key, firm in shown.iterrows():
        words = list(told[key])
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
