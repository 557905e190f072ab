"""Which levels and rules apply to a firm, and since when."""

import datetime as dt

import numpy as np
import pandas as pd

from kmv_etl.alerts.rules import RULES, rule_named
from kmv_etl.alerts.state import position
from kmv_etl.config.alerts import AlertSettings
from kmv_etl.domain.datasets import UNCLASSIFIED
from kmv_etl.domain.errors import UsageError
from kmv_etl.domain.frames import DD_LEVELS, EDF_LEVELS, POLICY_TERMS
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.domain.scores import SEVERITY_RULE


def wanted(firms: pd.DataFrame, settings: AlertSettings) -> pd.DataFrame:
    """Each firm's terms under today's settings."""
    tracked = firms.get("tracked", pd.Series(True, firms.index)).fillna(True).to_numpy(bool)
    listed = firms.get("listed", pd.Series(True, firms.index)).fillna(True).to_numpy(bool)
    given = firms[["sector", "firm_id", "threshold"]].astype(object)
    given = given.fillna({"sector": UNCLASSIFIED}).assign(listed=listed)
    levels = [
        (*settings.levels(sector, name, threshold), *settings.edf_levels(sector, name, is_listed))
        for sector, name, threshold, is_listed in given.where(given.notna(), None).to_numpy()
    ]
    terms = pd.DataFrame(levels, columns=[*DD_LEVELS, *EDF_LEVELS], dtype=float)
    terms.loc[~listed, DD_LEVELS] = np.nan
    on = _switched_on(settings)
    with_no_prices = " ".join(name for name in on if not rule_named(name).needs_prices)
    return terms.assign(
        firm_key=firms["firm_key"].to_numpy(),
        hysteresis=settings.hysteresis,
        on_edf=~listed,
        rules=np.select([~tracked, ~listed], [SEVERITY_RULE, with_no_prices], " ".join(on)),
    )


def revise(
    stored: pd.DataFrame, terms: pd.DataFrame, next_day: dt.date | pd.Series
) -> pd.DataFrame:
    """The policies with `terms` in force from `next_day`, or from the start for a new firm.

    That is one day for all, or a day by firm_key. A firm that has no terms keeps no policy.
    """
    first = pd.Series(next_day, terms["firm_key"]).astype("datetime64[s]")
    past = stored[stored["from_date"].to_numpy() < first.reindex(stored["firm_key"]).to_numpy()]
    latest = terms[["firm_key"]].merge(past.drop_duplicates("firm_key", keep="last"), how="left")
    start = first.reset_index(drop=True).mask(latest["from_date"].isna(), pd.Timestamp(BEGINNING))
    old, new = latest[POLICY_TERMS], terms[POLICY_TERMS]
    differs = ((old != new) & (old.notna() | new.notna())).any(axis=1)
    added = terms.assign(from_date=start.astype("datetime64[s]"))[differs]
    return pd.concat([past, added], ignore_index=True).sort_values(["firm_key", "from_date"])


def lacking_edf_levels(policies: pd.DataFrame) -> list[int]:
    """The listed firms whose newest terms are from a release that watched only their DD."""
    newest = policies.drop_duplicates("firm_key", keep="last")
    return list(newest.loc[newest["edf_watch"].isna(), "firm_key"].tolist())


def with_edf_levels(stored: pd.DataFrame, terms: pd.DataFrame, days: pd.Series) -> pd.DataFrame:
    """The policies with the EDF levels of `terms` from each firm's day in `days`."""
    starts = days.rename_axis("firm_key").rename("date").sort_index().reset_index()
    copies = stored.iloc[_applying(starts, stored)].assign(from_date=starts["date"].to_numpy())
    rows = pd.concat([stored, copies]).drop_duplicates(["firm_key", "from_date"])
    rows = rows.sort_values(["firm_key", "from_date"], ignore_index=True)
    due = rows["from_date"].to_numpy() >= days.reindex(rows["firm_key"]).to_numpy()
    given = terms.set_index("firm_key")[EDF_LEVELS].reindex(rows.loc[due, "firm_key"])
    rows.loc[due, EDF_LEVELS] = given.to_numpy()
    return rows


def last_change_of_listing(policies: pd.DataFrame) -> pd.Series:
    """By firm_key, the day from which a firm that was listed or delisted has its present terms."""
    changed = policies["on_edf"] != policies.groupby("firm_key")["on_edf"].shift()
    return policies[changed.fillna(False)].groupby("firm_key")["from_date"].max()


def in_force(days: pd.DataFrame, policies: pd.DataFrame) -> pd.DataFrame:
    """`days` with the terms that applied on each. Both are sorted by firm and date."""
    terms = (
        policies[POLICY_TERMS]
        .astype({"rules": "category", "on_edf": bool})
        .iloc[_applying(days, policies)]
    )
    return pd.concat([days, terms.set_axis(days.index)], axis=1)


def is_on(rule: str, policies: pd.DataFrame, days: pd.DataFrame) -> np.ndarray:
    named = np.array([rule in names.split() for names in policies["rules"]], bool)
    return named[_applying(days, policies)]


def _applying(days: pd.DataFrame, policies: pd.DataFrame) -> np.ndarray:
    return position(policies, "from_date").searchsorted(position(days), side="right") - 1


def _switched_on(settings: AlertSettings) -> list[str]:
    optional = [rule.name for rule in RULES if rule.switchable]
    if unknown := sorted(set(settings.rules) - set(optional)):
        raise UsageError(
            f"Wrong setting: alerts.rules has no switch {unknown[0]}. "
            f"The switches are {', '.join(optional)}."
        )
    return [rule.name for rule in RULES if settings.rules.get(rule.name, True)]
