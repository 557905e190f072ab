"""Sectors whose firms have fallen together."""

import pandas as pd

from kmv_etl.domain.datasets import UNCLASSIFIED

DAYS = 30
_LEAST_FIRMS = 5
#: A firm has fallen if it has lost this share of its DD, and a sector if this share of firms have.
#: A DD under 1 counts as 1, since near zero any wobble is a large share.
_FALL, _MOST = 0.1, 0.75


def falling_together(firms: pd.DataFrame) -> pd.DataFrame:
    """From sector, dd and dd_before (`DAYS` ago): firms, fallen and median_change, by sector."""
    known = firms[firms["sector"] != UNCLASSIFIED].dropna(subset=["dd", "dd_before"])
    change = known["dd"] - known["dd_before"]
    sectors = (
        known.assign(change=change, fell=change < -_FALL * known["dd_before"].abs().clip(lower=1))
        .groupby("sector")
        .agg(firms=("fell", "size"), fallen=("fell", "sum"), median_change=("change", "median"))
    )
    return sectors[
        (sectors["firms"] >= _LEAST_FIRMS) & (sectors["fallen"] >= _MOST * sectors["firms"])
    ]
