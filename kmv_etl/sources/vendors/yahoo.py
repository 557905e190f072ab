"""Yahoo's chart service: prices and splits for most exchanges, with no key."""

import datetime as dt
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import quote

import pandas as pd

from kmv_etl.config.vendors import PriceVendorOptions
from kmv_etl.domain.units import major_unit
from kmv_etl.sources.vendors.bars import as_traded
from kmv_etl.sources.vendors.contract import NoData, Rows, Vendor
from kmv_etl.sources.vendors.http import Blocked, Client, VendorError
from kmv_etl.sources.vendors.tickers import Listing, distinct_splits, price_items, price_rows

#: Earlier days are read too, to judge a split that falls at the start of the pull.
_LEAD = pd.Timedelta(days=21)
#: The closing auction and delayed quotes still move a bar after the bell.
_SETTLED = pd.Timedelta(minutes=30)
_FOR_GOOD = (
    "Yahoo may refuse a client that is not a browser for good, however seldom it asks. "
    "If this lasts, take prices from another vendor, a query or files"
)


def _download(client: Client, ticker: str, first: pd.Timestamp, now: dt.datetime) -> dict[str, Any]:
    query = {
        "period1": int(first.timestamp()),
        # Always up to the present: every later split is in the closes, and must be listed.
        "period2": int((now + dt.timedelta(days=2)).timestamp()),
        "interval": "1d",
        "events": "splits",
    }
    reply = client.get(f"/v8/finance/chart/{quote(ticker, safe='')}", query, allow=[400, 404])
    chart = reply.json()["chart"]
    if error := chart.get("error"):
        description = str(error.get("description"))
        if description.startswith("Data doesn't exist"):
            raise NoData("Yahoo has no prices in the dates asked for")
        raise VendorError(f"{ticker}: {description}")
    return chart["result"][0]


def _fetch(listing: Listing, client: Client) -> list[Rows]:
    chart = _download(client, listing.ticker, listing.first - _LEAD, listing.now)
    if not chart.get("timestamp"):
        raise NoData("Yahoo has no prices in the dates asked for")
    meta = chart["meta"]
    zone = meta["exchangeTimezoneName"]
    if meta.get("dataGranularity", "1d") != "1d":
        raise VendorError(f"expected daily bars but got {meta['dataGranularity']}")
    scale = _scale(listing, meta.get("currency") or "no currency")
    quotes = chart["indicators"]["quote"][0]
    bars = pd.DataFrame(
        {"close": quotes["close"], "volume": quotes.get("volume")},
        index=_days(chart["timestamp"], zone),
        dtype=float,
    ).dropna(subset="close")
    # The last day may come twice: as a bar and as the latest quote.
    bars = bars[~bars.index.duplicated(keep="last")].sort_index()
    bars["close"] *= scale

    listed = {
        _days([split["date"]], zone)[0]: split["numerator"] / split["denominator"]
        for split in chart.get("events", {}).get("splits", {}).values()
        if split["numerator"] != split["denominator"]
    }
    if any(ratio <= 0 for ratio in listed.values()):
        raise VendorError("a split has no usable ratio, so the closes cannot be turned back")
    splits, moved = distinct_splits(listing, listed)
    now = pd.Timestamp(listing.now).tz_convert(zone)
    today = pd.Timestamp(now.date())
    latest = (meta.get("regularMarketPrice") or 0) * scale
    bars, repairs = as_traded(listing, bars, listing.stored_splits | splits, latest, today)
    finished = today if _has_closed(meta, now) else today - pd.Timedelta(days=1)
    listing = replace(listing, last=min(listing.last, finished))
    return price_rows(listing, bars, splits, moved + repairs)


def _scale(listing: Listing, quoted: str) -> float:
    (theirs, their_unit), (ours, our_unit) = major_unit(quoted), major_unit(listing.currency)
    if theirs != ours:
        raise VendorError(
            f"Yahoo quotes {listing.ticker} in {quoted}, but the firm's currency is "
            f"{listing.currency}. Correct the ticker or the currency"
        )
    return their_unit / our_unit


def _days(seconds: list[int], zone: str) -> pd.DatetimeIndex:
    local = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone)
    return local.tz_localize(None).normalize()


def _has_closed(meta: dict[str, Any], now: pd.Timestamp) -> bool:
    end = meta.get("currentTradingPeriod", {}).get("regular", {}).get("end")
    if end is None:
        return False
    bell = pd.Timestamp(end, unit="s", tz="UTC").tz_convert(now.tz)
    return bell.date() > now.date() or (bell.date() == now.date() and now >= bell + _SETTLED)


def _probe(client: Client, options: PriceVendorOptions) -> None:
    now = dt.datetime.now(dt.UTC)
    try:
        chart = _download(client, "SPY", pd.Timestamp(now) - _LEAD, now)
    except Blocked as refusal:
        raise Blocked(f"{refusal}. {_FOR_GOOD}") from None
    if not chart.get("timestamp"):
        raise VendorError("no prices for SPY in the last three weeks")


VENDOR = Vendor(
    PriceVendorOptions,
    ("splits", "prices"),
    "https://query1.finance.yahoo.com",
    partial(price_items, _fetch),
    _probe,
)
