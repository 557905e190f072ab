"""Bring the book up to a run: what is lent, in which money, to whom."""

import datetime as dt

import numpy as np
import pandas as pd

from kmv_etl.domain.batch import Action
from kmv_etl.domain.runs import Run
from kmv_etl.domain.units import major_unit
from kmv_etl.model.rates import MAX_FX_AGE_DAYS, by_pair, exchange_quotes
from kmv_etl.model.timeline import as_dates, day_numbers
from kmv_etl.pipeline import book_alerts, tapes
from kmv_etl.pipeline.job import Counts, StepContext, step
from kmv_etl.quality import exchange_rates
from kmv_etl.reporting.wording import naming
from kmv_etl.warehouse import book as stored
from kmv_etl.warehouse import book_findings, facts, findings, spans
from kmv_etl.warehouse.database import Transaction

#: A month that ends on a weekend is closed with the Friday's run.
_DAYS_AHEAD = dt.timedelta(2)
_NO_BORROWER = "these are not among the firms or counterparties"


@step("book")
def book(context: StepContext) -> Counts:
    tx, run, settings = context.tx, context.run, context.job.settings
    assert run.as_of and run.load_id is not None
    first, delivered = tapes.apply(context)
    used, target = stored.first_days(tx, run.load_id), settings.reporting_currency
    # With no setting, a book that is all in one currency needs none.
    if target is None and used["lent"].any():
        lent = stored.by_currency(tx, run)["currency"]
        target = major_unit(lent[0])[0] if len(lent) == lent.count() == 1 else None
    terms = stored.Terms(target, settings.studies.lgd, settings.close.conversion_factor)
    stored.set_terms(tx, run.run_id, terms)
    rates, jumps = _rates(tx, run, used["first"], target)
    stored.restate_rates(tx, run.run_id, rates)
    findings.replace(tx, run.run_id, "fx", "fx_jump", jumps)
    if first:
        tapes.reconcile_all(context, first, delivered, target)

    unknown = stored.unknown_names(tx, run).groupby("dataset")["id"].agg(list).to_dict()
    parents = naming(_NO_BORROWER, unknown.get("firms"), "Their subsidiaries take no EDF from them")
    findings.flag(tx, run.run_id, "firms", "unknown_parent", parents)
    said: dict[tuple[str, Action], list[str]] = {
        ("unconverted_exposure", "failed"): _unconverted(tx, run, target)
        if used["lent"].any()
        else [],
        ("unknown_borrower", "flagged"): naming(
            _NO_BORROWER, unknown.get("exposures"), "Their exposure is in the book, with no score"
        ),
        ("unknown_guarantor", "flagged"): naming(
            "these guarantors are not among the firms",
            unknown.get("guarantors"),
            "Their guarantees do not count",
        ),
        ("owner_contradicted", "flagged"): naming(
            "these counterparties are put under more than one firm",
            spans.contradicted_owners(tx, run.run_id, run.as_of),
            "The firm in counterparties comes first, and else each loan's own",
        ),
    }
    book_findings.say(tx, run.run_id, said | book_alerts.restate(tx, run))
    return {}


def _rates(
    tx: Transaction, run: Run, first_days: pd.Series, target: str | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each day's rates, and the findings on them."""
    assert run.as_of and run.load_id is not None
    if target is None or first_days.empty:
        return pd.DataFrame(columns=["date", "currency", "rate", "quoted_on"]), pd.DataFrame()
    first, last = first_days.min().date() - dt.timedelta(MAX_FX_AGE_DAYS), run.as_of + _DAYS_AHEAD
    quotes = facts.read(tx, "fx", first=first, last=last, load_id=run.load_id)
    fx, parts = by_pair(quotes), []
    for currency, start in first_days.items():
        days = pd.Series(pd.date_range(min(start, pd.Timestamp(run.as_of)), last, unit="s"))
        source, unit = major_unit(str(currency))
        rate, quoted = np.ones(len(days)), days.mask(days.notna())
        if source != target:
            rate, on = exchange_quotes(fx, source, target, day_numbers(days))
            quoted = as_dates(on)
        rows = {"date": days, "currency": currency, "rate": rate * unit, "quoted_on": quoted}
        parts.append(pd.DataFrame(rows))
    jumps = exchange_rates.jumps(quotes, [(code, target) for code in first_days.index])
    return pd.concat(parts, ignore_index=True).dropna(subset="rate"), jumps


def _unconverted(tx: Transaction, run: Run, target: str | None) -> list[str]:
    lacking = stored.by_currency(tx, run).query("not converted")["currency"]
    why = (
        f"no exchange rate of the last {MAX_FX_AGE_DAYS} days leads to {target}"
        if target
        else "reporting_currency is not set in kmv.toml"
    )
    return [f"exposures in {code} are left out of every total: {why}" for code in lacking]
