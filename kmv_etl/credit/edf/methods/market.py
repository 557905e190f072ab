"""A firm with a DD, from that and its loss."""

import numpy as np
import pandas as pd

from kmv_etl.credit.edf.method import DDS, Input, Method


def measure(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    equity, debt = (rows[name].to_numpy(float) for name in ("market_cap", "total_liabilities"))
    sound = (equity >= 0) & (debt >= 0) & (equity + debt > 0)
    loss = np.where(sound, -rows["net_income"].to_numpy(float) / (equity + debt), np.nan)
    return {name: rows[name].to_numpy(float) for name in DDS} | {"market_loss": loss}


METHOD = Method(
    "market",
    0,
    inputs=(
        Input(
            "edf_dd",
            "Faster distance to default",
            "The DD of the preset edf, which weighs recent days more. The shipped model reads it.",
            (-2, -1, 0, 1, 2, 3, 4, 6, 9),
            safer=True,
            # Too few sound firms fail to give the safe end a slope of its own.
            least_slope=0.25,
        ),
        Input(
            "dd",
            "Distance to default",
            "The Merton DD under the default settings, whichever profile is champion.",
            (-1, 0, 1, 2, 3, 4, 6, 9),
            safer=True,
            least_slope=0.25,
        ),
        Input(
            "market_loss",
            "Loss / (market value + liabilities)",
            "Minus the net income of twelve months, over market value plus liabilities.",
            (-0.1, 0, 0.05, 0.15, 0.5),
        ),
    ),
    formulas=tuple((dd, *loss) for dd in DDS for loss in (["market_loss"], [])),
    reads=("total_liabilities", "net_income"),
    measure=measure,
    fits=lambda firms: pd.Series(True, firms.index),
    source="its DD",
    priced=True,
    order=2,
    penalties=(0.2, 2.0),
)
