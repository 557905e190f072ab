"""What an officer has not been told yet, and should be today."""

import datetime as dt

import numpy as np
import pandas as pd

from kmv_etl.alerts.change import Change, names_rule
from kmv_etl.alerts.rules import RULES, rule_named
from kmv_etl.alerts.state import LEVELS
from kmv_etl.domain.frames import ALERT_EVENT
from kmv_etl.domain.scores import SEVERITY_RULE, STALE_PRICE_DAYS

#: A critical firm has no worse severity, so a loss of this much DD breaks any silence.
BREAKTHROUGH_POINTS = 1.0


def oldest_day(last_mailed: dt.date) -> dt.date:
    """Markets close at different hours, so a firm's new day may lie behind the last day mailed."""
    return last_mailed - dt.timedelta(STALE_PRICE_DAYS)


def news(
    before: pd.DataFrame, after: pd.DataFrame, added: pd.DataFrame, mailed: pd.DataFrame
) -> pd.DataFrame:
    """The items for today's digests.

    `before` and `after` are the watch list on either side of a publication, `added` holds the
    events that it added after `oldest_day`, and `mailed` the items of recent digests. Besides those
    events, an item may be `in_breach`, for a firm that is seen for the first time, or a
    `correction`.
    """
    before, after = before.dropna(subset="date").set_index("firm_key"), after.set_index("firm_key")
    added = added[added["firm_key"].isin(after.index.intersection(before.index))]
    added = added.assign(new=added["date"] > before["date"].reindex(added["firm_key"]).to_numpy())
    parts = []
    for rule in sorted(RULES, key=lambda rule: (rule.name != SEVERITY_RULE, rule.name)):
        change = Change(
            rule.name,
            before,
            after[names_rule(after["rules"], rule.name)],
            added[added["rule"] == rule.name],
            mailed.loc[mailed["rule"] == rule.name, "firm_key"],
        )
        parts += [part[ALERT_EVENT] for part in rule.news(change)]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def silenced(items: pd.DataFrame, silences: pd.DataFrame) -> np.ndarray:
    """Which items a silence holds back. `silences` has the severity and dd of each, by firm."""
    at_the_time = silences.reindex(items["firm_key"]).set_axis(items.index)
    breaks = items["rule"].map(lambda name: rule_named(name).breaks_silence)
    graver = items["severity"].map(LEVELS) > at_the_time["severity"].map(LEVELS).fillna(0)
    worse = (breaks == "always") | ((breaks == "if_worse") & graver)
    worse |= items["dd"] <= at_the_time["dd"] - BREAKTHROUGH_POINTS
    # Once a firm has broken through, the officer gets all of its news.
    quiet = silences.index.difference(items.loc[worse, "firm_key"])
    return items["firm_key"].isin(quiet).to_numpy()
