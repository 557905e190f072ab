"""A limit that the firm counts towards is breached. `alerts.causes` finds that."""

from kmv_etl.alerts.change import newly_caused
from kmv_etl.alerts.rule import Phrase, Rule, Wording

RULE = Rule(
    "limit",
    0,
    None,
    wording=Wording(
        Phrase("counts towards a breached limit", "{causes}."),
        Phrase(
            "counts towards no breached limit", "Correction: the breach of a limit is withdrawn."
        ),
        over=Phrase("counts towards no breached limit", "It counts towards no breached limit now."),
        ended="Back within its limits",
        badge="over a limit",
        counted="over a limit",
    ),
    breaks_silence="always",
    needs_prices=False,
    news=newly_caused,
)
