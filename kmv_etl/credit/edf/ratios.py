"""The inputs of an EDF. None depends on the unit of money."""

import numpy as np
import pandas as pd

#: Each input, in the words of an explanation.
WORDS = {
    "dd": "Distance to default",
    "market_loss": "Loss / (market value + liabilities)",
    "leverage": "Liabilities / assets",
    "loss": "Loss / assets",
    "quick_ratio": "Quick ratio",
    "current_debt": "Current liabilities / assets",
}
INPUTS = list(WORDS)
MARKET_INPUTS, ACCOUNTS_INPUTS = INPUTS[:2], INPUTS[2:]
#: More of these is safer. More of any other is riskier.
SAFER = ("dd", "quick_ratio")
#: The columns of a statement that are read.
AMOUNTS = [
    *("total_liabilities", "total_assets", "current_liabilities", "current_assets", "inventory"),
    "net_income",
]
#: Every curve is flat long before this, so an input beyond it is stored as this.
FAR = 1e6


@np.errstate(all="ignore")
def of_accounts(statements: pd.DataFrame) -> pd.DataFrame:
    """An amount that no firm can have, such as negative assets, counts as missing."""
    debt, assets, due, current, stock = (_amount(statements, name) for name in AMOUNTS[:5])
    assets = np.where(assets > 0, assets, np.nan)
    # Exports write 0 for both where a balance sheet has no current items.
    due = np.where((due == 0) & (current == 0), np.nan, due)
    liquid = np.maximum(current - stock, 0)
    found = {
        "leverage": debt / assets,
        "loss": -statements["net_income"].to_numpy(float) / assets,
        "quick_ratio": np.where((due == 0) & (liquid == 0), FAR, liquid / due),
        "current_debt": due / assets,
    }
    return pd.DataFrame(found, statements.index).clip(-FAR, FAR)


@np.errstate(all="ignore")
def market_loss(net_income: np.ndarray, equity: np.ndarray, liabilities: np.ndarray) -> np.ndarray:
    sound = (equity >= 0) & (liabilities >= 0) & (equity + liabilities > 0)
    return np.where(sound, np.clip(-net_income / (equity + liabilities), -FAR, FAR), np.nan)


def _amount(statements: pd.DataFrame, name: str) -> np.ndarray:
    values = statements[name].to_numpy(float)
    # The sum turns -0.0, which would divide to minus infinity, into 0.0.
    return np.where(values >= 0, values + 0.0, np.nan)
