"""One firm's figures after a new loan, or a fall in its share. Nothing is stored."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kmv_etl.book import deal, stress
from kmv_etl.config.studies import Scenario
from kmv_etl.credit import grades, ratings
from kmv_etl.credit.edf.methods import FROM_STATEMENTS
from kmv_etl.credit.loss.expected import expected_loss
from kmv_etl.credit.scenarios import shocks
from kmv_etl.domain.errors import DeclinedError, InvalidError
from kmv_etl.domain.units import major_unit
from kmv_etl.reporting.wording import figure, money, percent
from kmv_etl.warehouse import book, facts
from kmv_etl.warehouse.database import Transaction
from kmv_etl.warehouse.publication import Publication


@dataclass(frozen=True)
class Figures:
    dd: float | None
    #: Those in use, which an override may have set.
    edf: float | None
    grade: str | None
    exposure: float | None
    expected_loss: float | None
    #: The model's, which no override changes.
    severity: str | None
    implied_rating: str | None


@dataclass(frozen=True)
class WhatIf:
    now: Figures
    then: Figures
    #: What moved, and why.
    notes: list[str]
    #: The rise in the book's expected shortfall at 99.9%. None with no EDF.
    added_tail_loss: float | None
    limits: list[deal.Headroom]
    #: That of all amounts here, if the bank has named it.
    currency: str | None


def what_if(
    tx: Transaction,
    publication: Publication,
    whole: deal.Book,
    row: pd.DataFrame,
    loan: float,
    fall: float,
) -> WhatIf:
    """`row` is the firm's on the watch list, with its `currency` and `lgd`."""
    firm, notes = row.iloc[0], list[str]()
    if not (0 <= loan < 1e18 and 0 <= fall < 1 and loan + fall > 0):
        raise InvalidError("Give a loan above 0, or a fall in the share of less than 100%.")
    if not publication.edf_setup or firm["grade"] == "defaulted":
        raise InvalidError(
            "A firm in default, or one that no run has given an EDF, has no what-if."
        )
    if fall and pd.isna(firm["dd"]):
        raise InvalidError("It has no current DD, so a fall in its share cannot be worked out.")
    borrower, currency = stress.read(tx, publication.run_id, row), major_unit(firm["currency"])[0]
    dd, model_edf = (
        _after_shock(borrower, loan, fall, notes) if pd.notna(firm["dd"]) else [np.nan] * 2
    )
    if pd.isna(model_edf) and (assets := _assets(tx, publication, borrower.inputs, currency)):
        model_edf = borrower.setup.edf(with_loan(borrower.inputs, assets, loan, notes))[0]
    severity = _severity(firm, dd, model_edf, notes)
    edf, grade = borrower.in_use(pd.Series(model_edf, row.index)).iloc[0], firm["grade_in_use"]
    if pd.isna(edf):
        edf = firm["edf_in_use"]
        notes.append("Its EDF cannot be worked out again, so only the exposure moves.")
    else:
        grade = grades.grade(np.array([edf]), borrower.setup.master_scale)[0]
        if pd.notna(firm["override_edf"]):
            notes.append(
                "The override's EDF moves by the same factor as the model's, which goes from "
                f"{percent(firm['edf'])} to {percent(model_edf)}."
            )

    if firm["edf_stale"] and pd.isna(firm["override_edf"]):
        notes.append(
            f"It has no current score, so this starts from its EDF of {firm['edf_date']:%Y-%m-%d}."
        )
    terms, firm_id = whole.terms, firm["firm_id"]
    added = loan and loan * book.rate(
        tx, publication.load_id, publication.day, currency, terms.reporting_currency
    )
    lgd = firm["lgd"] if pd.notna(firm["lgd"]) else terms.default_lgd or 0.0
    if np.isnan(added):
        notes.append(f"{currency} has no exchange rate, so the loan is not in the exposure.")
    elif loan:
        converted = f" is {money(added, terms.reporting_currency)}, and" * (added != loan)
        notes.append(f"The loan of {money(loan, currency)}{converted} takes an LGD of {lgd:.0%}.")
    lent = stress.positions_at(
        whole.positions[whole.positions["firm_id"] == firm_id], pd.Series({firm_id: edf})
    )
    losses = [*lent["expected_loss_stressed"], expected_loss(added, edf, lgd)]
    loss = np.nan if pd.isna(edf) else np.nansum(losses)
    heirs = whole.firms.loc[whole.firms["edf_from"] == firm_id, "edf_in_use"]
    moved = pd.concat([(heirs * edf / firm["edf_in_use"]).clip(upper=1), pd.Series({firm_id: edf})])
    return WhatIf(
        figures(
            *firm[["dd", "edf_in_use", "grade_in_use", "exposure", "expected_loss", "severity"]]
        ),
        figures(dd, edf, grade, np.nansum([firm["exposure"], added]), loss, severity),
        notes,
        None if pd.isna(edf) else whole.added_tail_loss(firm_id, edf, added, lgd, moved),
        whole.headroom(whole.limits_on(firm_id), added),
        terms.reporting_currency,
    )


