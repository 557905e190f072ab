"""An ordinary firm with no DD, from its debt, its loss and its means to pay what is soon due."""

import numpy as np
import pandas as pd

from kmv_etl.credit.edf.method import FAR, Input, Method, amount, over_assets
from kmv_etl.credit.sectors import is_financial

_CURRENT = ("current_liabilities", "current_assets", "inventory")


def leverage_and_loss(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    return {
        "leverage": over_assets(amount(rows, "total_liabilities"), rows),
        "loss": over_assets(-rows["net_income"].to_numpy(float), rows),
    }


def measure(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    due, current, stock = (amount(rows, name) for name in _CURRENT)
    # Exports write 0 for both where a balance sheet has no current items.
    due = np.where((due == 0) & (current == 0), np.nan, due)
    liquid = np.maximum(current - stock, 0)
    return leverage_and_loss(rows) | {
        "quick_ratio": np.where((due == 0) & (liquid == 0), FAR, liquid / due),
        "current_debt": over_assets(due, rows),
    }


METHOD = Method(
    "accounts",
    1,
    inputs=(
        Input(
            "leverage",
            "Liabilities / assets",
            "Liabilities over assets.",
            (0.1, 0.3, 0.5, 0.7, 0.9, 1.2),
        ),
        Input(
            "loss",
            "Loss / assets",
            "Minus the net income of twelve months, over assets.",
            (-0.15, -0.05, 0, 0.05, 0.15, 0.5),
        ),
        Input(
            "quick_ratio",
            "Quick ratio",
            "Current assets less inventory, over current liabilities.",
            (0.25, 0.5, 1, 2, 4),
            safer=True,
        ),
        Input(
            "current_debt",
            "Current liabilities / assets",
            "Current liabilities over assets.",
            (0.1, 0.3, 0.6, 1),
        ),
    ),
    # A quick ratio needs current liabilities.
    formulas=tuple(
        ("leverage", *loss, *liquidity)
        for loss in (["loss"], [])
        for liquidity in (["quick_ratio", "current_debt"], ["current_debt"], [])
    ),
    reads=("total_liabilities", *_CURRENT, "total_assets", "net_income"),
    measure=measure,
    # A sound bank's leverage would read as distress.
    fits=lambda firms: ~is_financial(firms),
    source="its accounts",
    order=1,
)
