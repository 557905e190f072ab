"""Small portfolios, and what the warehouse would tell a vendor about them."""

import datetime as dt

import numpy as np
import pandas as pd

from kmv_etl.sources.vendors.contract import Wanted
from kmv_etl.sources.vendors.pulling import pull_groups
from kmv_etl.sources.vendors.registry import options_of

DAYS = pd.bdate_range("2024-03-01", "2024-06-28")
TODAY = dt.date(2024, 6, 29)


def walk(level=400.0, splits=None, seed=1, days=DAYS):
    """Simulated closes as traded, in whole cents."""
    steps = np.random.default_rng(seed).normal(0, 0.02, len(days))
    closes = pd.Series(level * np.exp(steps.cumsum()), days)
    for day, ratio in (splits or {}).items():
        closes[day:] /= ratio
    return closes.round(2)


def wanted(*tickers, today=TODAY, stored=None, stored_splits=None, now=None, **columns):
    """`stored` is the first firm's closes. As in the warehouse, only the overlap is passed on."""
    tickers = tickers or ("ACME",)
    firms = pd.DataFrame(
        [{"firm_id": t, "ticker": t, "currency": "USD"} | columns for t in tickers]
    )
    known = {}
    if stored is not None:
        newest = stored.index[-1]
        overlap = stored[newest - pd.Timedelta(days=14) :]
        known["newest"] = {("prices", tickers[0]): newest.date()}
        known["prices"] = pd.DataFrame(
            {"firm_id": tickers[0], "date": overlap.index, "close": overlap, "volume": 1_000_003}
        )
    if stored_splits:
        known["splits"] = pd.DataFrame(stored_splits.items(), columns=["date", "ratio"]).assign(
            firm_id=tickers[0]
        )
    now = pd.Timestamp(now or f"{today} 23:00Z").to_pydatetime()
    return Wanted(today, firms, now=now, **known)


def pull_all(server, vendor, asked=None, **options):
    checked = options_of(vendor, server.table(vendor, **options))
    (outcomes,) = pull_groups(vendor, checked, [asked or wanted()])
    return outcomes


def pull_one(server, vendor, asked=None, **options):
    (outcome,) = pull_all(server, vendor, asked, **options)
    return outcome


def rows(outcome, dataset):
    assert outcome.status == "ok", outcome.detail
    return next(batch.rows for batch in outcome.batches if batch.dataset == dataset)


def closes_of(outcome):
    return rows(outcome, "prices").set_index("date")["close"].to_dict()


def splits_of(outcome):
    batches = [batch.rows for batch in outcome.batches if batch.dataset == "splits"]
    return {f"{row.date:%Y-%m-%d}": row.ratio for each in batches for row in each.itertuples()}


def findings(outcome):
    return [
        (finding.check_name, finding.action, str(finding.date))
        for batch in outcome.batches
        for finding in batch.findings
    ]
