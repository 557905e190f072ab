"""What makes two rows of exposures the same position, and when a position counts."""

import pandas as pd

IDS = ["counterparty_id", "firm_id", "facility_id"]
#: Arrears of more days than this are a default.
DEFAULT_DAYS_PAST_DUE = 90
LATE_WITH_NO_DEFAULT = (
    f"these firms have a loan over {DEFAULT_DAYS_PAST_DUE} days past due, and no default on record"
)


def borrower(rows: pd.DataFrame) -> pd.Series:
    """The counterparty if there is one, else the firm. The two may share an id."""
    ids = rows.reindex(columns=IDS).astype("str")
    return ("c" + ids["counterparty_id"]).fillna("f" + ids["firm_id"])


def group(positions: pd.DataFrame) -> pd.Series:
    """A counterparty with no firm is a group of its own, even if a firm has its id."""
    ids = positions["group_id"].astype("str")
    return ("f" + ids).where(positions["firm_id"].notna(), "c" + ids)


def position(rows: pd.DataFrame) -> pd.Series:
    """The name under which the rows of one borrower's facility are stored."""
    facility = rows.reindex(columns=IDS)["facility_id"].astype("str").fillna("")
    return borrower(rows) + "\t" + facility


def in_words(rows: pd.DataFrame) -> pd.Series:
    owner = borrower(rows).str[1:]
    return (rows["facility_id"].astype("str") + " of " + owner).fillna(owner)


def is_live(rows: pd.DataFrame) -> pd.Series:
    """Which positions have money out, or promised."""
    return (rows["amount"] > 0) | (rows["undrawn_amount"] > 0)
