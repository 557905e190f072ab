"""Run every rule over a stretch of history."""

import datetime as dt
from functools import partial

import pandas as pd

from kmv_etl.alerts import policy
from kmv_etl.alerts.rule import Window
from kmv_etl.alerts.rules import RULES
from kmv_etl.alerts.state import LEVELS, changes
from kmv_etl.domain.frames import ALERT_EVENT

LOOKBACK_DAYS = max(rule.lookback_days for rule in RULES)
#: The columns of scores and prices that any rule reads.
INPUTS = list(dict.fromkeys(["status", "dd", *(name for rule in RULES for name in rule.inputs)]))


def events(
    history: pd.DataFrame,
    since: pd.Series,
    as_of: dt.date,
    policies: pd.DataFrame,
    earlier: pd.DataFrame,
    defaults: pd.DataFrame,
) -> pd.DataFrame:
    """The events of each firm in `since` from its day on.

    `history` has firm_key, date and `INPUTS`, from `LOOKBACK_DAYS` before that day. `earlier`
    has each firm's last event under each rule before it.
    """
    days = policy.in_force(history, policies)
    days["fresh"] = days["date"].to_numpy() >= since.reindex(days["firm_key"]).to_numpy()
    found = []
    for rule in RULES:
        last = earlier[earlier["rule"] == rule.name].set_index("firm_key")
        previous = last["severity"].map(LEVELS).astype("int64")
        window = Window(days, since, previous, as_of, partial(policy.is_on, rule.name, policies))
        found.append(changes(rule.assess(window), previous).assign(rule=rule.name))
    raised = pd.concat(found, ignore_index=True)
    failed_on = defaults.groupby("firm_key")["date"].min().reindex(raised["firm_key"]).to_numpy()
    return raised[~(raised["date"].to_numpy() >= failed_on)][ALERT_EVENT]
