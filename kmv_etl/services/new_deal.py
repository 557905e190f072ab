"""A loan to a borrower that is not on the list, from a few figures of its accounts."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from kmv_etl.book import deal
from kmv_etl.credit import grades
from kmv_etl.credit.edf.methods import AMOUNTS, EDF_ROW, METHODS
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.credit.loss.expected import expected_loss
from kmv_etl.domain.errors import InvalidError, NotFoundError
from kmv_etl.domain.units import major_unit
from kmv_etl.services.what_if import WhatIf, figures, with_loan
from kmv_etl.warehouse import book
from kmv_etl.warehouse.database import Transaction
from kmv_etl.warehouse.publication import Publication

_MOST, _MOST_TIMES_ASSETS = 1e18, 50
_PARTS = {
    "current_assets": "total_assets",
    "current_liabilities": "total_liabilities",
    "inventory": "current_assets",
}
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00]*$")]


class Deal(BaseModel):
    """Give `firm_id` for a firm on the list, or else a borrower's accounts, in whole units."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_strip_whitespace=True)

    loan: float = Field(0, ge=0, lt=_MOST, description="In `currency`, or that of `firm_id`.")
    firm_id: Name | None = Field(None, description="An id, ISIN or LEI.")
    fall: float = Field(0, ge=0, lt=1, description="In that firm's share, as a fraction.")
    total_assets: float | None = Field(None, gt=0, lt=_MOST)
    total_liabilities: float | None = Field(None, ge=0, lt=_MOST)
    net_income: float | None = Field(None, gt=-_MOST, lt=_MOST, description="Of twelve months.")
    current_assets: float | None = Field(None, ge=0, lt=_MOST)
    current_liabilities: float | None = Field(None, ge=0, lt=_MOST)
    inventory: float | None = Field(None, ge=0, lt=_MOST)
    currency: str | None = Field(
        None,
        min_length=3,
        max_length=3,
        pattern="^[A-Za-z]*$",
        description="By default, the reporting currency.",
    )
    lgd: float | None = Field(None, ge=0, le=1, description="By default, `default_lgd`.")
    sector: Name | None = None
    country: Name | None = None
    parent_id: Name | None = Field(None, description="The firm whose group it belongs to.")

    @property
    def of_a_new_borrower(self) -> list[str]:
        """The fields that were given, and that a firm on the list has of its own."""
        return list(self.model_dump(exclude={"loan", "firm_id", "fall"}, exclude_none=True))


def new_deal(tx: Transaction, publication: Publication, whole: deal.Book, given: Deal) -> WhatIf:
    _check(given)
    if not (setup := publication.edf_setup):
        raise InvalidError("No run has given any EDFs yet.")
    if given.parent_id and given.parent_id not in whole.firms.index:
        raise NotFoundError(f"No firm has the id {given.parent_id!r}.")
    notes, target = list[str](), whole.terms.reporting_currency
    now, then = _edfs(setup, given, notes)
    source, unit = major_unit(given.currency or target or "")
    source = source.upper()
    loan = given.loan * unit * book.rate(tx, publication.load_id, publication.day, source, target)
    if np.isnan(loan):
        raise InvalidError(f"{source} has no exchange rate into {target}.")
    lgd = (whole.terms.default_lgd or 0.0) if given.lgd is None else given.lgd
    notes.append(f"The loan takes an LGD of {lgd:.0%}.")
    if given.parent_id and whole.firms.at[given.parent_id, "status"] == "defaulted":
        notes.append("Its parent is in default. The EDF is its own, and does not count that.")

    limits = whole.limits
    under = whole.limits_on(given.parent_id) & (limits["scope"] == "group")
    for scope, name in {"sector": given.sector, "country": given.country}.items():
        if name:
            own = (limits["scope"] == scope) & book.same_name(tx, limits["name"], name)
            under |= own
            if not own.any() and not book.same_name(tx, whole.firms[scope], name).any():
                notes.append(f"No firm and no limit has the {scope} “{name}”. Is it spelled so?")
        elif (limits["scope"] == scope).any():
            notes.append(f"No {scope} was given, so no {scope} limit is counted.")
    before, after = grades.grade(np.array([now, then]), setup.master_scale)
    return WhatIf(
        figures(None, now, before, 0.0, 0.0, None),
        figures(None, then, after, loan, expected_loss(loan, then, lgd), None),
        notes,
        whole.added_tail_loss(given.parent_id, then, loan, lgd, pd.Series(dtype=float)),
        whole.headroom(under, loan),
        target,
    )


def _check(given: Deal) -> None:
    if given.total_assets is None or given.total_liabilities is None:
        raise InvalidError.naming("A new borrower needs {total_assets} and {total_liabilities}.")
    if given.fall:
        raise InvalidError.naming("A new borrower has no share price, so leave out {fall}.")
    if not given.loan:
        raise InvalidError.naming("{loan} must be above 0.")
    # A part that is above its whole is most likely in another unit.
    for part, of in _PARTS.items():
        if getattr(given, of) is not None and (getattr(given, part) or 0) > getattr(given, of):
            raise InvalidError.naming(f"{{{part}}} cannot be above {{{of}}}.")
    for name in ("total_liabilities", "net_income", "loan"):
        if abs(getattr(given, name) or 0) > _MOST_TIMES_ASSETS * given.total_assets:
            raise InvalidError.naming(
                f"{{{name}}} cannot be over {_MOST_TIMES_ASSETS} times {{total_assets}}. Are they "
                "in one unit?"
            )


def _edfs(setup: Setup, given: Deal, notes: list[str]) -> np.ndarray:
    """Before the loan and after it."""
    chosen = setup.choose(pd.DataFrame({"sector": [given.sector], "listed": False}), False)[0]
    if not (method := next((one for one in METHODS.values() if one.number == chosen), None)):
        raise InvalidError(f"No method scores the sector “{given.sector}” from its accounts.")
    accounts = pd.DataFrame([given.model_dump()]).reindex(columns=AMOUNTS).astype(float)
    before = method.inputs_of(accounts)
    notes.append(f"Its EDF is from {method.source}.")
    after = with_loan(before, accounts["total_assets"].item(), given.loan, notes)
    inputs = pd.concat([before, after], ignore_index=True)
    if unused := [one.label for one in method.inputs if inputs[one.name].isna().any()]:
        notes.append(f"Not used, for lack of data: {'; '.join(unused)}.")
    return setup.edf(inputs.assign(method=chosen).reindex(columns=list(EDF_ROW)))
