"""The officer's digest: who got worse, why, and how much is at stake."""

import datetime as dt
from dataclasses import dataclass, field, replace

import pandas as pd

from kmv_etl.alerts import sectors
from kmv_etl.alerts.news import BY_POLICY
from kmv_etl.alerts.rules import about_credit
from kmv_etl.reporting.mail import layout
from kmv_etl.reporting.mail.firm_rows import (
    ABOUT_FIGURES,
    COLUMNS,
    ON_THE_DESK,
    among_peers,
    badge,
    figures,
    goes_by_edf,
    group_exposure,
    kind_of_default,
    left_out,
    row,
    why_unscored,
)
from kmv_etl.reporting.mail.layout import Card, Page, Table
from kmv_etl.reporting.mail.message import Letter
from kmv_etl.reporting.mail.news_words import in_order, lead, sentences, subject
from kmv_etl.reporting.wording import (
    count,
    edf_and_grade,
    figure,
    label,
    money,
    no_score,
    one_line,
    percent,
)

#: The worst firms get a card, some more get a row, and the attachment has them all.
_CARDS, _ROWS = 8, 12
_LIMITS = 4
_BY_COMMAND = (
    "To see a figure step by step: kmv explain FIRM. To record that you have dealt with "
    'it: kmv alerts ack FIRM --reason "...". FIRM is the id under the name.'
)
_LOOKS_AHEAD = "The model in use reads statements before they were public, so it has hindsight."


@dataclass
class Details:
    """What is known besides the watch list. Any of it may be missing. The keys are firm_key."""

    #: days, dd and price: the changes over that many days. `edf_before` is from their start.
    changes: dict[int, dict[str, float]] = field(default_factory=dict)
    causes: dict[int, str] = field(default_factory=dict)
    charts: dict[int, bytes] = field(default_factory=dict)
    doubts: dict[int, str] = field(default_factory=dict)
    default_kinds: dict[int, str] = field(default_factory=dict)
    #: The loans that a firm in default guarantees.
    guarantees: dict[int, str] = field(default_factory=dict)
    #: Each limit in words, the one with the least headroom first.
    limits: dict[int, list[str]] = field(default_factory=dict)
    #: The last answer, and the firms with an alert that none covers.
    answers: dict[int, str] = field(default_factory=dict)
    waiting: set[int] = field(default_factory=set)
    #: From `sectors.falling_together`.
    sectors: pd.DataFrame = field(default_factory=pd.DataFrame)
    looks_ahead: bool = False
    desk_url: str | None = None


def gets_a_card(items: pd.DataFrame) -> pd.Series:
    """The other items are lost scores and changes of policy, which are only listed."""
    return about_credit(items["rule"]) & ~items["event"].isin(BY_POLICY)


def featured(items: pd.DataFrame, firms: pd.DataFrame) -> list[int]:
    """The firms that get a card. `firms` is the watch list by firm_key, worst first."""
    return list(in_order(items[gets_a_card(items)], firms).index[:_CARDS])


def write(
    items: pd.DataFrame,
    firms: pd.DataFrame,
    as_of: dt.date,
    details: Details,
    borrowers: pd.DataFrame,
) -> Letter:
    """`borrowers` are the officer's own counterparties: firm_key, counterparty and exposure."""
    named, cards = in_order(items, firms), featured(items, firms)
    lines = sentences(items, named)
    for key, own in lines.items():
        own += kind_of_default(details.default_kinds.get(key))
        if key in details.guarantees:
            own.append(f"It guarantees {details.guarantees[key]}.")
        own += _answer_due(key, details)
    moved = named.index.isin(items.loc[gets_a_card(items), "firm_key"])
    by_policy = ~moved & named.index.isin(items.loc[items["event"].isin(BY_POLICY), "firm_key"])
    others, lost = named[moved].drop(cards), named[~moved & ~by_policy]
    tables = [_more(others, lines, details)] if len(others) else []
    tables += [_lost(lost, details)] if len(lost) else []
    tables += [_policy(named[by_policy], lines)] if by_policy.any() else []
    shortened = any(table.rest for table in tables)
    together = details.sectors[details.sectors.index.isin(named.loc[moved, "sector"])]
    page = Page(
        f"Credit digest for {as_of}",
        lead(items, named) + _answers_due(named, details),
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
            ABOUT_FIGURES + " Market leverage is liabilities over liabilities plus equity value. "
            "Percentile 0 is the weakest firm of its sector. A firm's peers are its sector, or the "
            "whole list if that is small.",
            ON_THE_DESK if details.desk_url else _BY_COMMAND,
        ],
        details.desk_url,
    )
    attached = {}
    if shortened:
        news = pd.Series({key: " ".join(own) for key, own in lines.items()})
        attached[f"alerts-{as_of}.csv"] = layout.as_csv(named, news=news)
    return layout.letter(subject(items, named, as_of), page, attached)


