"""The kinds of corporate action that `actions` can list, and the cells that each needs."""

import pandas as pd

NEEDS = {
    "bonus": ("ratio",),
    "rights": ("ratio", "amount"),
    "spin_off": ("amount",),
    "special_dividend": ("amount",),
    "currency": ("ratio",),
}
#: These add `ratio` new shares for each old one.
ISSUES = ("bonus", "rights")


def needing(kind: pd.Series, column: str) -> pd.Series:
    return kind.isin([name for name, needed in NEEDS.items() if column in needed])
