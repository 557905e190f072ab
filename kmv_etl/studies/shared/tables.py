"""Formatting for the short tables that people read."""

import pandas as pd

#: How many firms a table for reading lists. The views hold them all.
MAX_FIRMS = 15


def with_headings(rows: pd.DataFrame, **headings: str) -> pd.DataFrame:
    """Select columns and rename them to their headings. Drop any that has no value."""
    table = rows[list(headings)].rename(columns=headings).reset_index(drop=True)
    return table.dropna(axis=1, how="all") if len(table) else table


def percent(shares: pd.Series) -> pd.Series:
    return 100 * shares.astype("float64")


def format_p_values(values: pd.Series) -> pd.Series:
    return values.map(lambda p: "<0.001" if p < 0.001 else f"{p:.3f}", na_action="ignore")


def profile_names(rows: pd.DataFrame) -> pd.Series:
    """Each row's profile as a label, marked if it looks ahead."""
    return _marked(rows["model"].map(profile_name), rows)


def profile_phrases(rows: pd.DataFrame) -> pd.Series:
    """Each row's profile as part of a sentence, marked if it looks ahead."""
    return _marked(rows["model"].map(profile_phrase), rows)


def _marked(names: pd.Series, rows: pd.DataFrame) -> pd.Series:
    return names.mask(rows["looks_ahead"].astype(bool), names + " (looks ahead)")


def profile_name(name: str) -> str:
    """A credit reader takes "default" for a failure, so that profile has another label."""
    return "Standard model" if name == "default" else name


def profile_phrase(name: str) -> str:
    return f"the {profile_name(name)}" if name == "default" else f"the profile {name}"


def lead_days_table(failures: pd.DataFrame, across: str, *down: str) -> pd.DataFrame:
    """Pivot lead_days: a row per default and `down`, and a column per value of `across`."""
    days = failures["lead_days"].astype("Int64").astype("str").fillna("missed")
    rows = failures.assign(days=days).rename(columns={"default_date": "Default", "firm_id": "Id"})
    wide = rows.pivot(index=["Default", "Id", *down], columns=across, values="days")
    return wide.rename_axis(columns=None)
