"""Freeze a month from the last publication, in one transaction. It opens no run."""

import datetime as dt
from dataclasses import replace

import pandas as pd

from kmv_etl.book import close_rows, deliveries, versions
from kmv_etl.config.settings import Settings
from kmv_etl.credit import grades
from kmv_etl.credit.scenarios import shocks
from kmv_etl.domain.closes import Close, Frozen, last_weekday, month_before, month_end
from kmv_etl.domain.errors import BusyError, ForbiddenError, InvalidError
from kmv_etl.domain.signature import Signature
from kmv_etl.reporting.wording import some_of
from kmv_etl.warehouse import (
    book,
    book_findings,
    changes,
    closes,
    edfs,
    facts,
    locks,
    models,
    panels,
    runs,
)
from kmv_etl.warehouse.database import Transaction

_USUAL_REASON = "The month has ended"
#: A new version takes these from the last, so that only corrections move it.
_KEPT = (
    *("late", "default_lgd", "significant_increase", "scenarios", "model", "model_version"),
    *("edf_version", "grades", "model_run", "conversion_factor", "terms"),
)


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
    if end >= closes.now(tx).astimezone(dt.UTC).date():
        return "it has not ended yet. A month ends at midnight UTC."
    if head.as_of is None or book.terms(tx, head.run_id).conversion_factor is None:
        return "no run of this release has been published. Start with `kmv run`."
    if head.as_of < last_weekday(end):
        return (
            f"the figures reach only {head.as_of}. Close it once a run has reached "
            f"{last_weekday(end)} or a later day."
        )
    if not (first := edfs.first_day(tx, head.run_id)) or first <= end:
        return None
    # A firm's first rating has no day, so its dated loans may begin earlier.
    scored = book.positions(tx, head.run_id, end).dropna(subset=["edf", "exposure_date"])
    return f"the figures begin on {first}." if scored.empty else None


def _close(tx: Transaction, settings: Settings, end: dt.date, by: str, reason: str | None) -> Close:
    head, known, month = runs.head(tx), closes.every(tx), f"{end:%Y-%m}"
    if cause := _obstacle(tx, head, end):
        raise ForbiddenError(f"{month} cannot be closed: {cause}")
    if loads := closes.unpublished_loads(tx, head.load_id, end):
        raise BusyError(
            f"{month} cannot be closed: load {some_of(loads)} may change it, and is stored but "
            "not yet published. Wait for the open run, or finish with `kmv run`."
        )
    questions = book_findings.open_ones(tx, list(deliveries.QUESTIONS))
    for one in questions[questions["date"] <= pd.Timestamp(end)].head(1).itertuples():
        raise ForbiddenError(
            f"{month} cannot be closed until finding {one.finding_id} is settled, and a run has "
            f"followed: {one.detail}."
        )
    last = next((one for one in reversed(known) if one.month_end == end), None)
    if last and not reason:
        raise InvalidError.naming(
            "{month} is closed already. To make a new version beside the old, give {reason}.",
            month=month,
        )
    signature = Signature.checked(by, _USUAL_REASON if reason is None else reason)
    record = _first_version(tx, settings, head, end, signature)
    if last and last.reporting_currency not in (None, record.reporting_currency):
        raise ForbiddenError(
            f"{month} was closed in {last.reporting_currency}, and a new version must be too. "
            f'Set reporting_currency = "{last.reporting_currency}", and run first.'
        )
    before = next((one for one in reversed(known) if one.month_end < end), None)
    if before and before.reporting_currency not in (None, record.reporting_currency):
        before = None
    if last:
        kept = {name: value for name in _KEPT if (value := vars(last)[name]) is not None}
        # One that an older release closed on its last evening gains that day's later overrides.
        kept["decided_before"] = max(last.decided_before, record.decided_before)
        record = replace(record, version=last.version + 1, **kept)
    else:
        _require_usable(tx, settings, record)
    record = closes.add(tx, replace(record, compared_with=before.close_id if before else None))
    close_rows.keep_model(tx, record, before)
    rows = close_rows.compute(tx, record, before)
    if last and last.compared_with == record.compared_with:
        _require_a_difference(tx, last, record, rows)
    closes.add_rows(tx, record.close_id, vars(rows))
    changes.log(tx, signature, "close", record.month, [], f"version {record.version}")
    return record


def _first_version(
    tx: Transaction, settings: Settings, head: runs.Head, end: dt.date, signature: Signature
) -> Close:
    terms, setup = book.terms(tx, head.run_id), edfs.setup_of(tx, head.run_id)
    assert head.as_of and setup and terms.default_lgd is not None
    champion, now, next_day = (
        models.of_run(tx, head.run_id)[0],
        closes.now(tx),
        end + dt.timedelta(1),
    )
    return Close(
        close_id=0,
        month_end=end,
        version=1,
        late=head.as_of >= last_weekday(month_end(f"{next_day:%Y-%m}")),
        closed_at=now,
        closed_by=signature.by,
        reason=signature.reason,
        run_id=head.run_id,
        compared_with=None,
        reporting_currency=terms.reporting_currency,
        default_lgd=terms.default_lgd,
        significant_increase=settings.close.significant_increase,
        scenarios=close_rows.SCENARIOS.dump_json(settings.studies.scenarios).decode(),
        model=champion.name,
        model_version=int(panels.model_versions(tx)[champion.model_id]),
        edf_version=" and ".join(filter(None, [setup.model.version, setup.table_version])),
        grades=grades.best_first(setup.master_scale),
        model_run=head.run_id,
        decided_before=min(now, dt.datetime.combine(next_day, dt.time(), dt.UTC)),
        conversion_factor=terms.conversion_factor,
        terms=settings.close.model_dump_json(),
    )


def _require_usable(tx: Transaction, settings: Settings, close: Close) -> None:
    """A month keeps its first version's settings for good, so a slip in them must stop it."""
    if (factor := settings.close.conversion_factor) != close.conversion_factor:
        raise ForbiddenError(
            f"{close.month} cannot be closed: conversion_factor is {factor:g}, and the last run "
            f"had {close.conversion_factor:g}. Use the same kmv.toml for both, and run first."
        )
    for name in settings.close.scenario_weights:
        if sectors := settings.studies.scenarios[name].sectors:
            firms = facts.portfolio(tx, close.run_id, close.month_end)
            if not shocks.reaches(sectors, firms).any():
                raise InvalidError(
                    f"The provision has a weight on “{name}”, and no firm is in its sectors: "
                    f"{some_of(list(sectors))}. Correct them in kmv.toml."
                )


def _require_a_difference(tx: Transaction, last: Close, close: Close, rows: Frozen) -> None:
    was = closes.frozen(tx, last.close_id)
    same = versions.differences(was.position, rows.position).empty
    same = same and not versions.changed_limits(was.limit, rows.limit)
    if same and last.reporting_currency == close.reporting_currency:
        raise ForbiddenError(
            f"{close.month} is as version {last.version} has it, so no version was added. A month "
            "keeps its model, settings and overrides. A new listing, parent, rating, LGD or "
            "undated exposure holds from the next day: to correct one for the past, load it with "
            "--pin, or with --from and the day of the change."
        )
