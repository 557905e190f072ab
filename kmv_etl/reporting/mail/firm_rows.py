"""A firm of the watch list as the digest and the weekly summary both show it."""

import numpy as np
import pandas as pd

from kmv_etl.alerts import sectors
from kmv_etl.alerts.rules import OF_THE_BOOK, rule_named
from kmv_etl.alerts.state import LEVELS, SEVERITIES
from kmv_etl.reporting.mail.layout import Row
from kmv_etl.reporting.wording import (
    at_stake,
    count,
    figure,
    label,
    money,
    no_score,
    one_line,
    percent,
)

ABOUT_FIGURES = (
    "EDF is the chance of a default within a year. DD, the distance to default, is how many "
    "standard deviations a listed firm's assets stand above its default point. Lower is worse. "
    "A firm's severity is the worse of what the two give."
)
ON_THE_DESK = "To answer an alert, or to see what is behind a figure, follow the link on its firm."
#: The headings of `figures`, and of the cell that `row` adds.
COLUMNS = ["EDF", "DD", "Exposure"]


def badge(firm: pd.Series) -> str:
    """A firm that is in alert under any rule must not be shown as ok."""
    if firm["status"] == "defaulted":
        return "defaulted"
    urgent = str(firm["urgent_alerts"]).split(", ")
    if firm["severity"] == "watch" and (graver := set(urgent).intersection(OF_THE_BOOK)):
        return min(rule_named(name).wording.badge for name in graver)
    if firm["severity"] in SEVERITIES[1:]:
        return str(firm["severity"])
    if pd.isna(firm["dd"]) and firm["status"] != "unlisted":
        return "no score"
    names = firm["other_alerts"].split(", ") if pd.notna(firm["other_alerts"]) else []
    # A firm that is scored again stays under lost_score for a while.
    badges = [rule.wording.badge for rule in map(rule_named, names) if rule.about_credit]
    return min(badges, default="ok")


def goes_by_edf(firm: pd.Series) -> bool:
    """Whether its EDF is at a worse level than its DD."""
    return LEVELS.get(firm["edf_severity"], 0) > LEVELS.get(firm["dd_severity"], 0)


def among_peers(firm: pd.Series) -> str:
    """Whether it stands out. Empty without a current EDF, or with no peer."""
    if pd.isna(times := firm["edf_over_peers"]):
        return ""
    form = ",.0f" if times >= 10 else ".1f" if times >= 0.1 else ".2f"
    ratio = f"its EDF is {times:{form}} times their median of {percent(firm['edf'] / times)}"
    if sectors.stands_out(firm):
        return f"Stands out from its peers: {ratio}."
    if times >= sectors.TIMES_PEERS:
        return f"Does not stand out from its peers: {ratio}, but not above {sectors.HIGH_EDF:.0%}."
    if times < 1 / sectors.TIMES_PEERS:
        return f"Does not stand out from its peers: {ratio}."
    steady = badge(firm) in ("ok", *(rule_named(name).wording.badge for name in OF_THE_BOOK))
    return f"{'In line' if steady else 'Falls'} with its peers: {ratio}."


def count_by_rule(firms: pd.Index, alerts: pd.DataFrame) -> dict[str, int]:
    """How many of `firms` are in alert, by the words of the rules. Each firm counts once."""
    own = alerts[alerts["firm_key"].isin(firms)]
    words = own["rule"].map(lambda name: rule_named(name).wording.counted)
    return dict(words.groupby(own["firm_key"]).min().value_counts().sort_index())


def counts_in_words(counts: dict[str, int]) -> str:
    return ", ".join(f"{number:,} {kind}" for kind, number in counts.items() if number)


def figures(firm: pd.Series) -> list[str]:
    return [percent(firm["edf"]), figure(firm["dd"]) if firm["listed"] else "unlisted"]


def group_exposure(firm: pd.Series) -> str:
    """Empty if nothing is lent to the rest of its group."""
    larger = firm["group_exposure"] > np.nan_to_num(firm["bank_exposure"]) + 0.5
    return money(firm["group_exposure"], firm["reporting_currency"]) if larger else ""


def row(firm: pd.Series, words: list[str], cells: list[str]) -> Row:
    doubt = [f"Data in doubt: {label(firm['doubt'])}."] if pd.notna(firm["doubt"]) else []
    if group := group_exposure(firm):
        words = [f"Group exposure: {group}.", *words]
    if pd.notna(firm["unconverted"]):
        words = [*words, f"Exposure with no exchange rate: {firm['unconverted']}."]
    about = f"{one_line(firm['firm_id'], 60)} · {' '.join([*words, *doubt])}"
    exposure = money(firm["exposure"], firm["reporting_currency"])
    return Row(one_line(firm["name"], 80), about, [*cells, exposure], badge(firm), firm["firm_id"])


def kind_of_default(kinds: str | None) -> list[str]:
    return [f"Kind of default: {one_line(label(kinds), 120)}."] if kinds else []


def left_out(firms: pd.DataFrame) -> str:
    if firms.empty:
        return ""
    words = f"And {count(len(firms), 'more firm')}{at_stake(firms)}."
    return f"{words} The attached file lists them."


def why_unscored(firm: pd.Series) -> str:
    if firm["status"] == "stale_price":
        why = f"No price since {firm['date']:%Y-%m-%d}."
    else:
        why = f"No score: {no_score(firm['status'])}."
    if pd.isna(firm["edf"]):
        return why
    whence = (
        "Its last EDF was" if firm["edf_stale"] else f"From its {firm['edf_method']}, its EDF is"
    )
    return f"{why} {whence} {percent(firm['edf'])}."
