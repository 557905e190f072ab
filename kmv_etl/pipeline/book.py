"""Bring the book up to a run: what is lent, in which money, to whom."""

import datetime as dt

import numpy as np
import pandas as pd

from kmv_etl.domain.runs import Run
from kmv_etl.domain.units import major_unit
from kmv_etl.model.rates import MAX_FX_AGE_DAYS, by_pair, exchange_quotes
from kmv_etl.model.timeline import as_dates, day_numbers
from kmv_etl.pipeline.job import Counts, StepContext, step
from kmv_etl.reporting.wording import some_of
from kmv_etl.warehouse import book as stored
from kmv_etl.warehouse import facts, findings, runs
from kmv_etl.warehouse.database import Transaction

#: A month that ends on a weekend is closed with the Friday's run.
_DAYS_AHEAD = dt.timedelta(2)
_UNKNOWN = {
    "exposures": ("unknown_borrower", "Their exposure is in the book, with no score"),
    "firms": ("unknown_parent", "Their subsidiaries take no EDF from them"),
}


@step("book")
def book(context: StepContext) -> Counts:
    tx, run, settings, head = context.tx, context.run, context.job.settings, runs.head(context.tx)
    if facts.changed_since(tx, "exposures", head.load_id):
        stored.restate_spans(tx, run, head.load_id)
    first_days, target = stored.first_days(tx), settings.reporting_currency
    # With no setting, a book that is all in one currency needs none.
    if target is None and len(first_days):
        used = stored.by_currency(tx, run)["currency"]
        target = major_unit(used[0])[0] if len(used) == used.count() == 1 else None
    stored.set_terms(tx, run.run_id, stored.Terms(target, settings.studies.lgd))
    stored.restate_rates(tx, run.run_id, _rates(tx, run, first_days, target))
    _flag_unconverted(tx, run, target, len(first_days) > 0)
    unknown = stored.unknown_names(tx, run)
    for dataset, (check, effect) in _UNKNOWN.items():
        ids = unknown.loc[unknown["dataset"] == dataset, "id"].tolist()
        detail = f"these are not among the firms or counterparties: {some_of(ids)}. {effect}"
        findings.flag(tx, run.run_id, dataset, check, [detail] if ids else [])
    return {}


def _rates(tx: Transaction, run: Run, first_days: pd.Series, target: str | None) -> pd.DataFrame:
    assert run.as_of and run.load_id is not None
    if target is None or first_days.empty:
        return pd.DataFrame(columns=["date", "currency", "rate", "quoted_on"])
    first, last = first_days.min().date() - dt.timedelta(MAX_FX_AGE_DAYS), run.as_of + _DAYS_AHEAD
    fx, parts = by_pair(facts.read(tx, "fx", first=first, last=last, load_id=run.load_id)), []
    for currency, start in first_days.items():
        days = pd.Series(pd.date_range(start, last, unit="s"))
        source, unit = major_unit(str(currency))
        rate, quoted = np.ones(len(days)), days.mask(days.notna())
        if source != target:
            rate, on = exchange_quotes(fx, source, target, day_numbers(days))
            quoted = as_dates(on)
        rows = {"date": days, "currency": currency, "rate": rate * unit, "quoted_on": quoted}
        parts.append(pd.DataFrame(rows))
    return pd.concat(parts, ignore_index=True).dropna(subset="rate")


def _flag_unconverted(tx: Transaction, run: Run, target: str | None, any_stated: bool) -> None:
    lacking = stored.by_currency(tx, run).query("not converted")["currency"] if any_stated else []
    why = (
        f"no exchange rate of the last {MAX_FX_AGE_DAYS} days leads to {target}"
        if target
        else "reporting_currency is not set in kmv.toml"
    )
    details = [f"exposures in {code} are left out of every total: {why}" for code in lacking]
    findings.flag(tx, run.run_id, "exposures", "unconverted_exposure", details)
