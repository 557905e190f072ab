"""A rate that was used when it was old has one finding, however many firms used it."""

import numpy as np
import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.domain.runs import Run
from kmv_etl.domain.scores import STALE_RATE_DAYS
from kmv_etl.domain.units import major_unit
from kmv_etl.model.rates import risk_free
from kmv_etl.model.timeline import as_dates, day_numbers
from kmv_etl.warehouse import facts, findings
from kmv_etl.warehouse.database import Transaction

_CHECK = "stale_rate"
_FRESH = pd.Timedelta(days=STALE_RATE_DAYS)


def record(tx: Transaction, run_id: int, scored: pd.DataFrame, firms: pd.DataFrame) -> None:
    old = scored.loc[scored["date"] - scored["rate_date"] > _FRESH, ["firm_key", "rate_date"]]
    used = old.drop_duplicates().merge(firms[["firm_key", "currency"]])
    used["currency"] = used["currency"].map(lambda quoted: major_unit(quoted)[0])
    found = [
        {
            "dataset": "rates",
            "check_name": _CHECK,
            "action": "flagged",
            "detail": f"the {currency} rate of {day:%Y-%m-%d} was still the latest "
            f"over {_FRESH.days} days later",
            "date": day,
            "currency": currency,
            "from_date": day + _FRESH + pd.Timedelta(days=1),
        }
        for currency, day in used[["currency", "rate_date"]].drop_duplicates().to_numpy()
    ]
    findings.record(tx, run_id, pd.DataFrame(found))


def end_doubts(tx: Transaction, run: Run, champion: Profile) -> None:
    """Each lasts as long as the model takes that quote, whichever other tenors are quoted."""
    assert run.as_of and run.load_id is not None
    unresolved = findings.unresolved(tx, _CHECK)
    if unresolved.empty:
        return
    rates = facts.read(tx, "rates", last=run.as_of, load_id=run.load_id)
    last_day = day_numbers(pd.Series([run.as_of]))[0]
    for currency, own in unresolved.groupby("currency"):
        days = np.arange(day_numbers(own["date"]).min(), last_day + 1)
        _, quoted = risk_free(rates, str(currency), days, champion)
        last_used = own["date"].map(pd.Series(as_dates(days)).groupby(as_dates(quoted)).max())
        holds = last_used >= own["from_date"]
        findings.end(tx, last_used.where(last_used < pd.Timestamp(run.as_of))[holds])
        findings.resolve_each(tx, run.run_id, own.index[~holds].tolist())
