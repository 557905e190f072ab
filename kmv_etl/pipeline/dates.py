"""Which day it is for a run. No single firm's prices decide that for the others."""

import datetime as dt

import pandas as pd

from kmv_etl.domain.runs import END, Dates
from kmv_etl.domain.scores import STALE_PRICE_DAYS
from kmv_etl.pipeline.job import StepContext
from kmv_etl.quality import gate
from kmv_etl.warehouse import facts, findings, neighbours, runs, work

_WEEK = dt.timedelta(STALE_PRICE_DAYS)
#: After so many days of prices for a lone firm, time has passed for the others too.
_ALONE = dt.timedelta(30)
#: Prices that end longer ago than this are a history, whose later defaults are yet to come.
_OUTAGE = dt.timedelta(90)
_AHEAD = "price_ahead"
_WAITS = "this price is over a week ahead of the other firms', and is scored when they catch up"


def of_run(
    context: StepContext, head: runs.Head, firms: pd.DataFrame, limit: dt.date | None
) -> Dates:
    """`firms` has each one's `last_price` up to `limit`."""
    last = firms.set_index("firm_key")["last_price"].dropna()
    if head.as_of and head.market_day and (last.empty or (limit or END) < head.as_of):
        known = head.defaults_through or head.as_of
        return Dates(min(limit or END, head.as_of), head.as_of, head.market_day, known)

    everyone, today = neighbours.firms(context.tx), limit or gate.latest_today()
    watched = everyone[everyone["tracked"] & ~(everyone["ended"] <= pd.Timestamp(today))]
    # The prices of firms that have left must not hold the day back for the others.
    if len(watched) and not watched["listed"].any():
        return without_prices(head, limit)
    portfolio = everyone.reindex(last.index)
    live = last[portfolio["tracked"] & portfolio["listed"] & ~(portfolio["ended"] <= last + _WEEK)]
    newest = sorted((last if live.empty else live).dt.date, reverse=True)
    shared = newest[min(1 if len(newest) < 10 else 2, len(newest) - 1)]
    as_of = _newest_believable(context, last, shared, limit)

    # A default does not wait for the next price: it may fall on a weekend, or end the prices.
    known = min(today, as_of + _WEEK) if limit or today <= as_of + _WEEK else as_of
    # Nor does one that is loaded while the feed is down.
    down = head.as_of and not limit and known < today <= as_of + _OUTAGE
    if down and facts.changed_since(context.tx, "defaults", head.load_id):
        known = today
    if head.defaults_through and head.as_of and as_of >= head.as_of:
        known = max(known, head.defaults_through)
    return Dates(
        # Days whose prices were all retracted still have scores to close.
        through=max(as_of, head.as_of or as_of),
        as_of=as_of,
        market_day=as_of if len(newest) <= 2 else max(shared, as_of - _ALONE),
        defaults_through=max(known, as_of),
    )


def without_prices(head: runs.Head, limit: dt.date | None) -> Dates:
    """A book of unlisted firms alone goes by the calendar."""
    day = min(limit or END, gate.latest_today() - dt.timedelta(1))
    as_of = max(day, head.as_of or day)
    return Dates(day if limit else as_of, as_of, as_of, max(as_of, limit or gate.latest_today()))


def _newest_believable(
    context: StepContext, last: pd.Series, shared: dt.date, limit: dt.date | None
) -> dt.date:
    """A lone price far ahead of the `shared` day is likely mistyped, so it waits for its day."""
    keys = last.index[last > pd.Timestamp(shared)].tolist()
    ahead = work.prices_after(context.tx, keys, shared, limit)
    believable = (ahead["date"] <= pd.Timestamp(shared + _WEEK)) | (ahead["in_a_week"] >= 3)
    newest: dt.date = max([shared, *ahead.loc[believable, "date"].dt.date])
    waiting = ahead[ahead["date"] > pd.Timestamp(newest)]
    found = waiting.assign(dataset="prices", check_name=_AHEAD, action="flagged", detail=_WAITS)
    findings.replace(context.tx, context.run.run_id, "prices", _AHEAD, found)
    return newest
