"""Code shared by the price vendors: the days to fetch, and checks against what is stored."""

import datetime as dt
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import pandas as pd

from kmv_etl.config.vendors import PriceVendorOptions
from kmv_etl.domain.batch import Finding
from kmv_etl.domain.units import major_unit
from kmv_etl.sources.vendors.contract import Item, Rows, Wanted
from kmv_etl.sources.vendors.http import Client, VendorError

WEEK = pd.Timedelta(days=7)


@dataclass(frozen=True)
class Listing:
    firm_id: str
    ticker: str
    currency: str
    #: The days to return: those of this pull on which the ticker is the firm's.
    first: pd.Timestamp
    last: pd.Timestamp
    #: Close and volume, by date.
    stored: pd.DataFrame
    stored_splits: dict[pd.Timestamp, float]
    now: dt.datetime


def price_items(
    fetch: Callable[[Listing, Client], list[Rows]], options: PriceVendorOptions, wanted: Wanted
) -> Iterator[Item]:
    prices, splits = _by_firm(wanted.prices), _by_firm(wanted.splits)
    nothing = pd.DataFrame(index=pd.DatetimeIndex([]))
    today = pd.Timestamp(wanted.today)
    for firm in wanted.firms_with("ticker"):
        # Its old ticker may be another firm's by now.
        if not firm.get("listed", True):
            continue
        firm_id, currency = firm["firm_id"], firm["currency"]
        if options.currencies is not None and major_unit(currency)[0] not in options.currencies:
            continue
        key = ("prices", firm_id)
        since = pd.Timestamp(wanted.since(key, options))
        first = max(since, pd.Timestamp(firm.get("ticker_from", since)))
        last = min(today, pd.Timestamp(firm.get("ticker_to", today)))
        ended = (today - last).days > options.overlap_days
        if first > last or (ended and not wanted.is_new(key, last - WEEK)):
            continue
        stored = prices.get(firm_id, nothing).reindex(columns=["close", "volume"]).astype(float)
        ratios = splits[firm_id]["ratio"].to_dict() if firm_id in splits else {}
        listing = Listing(
            firm_id, firm["ticker"].strip(), currency, first, last, stored, ratios, wanted.now
        )
        yield Item(listing.ticker, ("splits", "prices"), partial(fetch, listing), firm_id)


def _by_firm(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if frame.empty:
        return {}
    dated = frame.set_index(pd.DatetimeIndex(frame["date"]))
    return {str(firm_id): rows for firm_id, rows in dated.groupby("firm_id")}


def distinct_splits(
    listing: Listing, listed: dict[pd.Timestamp, float]
) -> tuple[dict[pd.Timestamp, float], list[Finding]]:
    """Drop a split that is stored under a nearby date, or it would be counted twice."""
    splits: dict[pd.Timestamp, float] = {}
    findings = []
    for day, ratio in sorted(listed.items()):
        twins = [
            other
            for other, known in (listing.stored_splits | splits).items()
            if abs(other - day) <= WEEK and math.isclose(known, ratio, rel_tol=1e-4)
        ]
        if not twins:
            splits[day] = ratio
        elif day in twins:
            splits[day] = listing.stored_splits[day]
        else:
            detail = f"a split of {ratio:g} is listed, and taken to be that of {twins[0]:%Y-%m-%d}"
            days = day.date(), twins[0].date()
            findings.append(
                Finding("splits", "split_date", "flagged", detail, listing.firm_id, *days)
            )
    return splits, findings


def price_rows(
    listing: Listing,
    bars: pd.DataFrame,
    splits: dict[pd.Timestamp, float],
    findings: Iterable[Finding] = (),
) -> list[Rows]:
    """Turn `bars`, which has close and volume as traded by date, into splits and prices."""
    bars = bars[(bars.index >= listing.first) & (bars.index <= listing.last)]
    # The gate judges a vendor's rows together, so one dead ticker could fail the whole batch.
    if (void := int((bars["close"] <= 0).sum())) > max(2, len(bars) / 4):
        raise VendorError(f"{void} of {len(bars)} closes are at or below 0")
    _refuse_another_history(listing, bars["close"])
    ours = [(day, ratio) for day, ratio in splits.items() if listing.first <= day <= listing.last]
    # The overlap meets the same oddity night after night; it is reported the first time.
    new_days = {day.date() for day in bars.index.difference(listing.stored.index)}
    new = tuple(f for f in findings if f.date in new_days or f.check_name == "split_date")
    firm = {"firm_id": listing.firm_id}
    return [
        Rows("splits", pd.DataFrame(ours, columns=["date", "ratio"]).assign(**firm)),
        Rows("prices", bars.rename_axis("date").reset_index().assign(**firm), new),
    ]


def _refuse_another_history(listing: Listing, closes: pd.Series) -> None:
    """Refuse closes that mostly differ from the stored ones, which no revision or crash does."""
    ratios = (closes / listing.stored["close"]).dropna()
    apart = ratios[~ratios.between(1 / 1.1, 1.1)]
    if len(apart) >= 3 and len(apart) > len(ratios) / 2:
        raise VendorError(
            f"{len(apart)} of {len(ratios)} closes differ from the stored ones, by a factor of "
            f"{apart.median():.4g}. If the shares were split, load the split; if {listing.ticker} "
            "is now another firm's, set ticker_to; if the stored closes are wrong, correct them"
        )
