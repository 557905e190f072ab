"""Freeze a month from the last publication, in one transaction. It opens no run."""

import datetime as dt

from kmv_etl.book import close_rows
from kmv_etl.config.settings import Settings
from kmv_etl.credit import grades
from kmv_etl.domain.closes import Close, last_weekday, month_before, month_end
from kmv_etl.domain.errors import BusyError, ForbiddenError, InvalidError
from kmv_etl.domain.signature import Signature
from kmv_etl.quality import gate
from kmv_etl.reporting.wording import some_of
from kmv_etl.warehouse import book, changes, closes, edfs, locks, models, panels, runs
from kmv_etl.warehouse.database import Transaction

_USUAL_REASON = "The month has ended"


def close(
    tx: Transaction, settings: Settings, month: str, by: str, reason: str | None = None
) -> Close:
    locks.take(tx, locks.CLOSING)
    return _close(tx, settings, month_end(month), by, reason)


def close_if_due(tx: Transaction, settings: Settings, today: dt.date, by: str) -> Close | None:
    """Close the month before `today`, unless somebody has, or there is no book to close."""
    locks.take(tx, locks.CLOSING)
    end, head, since = month_end(month_before(today)), runs.head(tx), closes.first_published(tx)
    if not (head.as_of and since) or any(one.month_end == end for one in closes.every(tx)):
        return None
    # A first start runs every DAG at once, perhaps while the history is still being loaded.
    if (since > end and _obstacle(tx, head, end)) or book.is_empty(tx, head.run_id, end):
        return None
    return _close(tx, settings, end, by, None)


def _obstacle(tx: Transaction, head: runs.Head, end: dt.date) -> str | None:
    if end >= gate.latest_today():
        return "it has not ended yet."
    if head.as_of is None or book.terms(tx, head.run_id).default_lgd is None:
        return "no run of this release has been published. Start with `kmv run`."
    if head.as_of < last_weekday(end):
        return (
            f"the figures reach only {head.as_of}. Close it once a run has reached "
            f"{last_weekday(end)} or a later day."
        )
    if (first := edfs.first_day(tx, head.run_id)) and first > end:
        return f"the figures begin on {first}."
    return None


def _close(tx: Transaction, settings: Settings, end: dt.date, by: str, reason: str | None) -> Close:
    head, known = runs.head(tx), closes.every(tx)
    if cause := _obstacle(tx, head, end):
        raise ForbiddenError(f"{end:%Y-%m} cannot be closed: {cause}")
    if loads := closes.unpublished_loads(tx, head.load_id, end):
        raise BusyError(
            f"{end:%Y-%m} cannot be closed: load {some_of(loads)} may change it, and is stored but "
            "not yet published. Wait for the open run, or finish with `kmv run`."
        )
    earlier = [one for one in known if one.month_end == end]
    if earlier and not reason:
        raise InvalidError.naming(
            "{month} is closed already. To make a new version beside the old, give {reason}.",
            month=f"{end:%Y-%m}",
        )
    signature = Signature.checked(by, _USUAL_REASON if reason is None else reason)
    terms, setup = book.terms(tx, head.run_id), edfs.setup_of(tx, head.run_id)
    assert head.as_of and setup and terms.default_lgd is not None
    if earlier and (was := earlier[-1].reporting_currency) not in (None, terms.reporting_currency):
        raise ForbiddenError(
            f"{end:%Y-%m} was closed in {was}, and a new version must be too. "
            f'Set reporting_currency = "{was}", and run first.'
        )
    champion = models.of_run(tx, head.run_id)[0]
    before = next((one for one in reversed(known) if one.month_end < end), None)
    if before and before.reporting_currency not in (None, terms.reporting_currency):
        before = None
    next_end = month_end(f"{end + dt.timedelta(1):%Y-%m}")
    record = Close(
        close_id=0,
        month_end=end,
        version=len(earlier) + 1,
        late=earlier[0].late if earlier else head.as_of >= last_weekday(next_end),
        closed_at=closes.now(tx),
        closed_by=signature.by,
        reason=signature.reason,
        run_id=head.run_id,
        undated_load=closes.load_at_month_end(tx, end) or head.load_id,
        compared_with=before.close_id if before else None,
        reporting_currency=terms.reporting_currency,
        default_lgd=terms.default_lgd,
        significant_increase=settings.close.significant_increase,
        scenarios=close_rows.SCENARIOS.dump_json(settings.studies.scenarios).decode(),
        model=champion.name,
        model_version=int(panels.model_versions(tx)[champion.model_id]),
        edf_version=" and ".join(filter(None, [setup.model.version, setup.table_version])),
        grades=grades.best_first(setup.master_scale),
    )
    record = closes.add(tx, record, close_rows.compute(tx, record, before))
    changes.log(tx, signature, "close", record.month, [], f"version {record.version}")
    return record
