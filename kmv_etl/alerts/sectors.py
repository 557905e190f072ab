"""Sectors whose firms have fallen together, and firms that stand out from their peers."""

import pandas as pd

from kmv_etl.domain.datasets import UNCLASSIFIED
from kmv_etl.domain.scores import LEAST_PEERS

DAYS = 30
#: A firm has fallen if it has lost this share of its DD, and a sector if this share of firms have.
#: A DD under 1 counts as 1, since near zero any wobble is a large share.
_FALL, _MOST = 0.1, 0.75
#: A firm stands out with an EDF above this, and this many times the median of its peers'.
HIGH_EDF, TIMES_PEERS = 0.02, 3


def stands_out(firms: pd.DataFrame) -> pd.Series:
    """For rows of the watch list. In a crisis nearly all pass a level, and few do this."""
    return (firms["edf"] > HIGH_EDF) & (firms["edf_over_peers"] >= TIMES_PEERS)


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
        (sectors["firms"] >= LEAST_PEERS) & (sectors["fallen"] >= _MOST * sectors["firms"])
    ]
