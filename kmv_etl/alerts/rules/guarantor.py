"""A firm that guarantees a loan of this one is in default. `alerts.causes` finds that."""

from kmv_etl.alerts.change import newly_caused
from kmv_etl.alerts.rule import Phrase, Rule, Wording

_NONE = "has no loan with a failed guarantor"

RULE = Rule(
    "guarantor",
    0,
    None,
    wording=Wording(
        Phrase("has lost a guarantor", "{causes}."),
        Phrase(_NONE, "Correction: the alert about its guarantor is withdrawn."),
        over=Phrase(_NONE, "No firm in default guarantees its loans now."),
        ended="No firm in default guarantees its loans",
        badge="guarantor in default",
        counted="with a guarantor in default",
    ),
    breaks_silence="always",
    needs_prices=False,
    news=newly_caused,
)
