"""The shocks that a past crisis gave each sector."""

import datetime as dt

import numpy as np
import pandas as pd

from kmv_etl.domain.errors import DeclinedError
from kmv_etl.model.moments import with_all_sectors
from kmv_etl.studies.shared.panel import scored

#: A sector with fewer firms in a past crisis takes the shock of all firms.
_MIN_SECTOR_FIRMS = 3
#: How long before a crisis a firm's last score may be: two month ends.
_LOOKBACK = pd.Timedelta(days=62)


def crisis_shocks(panel: pd.DataFrame, start: dt.date, end: dt.date) -> pd.DataFrame:
    """sector (`All` too), firms, equity, debt, rate (as in `Scenario`) and added_volatility:
    the median changes from each firm's last score before the crisis to its lowest DD within it.

    The square of `added_volatility` is the rise in σE². A ratio will not do: the sevenfold rise
    from a calm year would be absurd for a firm that is volatile already.

    Takes month ends or daily rows, with sector and the inputs of each score. Firms that failed
    count. Troughs fall on different days, so no one day looked quite like this.
    """
    first, last = pd.Timestamp(start), pd.Timestamp(end)
    rows = scored(panel[panel["date"].between(first - _LOOKBACK, last)])
    before = rows[rows["date"] < first]
    during = rows[(rows["date"] >= first) & rows["firm_key"].isin(before["firm_key"])]
    if during["firm_key"].nunique() < _MIN_SECTOR_FIRMS:
        raise DeclinedError(
            f"Replaying a crisis needs {_MIN_SECTOR_FIRMS} firms scored both just before and"
            f" during {first:%Y-%m-%d} to {last:%Y-%m-%d}."
        )
    trough = during.loc[during.groupby("firm_key")["dd"].idxmin()].set_index("firm_key")
    calm = before.drop_duplicates("firm_key", keep="last").set_index("firm_key").loc[trough.index]
    changes = trough[["sector"]].assign(
        equity=trough["equity_value"] / calm["equity_value"] - 1,
        added_volatility=np.sqrt((trough["equity_vol"] ** 2 - calm["equity_vol"] ** 2).clip(0)),
        debt=trough["default_point"] / calm["default_point"] - 1,
        rate=trough["rate"] - calm["rate"],
    )
    sectors = with_all_sectors(changes).groupby("sector")
    table = sectors.size().to_frame("firms").join(sectors.median())
    return table[table["firms"] >= _MIN_SECTOR_FIRMS].reset_index()
