"""A firm that guarantees a loan of this one is in default. `alerts.causes` finds that."""

from kmv_etl.alerts.change import newly_caused
from kmv_etl.alerts.rule import Phrase, Rule, Wording

RULE = Rule(
    "guarantor",
    0,
    None,
    wording=Wording(
        Phrase("has lost a guarantor", "{causes}."),
        over=Phrase("has no guarantor in default", "None of its guarantors is in default now."),
        ended="None of its guarantors is in default",
        badge="guarantor in default",
        counted="with a guarantor in default",
    ),
    breaks_silence="always",
    needs_prices=False,
    news=newly_caused,
)
