"""Which open alerts come first, and which wait for an officer's answer."""

import pandas as pd

from kmv_etl.alerts.state import LEVELS, SEVERITIES, URGENT
from kmv_etl.domain.scores import SEVERITY_RULE


def by_urgency(firms: pd.DataFrame) -> pd.DataFrame:
    """Defaults first, then by severity, then exposure, then DD and EDF."""
    ranked = firms.assign(
        level=firms["severity"].map(LEVELS).mask(firms["status"] == "defaulted", len(LEVELS))
    )
    order = ranked.sort_values(
        ["level", "exposure", "dd", "edf"], ascending=[False, False, True, False]
    )
    return firms.loc[order.index]


def in_alert(open_alerts: pd.DataFrame, firms: pd.DataFrame) -> pd.DataFrame:
    """The firms with one of these alerts, or with a severity from a rating or a parent's EDF."""
    graded = firms["severity"].isin(SEVERITIES[1:])
    return firms[graded | firms.index.isin(open_alerts["firm_key"])]


def unacknowledged(open_alerts: pd.DataFrame, firms: pd.DataFrame) -> pd.Index:
    """The firms with an alert that calls for an officer, which none has answered."""
    return firms.index[firms.index.isin(waiting(open_alerts, firms)["firm_key"])]


def waiting(open_alerts: pd.DataFrame, firms: pd.DataFrame) -> pd.DataFrame:
    """Those alerts."""
    severity = firms["severity"].reindex(open_alerts["firm_key"]).to_numpy()
    # An open alert has the severity that it was raised at, and a firm's may have eased since.
    graded = open_alerts["rule"] == SEVERITY_RULE
    urgent = open_alerts["severity"].mask(graded, severity).isin(URGENT)
    # A silence answers what stood at the time, and not an alert that has broken through it.
    silenced = firms["silenced_until"].notna().reindex(open_alerts["firm_key"], fill_value=False)
    urgent &= ~silenced.to_numpy() | open_alerts["after_silence"].astype(bool)
    return open_alerts[urgent & open_alerts["acknowledged_by"].isna()]
