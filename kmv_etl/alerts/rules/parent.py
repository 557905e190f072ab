"""A firm above this one is in default, or at critical. `alerts.causes` finds that."""

from kmv_etl.alerts.change import newly_caused
from kmv_etl.alerts.rule import Phrase, Rule, Wording

RULE = Rule(
    "parent",
    0,
    None,
    wording=Wording(
        Phrase("has a parent in trouble", "{causes}."),
        Phrase("has no parent in trouble", "Correction: the alert about its parent is withdrawn."),
        over=Phrase("has no parent in trouble", "No firm above it is in trouble now."),
        ended="Its parent is out of trouble",
        badge="parent in trouble",
        counted="with a parent in trouble",
    ),
    breaks_silence="always",
    needs_prices=False,
    news=newly_caused,
)
