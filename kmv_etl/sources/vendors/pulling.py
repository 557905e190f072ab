"""Fetch a vendor's items one by one, so that one failure does not lose the others."""

import logging
import traceback
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from kmv_etl.config.vendors import VendorOptions
from kmv_etl.domain.errors import KmvError
from kmv_etl.sources.vendors.contract import Item, NoData, Outcome, Status, Vendor, Wanted
from kmv_etl.sources.vendors.http import Blocked, Client, Denied, Unavailable
from kmv_etl.sources.vendors.registry import options_of, vendor_named
from kmv_etl.sources.vendors.secrets import scrub

log = logging.getLogger(__name__)

#: After this many items in a row with no proper answer, the probe decides whether to go on.
PATIENCE = 3


def pull_groups(
    name: str, options: VendorOptions, groups: Iterable[Wanted]
) -> Iterator[list[Outcome]]:
    """Yield each group's outcomes, one for each firm or series.

    The rate limit, and giving up on the vendor, span all groups.
    """
    vendor = vendor_named(name)
    given_up = ""
    silent = 0
    with vendor.connect(options) as client:
        for wanted in groups:
            outcomes = []
            for item in vendor.items(options, wanted):
                if wanted.datasets is not None and not set(wanted.datasets) & set(item.datasets):
                    continue
                # Three broken tickers in a row must not cost the rest their prices every night.
                if silent >= PATIENCE and not given_up:
                    silent, given_up = 0, _outage(vendor, client, options)
                if given_up:
                    detail = f"not asked, since {name} was given up: {given_up}"
                    outcomes.append(_outcome(name, item, "failed", detail))
                    continue
                outcome, error = _fetch(name, item, client)
                silent = silent + 1 if isinstance(error, Unavailable) else 0
                if isinstance(error, Blocked):
                    given_up = outcome.detail
                outcomes.append(outcome)
            yield outcomes


def probe(name: str, options: Mapping[str, Any] | VendorOptions) -> Outcome:
    """Whether the vendor gives real data with these settings, from one small request."""
    try:
        vendor = vendor_named(name)
        checked = options_of(name, options).model_copy(update={"retries": 0})
        with vendor.connect(checked) as client:
            vendor.probe(client, checked)
    except Exception as error:
        return Outcome(name, "probe", "failed", _explain(error))
    return Outcome(name, "probe", "ok")


def _outcome(name: str, item: Item, status: Status, detail: str) -> Outcome:
    return Outcome(name, item.name, status, detail, item.firm_id, dataset=item.datasets[-1])


def _fetch(name: str, item: Item, client: Client) -> tuple[Outcome, Exception | None]:
    empty = replace(_outcome(name, item, "empty", "no rows in the dates asked for"), answer="given")
    try:
        batches = tuple(rows.batch(name) for rows in item.fetch(client) if len(rows.frame))
    except NoData as nothing:
        return replace(empty, detail=scrub(str(nothing))), None
    except Exception as error:
        detail = _explain(error)
        log.warning("%s %s: %s", name, item.name, detail)
        if isinstance(error, Blocked):
            empty = replace(empty, answer="denied" if isinstance(error, Denied) else "none")
        return replace(empty, status="failed", detail=detail), error
    if not batches:
        return empty, None
    counts = ", ".join(f"{batch.dataset}: {len(batch.rows)}" for batch in batches)
    return replace(empty, status="ok", detail=counts, batches=batches), None


def _outage(vendor: Vendor, client: Client, options: VendorOptions) -> str:
    try:
        vendor.probe(client, options)
    except Exception as error:
        return _explain(error)
    return ""


def _explain(error: Exception) -> str:
    if isinstance(error, KmvError | NoData):
        return scrub(str(error))
    log.debug("%s", scrub("".join(traceback.format_exception(error))))
    cause = scrub(f"{type(error).__name__}: {error}")[:200]
    return f"the reply is not in the expected form ({cause})"
