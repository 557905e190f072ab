"""Small inputs for the model's tests."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import kmv_etl
from kmv_etl.model.dataframes import to_facts

DAYS = pd.bdate_range("2020-01-01", "2021-06-30")

PROFILES = [
    {},
    {"method": "naive", "growth": "drift"},
    {"method": "iterated"},
    {"method": "mle"},
    {"returns": "weekly", "growth": "drift", "distance": "kmv", "tenor": "2Y"},
    {"ewma_decay": 0.94, "returns_per_year": 252, "default_point": "debt", "other_weight": 0.2},
    {"method": "iterated", "returns": "weekly", "window_days": 200, "horizon": 2},
    {"method": "mle", "ewma_decay": 0.97, "growth": "drift", "strike": "total_liabilities"},
    {"method": "mle", "returns": "weekly", "statement_lag_days": 30, "growth": 0.02},
]


def label(settings):
    return "-".join(map(str, settings.values())) or "default"


def one_firm(**changes):
    """Firm A, with 100 shares that close at 10 on the last day, and one statement."""
    walk = np.cumsum(np.random.default_rng(3).normal(0, 0.02, len(DAYS)))
    frames = {
        "firms": pd.DataFrame([{"firm_id": "A", "currency": "USD"}]),
        "prices": pd.DataFrame(
            {"firm_id": "A", "date": DAYS, "close": 10 * np.exp(walk - walk[-1])}
        ),
        "statements": statements({}),
        "rates": rates(("2019-12-31", "1Y", 0.03)),
    }
    return frames | changes


def statements(*rows):
    usual = {
        "firm_id": "A",
        "period_end": "2020-03-31",
        "total_liabilities": 2000,
        "shares_outstanding": 100,
    }
    return pd.DataFrame([usual | row for row in rows])


def rates(*rows):
    return pd.DataFrame(rows, columns=["date", "tenor", "rate"]).assign(currency="USD")


def fx(*rows):
    return pd.DataFrame(rows, columns=["base", "quote", "date", "rate"])


def history(frames, **settings):
    return kmv_etl.history(**frames, **settings).set_index("date")


def last(frames, **settings):
    return history(frames, **settings).iloc[-1]


def facts_of(frames):
    return to_facts({"splits": None, "fx": None, "actions": None, **frames})


@cache
def awkward_market():
    """Splits, suspensions, a collapse, restatements, pence, foreign statements, a late tenor."""
    random = np.random.default_rng(11)
    days = pd.bdate_range("2017-01-02", "2021-12-31")
    splits = pd.DataFrame(
        {"firm_id": ["A", "A", "B"], "date": ["2018-05-05", "2021-03-01", "2020-06-01"]}
    ).assign(ratio=[3, 7, 0.1])
    prices, sheets = [], []
    for firm, debt, traded in (("A", 5e2, 1), ("B", 4e4, 0.97), ("C", 30, 0.6), ("D", 2e3, 1)):
        moves = random.normal(0, 0.02, len(days))
        if firm == "B":
            moves[500:560] = random.normal(-0.07, 0.25, 60)
        close = pd.Series(10 * np.exp(np.cumsum(moves)), days)
        for split in splits[splits.firm_id == firm].itertuples():
            close[split.date :] /= split.ratio
        close = close[random.random(len(days)) < traded]
        if firm == "D":
            close = close.drop(close["2018-03":"2019-05"].index)
        prices.append(pd.DataFrame({"firm_id": firm, "date": close.index, "close": close.array}))
        for i, end in enumerate(pd.date_range("2016-12-31", "2021-09-30", freq="QE")):
            for lag in [None] if firm == "A" else [40, 100] if i % 3 else [40]:
                total = debt * random.uniform(0.8, 1.2)
                sheets.append(
                    {
                        "firm_id": firm,
                        "period_end": end,
                        "published_on": lag and end + pd.Timedelta(days=lag),
                        "total_liabilities": total,
                        "total_assets": 1.3 * total,
                        "current_liabilities": 0.4 * total,
                        "short_term_debt": 0.1 * total,
                        "long_term_debt": 0.5 * total,
                        "shares_outstanding": None if i % 4 == 2 else 100 + i,
                        "non_tradable_shares": 20 if firm == "D" else None,
                        "currency": "USD" if firm == "C" else None,
                    }
                )
    curves = [
        pd.DataFrame({"currency": currency, "tenor": tenor, "date": days[first::5]})
        for currency, tenor, first in (("USD", "2Y", 0), ("USD", "1Y", 900), ("GBP", "2Y", 30))
    ]
    quotes = [pd.DataFrame({"base": "EUR", "quote": q, "date": days[::3]}) for q in ("USD", "GBP")]

    def with_rate(parts, low, high):
        return pd.concat(parts).assign(rate=lambda rows: random.uniform(low, high, len(rows)))

    return facts_of(
        {
            "firms": pd.DataFrame({"firm_id": [*"ABCD"], "currency": ["USD", "USD", "GBp", "USD"]}),
            "prices": pd.concat(prices),
            "statements": pd.DataFrame(sheets),
            "rates": with_rate(curves, -0.01, 0.05),
            "splits": splits,
            "fx": with_rate(quotes, 0.9, 1.1),
        }
    )


def only(facts, firm_key):
    per_firm = {name: getattr(facts, name) for name in ("firms", "prices", "statements", "splits")}
    return replace(facts, **{n: rows[rows.firm_key == firm_key] for n, rows in per_firm.items()})