def bare(items: pd.DataFrame, firms: pd.DataFrame, as_of: dt.date) -> Letter:
    """For when `write` has failed. It uses as little as it can."""
    named = in_order(items, firms)
    lines = [
        f"{one_line(firm['name'])} ({one_line(firm['firm_id'])}): {label(item.rule)}, "
        f"{label(item.event)}, {item.severity}, {item.date:%Y-%m-%d}, DD {figure(firm['dd'])}"
        for key, firm in named.iterrows()
        for item in items[items["firm_key"] == key].itertuples()
    ]
    text = "\n".join(["The full digest could not be laid out. These are its alerts.", "", *lines])
    return Letter(f"Credit alert {as_of}: {count(len(named), 'firm')}", text)


def _answer_due(key: int, details: Details) -> list[str]:
    return ["It needs a new answer."] * (key in details.waiting and key in details.answers)


def _answers_due(named: pd.DataFrame, details: Details) -> str:
    if not (waiting := details.waiting.intersection(named.index)):
        return ""
    again = len(waiting & details.answers.keys())
    who = "It" if len(named) == 1 else f"{len(waiting):,}"
    words = f" {who} {'needs' if len(waiting) == 1 else 'need'}"
    if again == len(waiting):
        return f"{words} a new answer."
    return f"{words} an answer" + (f", {again:,} of them a new one." if again else ".")


def _card(firm: pd.Series, events: list[str], details: Details, borrowers: pd.DataFrame) -> Card:
    key = firm.name
    shown = {"Group exposure": group} if (group := group_exposure(firm)) else {}
    if firm["status"] != "defaulted":
        shown["EDF"] = edf_and_grade(firm)
    if firm["listed"]:
        shown |= _market_figures(firm, details.changes.get(key))
    else:
        shown["Warning threshold"] = percent(firm["edf_threshold"])
        if pd.notna(firm["date"]):
            since = "Rated on" if firm["edf_method"] == "rating" else "From statements known on"
            shown[since] = f"{firm['date']:%Y-%m-%d}"
    code = firm["reporting_currency"]
    own, whole = money(firm["exposure"], code), money(firm["bank_exposure"], code)
    if own == whole:
        shown["Exposure"] = own if pd.notna(firm["exposure"]) else "not given"
    else:
        shown |= {"Your exposure": own, "The bank's exposure": whole}
    if firm["undrawn"] > 0:
        shown["Undrawn" if own == whole else "The bank's undrawn"] = money(firm["undrawn"], code)
    if pd.notna(firm["unconverted"]):
        shown = {name: value for name, value in shown.items() if value != "not given"}
        shown["Exposure with no exchange rate"] = firm["unconverted"]
    if pd.notna(percentile := firm["sector_percentile"]):
        shown["Sector percentile"] = f"{percentile:.0f} ({firm['sector_firms']:,} firms)"

    # The cause is that of the figure's move, and would be read as that of the default.
    explained = key in details.causes and firm["status"] != "defaulted"
    remarks = {"Why": details.causes[key]} if explained else {}
    if pd.notna(firm["doubt"]):
        remarks["Data in doubt"] = details.doubts.get(key) or label(firm["doubt"])
    if key in details.limits:
        remarks["Limits"] = " ".join(details.limits[key][:_LIMITS])
    if len(borrowers):
        listed = [
            f"{one_line(row.counterparty, 60)} ({money(row.exposure, code)})"
            for row in borrowers.head(3).itertuples()
        ]
        more = f" and {len(borrowers) - 3:,} more" if len(borrowers) > 3 else ""
        remarks["Your borrowers"] = ", ".join(listed) + more
    if pd.notna(firm["override_grade"]):
        remarks["Override"] = (
            f"It is held at grade {one_line(firm['override_grade'], 20)} until "
            f"{firm['override_until']:%Y-%m-%d}, so its loans take an EDF of "
            f"{percent(firm['override_edf'])}. The other figures here are the model's."
        )
    if key in details.answers:
        title = "Earlier answer" if key in details.waiting else "Last answer"
        remarks[title] = details.answers[key]
    if pd.notna(firm["silenced_until"]) and key in details.waiting:
        remarks["Silence"] = "It is worse than when it was silenced, so that does not cover this."
    charted = "EDF" if goes_by_edf(firm) else "DD"
    return Card(
        one_line(firm["name"], 120),
        f"{one_line(firm['firm_id'], 60)} · {one_line(firm['sector'], 80)}",
        badge(firm),
        events,
        shown,
        remarks,
        details.charts.get(key),
        f"Chart of a year of {charted}, which ends at {shown.get(charted)}",
        firm["firm_id"],
        among_peers(firm),
    )