def with_loan(inputs: pd.DataFrame, assets: float, loan: float, notes: list[str]) -> pd.DataFrame:
    """One firm's inputs from its accounts, once it has borrowed."""
    before = inputs["leverage"].item()
    after = (before * assets + loan) / (assets + loan)
    notes.append(
        f"The loan adds to both liabilities and assets, so their ratio goes from {before:.1%} to "
        f"{after:.1%}. The other ratios stay."
    )
    return inputs.assign(leverage=after)


def _after_shock(
    borrower: stress.Borrowers, loan: float, fall: float, notes: list[str]
) -> list[float]:
    """The DD, and the model's EDF if that moves with it."""
    try:
        moved = borrower.under(shocks.of_scenario(Scenario(equity=-fall), loan)).iloc[0]
    except DeclinedError:
        raise InvalidError("The model has no solution for these figures.") from None
    currency = major_unit(borrower.firms["currency"].iloc[0])[0]

    def went(name: str) -> str:
        return " to ".join(money(moved[one], currency) for one in (name, f"{name}_stressed"))

    if fall:
        notes.append(
            f"The equity's value falls from {went('equity_value')}, so the assets stand closer "
            "to the default point."
        )
    if loan:
        notes.append(
            f"The loan adds to the assets, and takes the default point from {went('default_point')}"
            ". The share does not react to it."
        )
    notes.append(
        f"The assets keep their volatility of {moved['asset_vol']:.1%}, so with more leverage "
        f"the share's goes from {moved['equity_vol']:.0%} to {moved['equity_vol_stressed']:.0%}. "
        "The published DD measures that from past prices, and would follow only as they show it."
    )
    if pd.notna(moved["edf_stressed"]):
        notes.append(f"That moves DD by {figure(moved['dd_change'], '+.2f')}, and the EDF with it.")
    return [float(moved["dd_stressed"]), float(moved["edf_stressed"])]


def _severity(firm: pd.Series, dd: float, edf: float, notes: list[str]) -> Any:
    """The worst level that either figure would be past. Neither shock can ease an alert."""
    levels = {
        "critical": ("critical", "edf_critical"),
        "warning": ("threshold", "edf_threshold"),
        "watch": ("watch", "edf_watch"),
    }
    for severity, (of_dd, of_edf) in levels.items():
        crossed = [f"DD is below {firm[of_dd]:g}"] if dd < firm[of_dd] else []
        crossed += [f"model's EDF is above {percent(firm[of_edf])}"] if edf > firm[of_edf] else []
        if crossed:
            notes.append(f"Its {' and its '.join(crossed)}, the firm's level for {severity}.")
        if crossed or severity == firm["severity"]:
            return severity
    return firm["severity"]


def _assets(
    tx: Transaction, publication: Publication, inputs: pd.DataFrame, currency: str
) -> float:
    """Those of the statement that gave the EDF. 0 if none did, or if it is in another currency."""
    if not (inputs["method"].isin(FROM_STATEMENTS) & inputs["leverage"].notna()).any():
        return 0.0
    day, keys = inputs["period_end"].iloc[0].date(), inputs.index.tolist()
    rows = facts.read(tx, "statements", keys, first=day, last=day, load_id=publication.load_id)
    rows = rows[rows["currency"].fillna(currency) == currency].dropna(subset="total_assets")
    return float(rows.sort_values("load_id")["total_assets"].iloc[-1]) if len(rows) else 0.0


def figures(*values: Any) -> Figures:
    """From all but the last field, which follows from the EDF."""
    implied = ratings.implied_rating(np.array([values[1]], float))[0]
    known: list[Any] = [None if pd.isna(value) else value for value in (*values, implied)]
    return Figures(*known)
