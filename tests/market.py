"""A small simulated market whose story is known, as input tables.

`CALM`, `NA` and `000002` stay sound. `SLIDE` is sound until it halves on `CRASH`, which takes its
DD below 2 and its EDF above 5% that day. `WEAK` is at warning throughout, by its DD.
"""

import numpy as np
import pandas as pd

DAYS = pd.bdate_range("2018-01-01", "2019-09-30")
CRASH = "2019-09-16"
EVE = "2019-09-13"
LAST = "2019-09-30"
_DAILY_MOVE = {"CALM": 0.010, "NA": 0.012, "000002": 0.014, "SLIDE": 0.012, "WEAK": 0.040}


def market():
    random = np.random.default_rng(11)
    prices = []
    for firm, move in _DAILY_MOVE.items():
        # Moves of alternating sign keep the price level, so the story holds for any seed.
        returns = move * random.uniform(0.8, 1.2, len(DAYS)) * (-1) ** np.arange(len(DAYS))
        if firm == "SLIDE":
            returns[DAYS.get_loc(CRASH)] = np.log(0.53)
        close = (50 * np.exp(returns.cumsum())).round(4)
        prices.append(pd.DataFrame({"firm_id": firm, "date": DAYS, "close": close}))
    ends = pd.date_range("2017-09-30", "2019-06-30", freq="QE")
    statements = [
        {
            "firm_id": firm,
            "period_end": end,
            "published_on": end + pd.Timedelta(days=40),
            "total_assets": 1.2e10 + 1e8 * quarter,
            "total_liabilities": 8e9 + 1e8 * quarter,
            "current_liabilities": 4e9,
            "shares_outstanding": 1e8,
        }
        for firm in _DAILY_MOVE
        for quarter, end in enumerate(ends)
    ]
    return {
        "firms": pd.DataFrame(
            {
                "firm_id": list(_DAILY_MOVE),
                "name": ["Calm Co", "Na Holdings", "Zero Two", "Slide Inc", "Weak Ltd"],
                "currency": "USD",
                "sector": ["Food", "Food", "Metals", "Metals", "Metals"],
                "exposure": [1e6, 2e6, 3e6, 4e6, 5e6],
            }
        ),
        "prices": pd.concat(prices, ignore_index=True),
        "statements": pd.DataFrame(statements),
        "rates": pd.DataFrame(
            {
                "currency": "USD",
                "date": DAYS,
                "tenor": "1Y",
                "rate": np.linspace(0.01, 0.03, len(DAYS)).round(5),
            }
        ),
    }


def known_by(tables, day):
    """The tables as they could have been on `day`."""
    dated = {"prices": "date", "rates": "date", "statements": "published_on"}
    return {
        name: rows[rows[dated[name]] <= day] if name in dated else rows
        for name, rows in tables.items()
    }


def price(firm, day, close):
    return f"firm_id,date,close\n{firm},{day},{close}\n"


def close_on(firm, day):
    prices = market()["prices"]
    return prices.loc[(prices["firm_id"] == firm) & (prices["date"] == day), "close"].item()
