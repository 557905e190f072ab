"""Panels for the studies' tests: real ones, and a simulated one with known default rates."""

import datetime as dt
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

import kmv_etl
from tests.real_data import real

NO_DEFAULTS = pd.DataFrame({"firm_key": [], "date": pd.Series([], dtype="datetime64[s]")})


def panel(*rows, columns=("firm_key", "date", "dd")):
    return pd.DataFrame(rows, columns=list(columns)).astype({"date": "datetime64[s]"})


#: The last day of `random_walks`, and three failures for it.
END = dt.date(2020, 12, 31)
DEFAULTS = panel(
    (0, "2019-03-10"), (1, "2019-09-10"), (2, "2020-05-10"), columns=("firm_key", "date")
)


@cache
def real_table(market, name):
    """An input file, with the position of its firm in firms.csv as `firm_key`."""
    table = pd.read_csv(real(market) / f"{name}.csv", keep_default_na=False, na_values=[""])
    table = table.astype({day: "datetime64[s]" for day in ("date", "period_end") if day in table})
    if "firm_id" in table:
        firms = table if name == "firms" else real_table(market, "firms")
        table["firm_key"] = pd.Index(firms["firm_id"]).get_indexer(table["firm_id"])
    return table


@cache
def real_history(market, **settings):
    inputs = [real_table(market, name) for name in ("firms", "prices", "statements", "rates")]
    firms, _, statements, _ = inputs
    scores = kmv_etl.history(*inputs, **settings).merge(firms[["firm_id", "firm_key", "sector"]])
    return scores.merge(statements[["firm_key", "period_end", "total_assets"]], how="left")


def random_walks(firms=12, months=36, seed=0):
    random = np.random.default_rng(seed)
    dates = pd.date_range("2018-01-31", periods=months, freq="ME", unit="s")
    dd = (4 + random.normal(0, 0.3, (firms, months)).cumsum(axis=1)).ravel()
    keys = np.repeat(np.arange(firms), months)
    return pd.DataFrame(
        {
            "firm_key": keys,
            "date": np.tile(dates, firms),
            "dd": dd,
            "pd": special.ndtr(-dd),
            "sector": np.where(keys % 2, "odd", "even"),
            "equity_value": random.lognormal(size=len(dd)),
            "equity_vol": random.uniform(0.1, 0.6, len(dd)),
            "default_point": 1.0,
            "total_liabilities": 1.0,
            "total_assets": 2.0 + keys,
        }
    )
