"""A firm of the watch list as the digest and the weekly summary both show it."""

import pandas as pd

from kmv_etl.alerts.rules import RULES
from kmv_etl.alerts.state import SEVERITIES
from kmv_etl.reporting.layout import Row
from kmv_etl.reporting.wording import at_stake, count, label, money, no_score, one_line

ABOUT_DD = (
    "DD, the distance to default, is how many standard deviations a firm's assets stand above "
    "its default point. Lower is worse."
)
#: By the name of each rule about a fall, what DD has lost.
FALLS = {rule.name: rule.loss for rule in RULES if rule.loss}


def badge(firm: pd.Series) -> str:
    """A firm that is in alert under any rule must not be shown as ok."""
    if firm["status"] == "defaulted":
        return "defaulted"
    if firm["severity"] in SEVERITIES[1:]:
        return str(firm["severity"])
    if pd.isna(firm["dd"]):
        return "no score"
    rules = firm["other_alerts"] if pd.notna(firm["other_alerts"]) else ""
    # A firm that is scored again stays under lost_score for a while.
    named = set(rules.replace(",", " ").split()) - {"lost_score"}
    return "falling" if named & set(FALLS) else "in alert" if named else "ok"


def row(firm: pd.Series, words: list[str], cells: list[str]) -> Row:
    doubt = [f"Data in doubt: {label(firm['doubt'])}."] if pd.notna(firm["doubt"]) else []
    about = f"{one_line(firm['firm_id'], 60)} · {' '.join([*words, *doubt])}"
    return Row(one_line(firm["name"], 80), about, [*cells, money(firm["exposure"])], badge(firm))


def left_out(firms: pd.DataFrame) -> str:
    if firms.empty:
        return ""
    words = f"And {count(len(firms), 'more firm')}{at_stake(firms['exposure'])}."
    return f"{words} The attached file lists them."


def why_unscored(firm: pd.Series) -> str:
    if firm["status"] == "stale_price":
        return f"No price since {firm['date']:%Y-%m-%d}."
    return f"No score: {no_score(firm['status'])}."
