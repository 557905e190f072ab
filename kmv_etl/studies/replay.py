"""What the alert rules would have done over a whole history, under other levels or scores."""

import datetime as dt

import pandas as pd

from kmv_etl.alerts import events, policy
from kmv_etl.alerts.state import URGENT
from kmv_etl.config.alerts import AlertSettings
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.studies.shared.panel import YEAR

#: The name of the proposal that changes nothing.
CURRENT = "current"

_NO_EVENTS = pd.DataFrame({"firm_key": [0], "rule": [""], "severity": [""]}).iloc[:0]


def replayed_events(
    history: pd.DataFrame,
    firms: pd.DataFrame,
    defaults: pd.DataFrame,
    settings: AlertSettings,
    as_of: dt.date,
) -> pd.DataFrame:
    """The events of the nightly job's own rules, had `settings` always been in force.

    Takes daily rows with status and dd, and the firms' sector, firm_id and threshold. Firms are
    independent, so run it by shard and concatenate.
    """
    start = pd.Timestamp(BEGINNING).as_unit("s")
    # A firm that has since been removed was watched while it had prices.
    terms = policy.wanted(firms.assign(tracked=True), settings).assign(from_date=start)
    since = history.groupby("firm_key")["date"].min()
    return events.events(history, since, as_of, terms.sort_values("firm_key"), _NO_EVENTS, defaults)


def urgent(raised: pd.DataFrame) -> pd.DataFrame:
    """The events that go in a digest."""
    return raised[raised["event"].isin(["entered", "worsened"]) & raised["severity"].isin(URGENT)]


def severities(raised: pd.DataFrame, scored: pd.Index) -> pd.Series:
    """The last severity of each firm that was ever `scored`."""
    levels = raised[raised["rule"] == "threshold"].sort_values("date")
    return levels.groupby("firm_key")["severity"].last().reindex(scored).fillna("ok")


def warnings(raised: pd.DataFrame, failures: pd.Series) -> pd.DataFrame:
    """firm_key, default_date, caught, rule, alarm_date, lead_days, for default dates by firm.

    A default is caught if some rule held the firm at warning or critical at some time in the year
    before it. The lead runs from the start of the first such spell. An alert that the score itself
    is lost does not count: it says nothing of credit.
    """
    crossings = raised[raised["severity"].isin(URGENT) != raised["previous"].isin(URGENT)]
    spells = crossings.sort_values(["date", "rule"]).reset_index(drop=True)
    spells["end"] = spells.groupby(["firm_key", "rule"])["date"].shift(-1)
    table = failures.rename("default_date").rename_axis("firm_key").reset_index()
    spells = spells[spells["severity"].isin(URGENT) & spells["dd"].notna()].merge(table)
    first = spells[~(spells["end"] + YEAR <= spells["default_date"])].drop_duplicates("firm_key")
    table = table.merge(first[["firm_key", "rule", "date"]], how="left")
    return table.rename(columns={"date": "alarm_date"}).assign(
        caught=table["date"].notna(),
        lead_days=(table["default_date"] - table["date"]).dt.days.astype("Int64"),
    )