def _market_figures(firm: pd.Series, change: dict[str, float] | None) -> dict[str, str]:
    scored = pd.notna(firm["dd"])
    shown = {}
    if change and pd.notna(change.get("edf_before")):
        shown[f"EDF {change['days']} days before"] = percent(change["edf_before"])
    shown["DD"] = figure(firm["dd"]) if scored else f"none: {no_score(firm['status'])}"
    if change:
        shown[f"DD change, {change['days']} days"] = figure(change["dd"], "+.2f")
    shown["Warning threshold"] = figure(firm["threshold"])
    if pd.notna(firm["edf_threshold"]):
        shown["Warning threshold"] += f", or EDF {percent(firm['edf_threshold'])}"
    if change:
        shown[f"Price change, {change['days']} days"] = figure(change["price"], "+.0%")
    return shown | {"Market leverage": figure(firm["market_leverage"], ".1%")}


def _largest(firms: pd.DataFrame) -> pd.DataFrame:
    """Where not all fit, those that stand out or have most at stake, in the order given."""
    ranked = firms[["exposure"]].assign(out=sectors.stands_out(firms))
    keys = ranked.sort_values(["out", "exposure"], ascending=False, kind="stable").index[:_ROWS]
    return firms[firms.index.isin(keys)]


def _more(firms: pd.DataFrame, lines: dict[int, list[str]], details: Details) -> Table:
    shown, rows = _largest(firms), []
    for key, firm in shown.iterrows():
        words = [*lines[key], *details.limits.get(key, [])[:1], *filter(None, [among_peers(firm)])]
        if change := details.changes.get(key):
            words.append(
                f"In {change['days']} days: DD {figure(change['dd'], '+.2f')}, "
                f"price {figure(change['price'], '+.0%')}."
            )
        if firm["listed"]:
            words.append(f"Market leverage {figure(firm['market_leverage'], '.0%')}.")
        rows.append(row(firm, words, figures(firm)))
    by_exposure = len(shown) < len(firms) and firms["exposure"].notna().any()
    by_exposure &= not sectors.stands_out(firms).any()
    title = "The largest exposures among the others" if by_exposure else "Other firms"
    return Table(title, COLUMNS, rows, left_out(firms.drop(shown.index)))


def _lost(firms: pd.DataFrame, details: Details) -> Table:
    shown = _largest(firms)
    rows = [
        row(
            firm,
            [why_unscored(firm), *details.limits.get(key, [])[:1], *_answer_due(key, details)],
            [],
        )
        for key, firm in shown.iterrows()
    ]
    rest = left_out(firms.drop(shown.index))
    if rest:
        day = firms["date"].where(firms["status"] == "stale_price").value_counts().head(1)
        if day.sum() > _ROWS:
            rest += f" Prices of {day.sum():,} stop on {day.index[0]:%Y-%m-%d}: check their feed."
    return Table("Lost their score", ["Exposure"], rows, rest)


def _policy(firms: pd.DataFrame, lines: dict[int, list[str]]) -> Table:
    """These firms get no badge of severity, since a green one would pass for good news."""
    shown = _largest(firms)
    rows = [
        replace(row(firm, lines[key], figures(firm)), badge="policy")
        for key, firm in shown.iterrows()
    ]
    rest = left_out(firms.drop(shown.index))
    return Table("Out of an alert by a change of policy", COLUMNS, rows, rest)
