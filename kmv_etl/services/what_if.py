"""One firm's figures after a new loan, or a fall in its share. Nothing is stored."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kmv_etl.config.studies import Scenario
from kmv_etl.credit import grades
from kmv_etl.credit.scenarios import shocks
from kmv_etl.credit.scenarios.revalue import method_note
from kmv_etl.domain.errors import DeclinedError, InvalidError
from kmv_etl.domain.units import major_unit
from kmv_etl.warehouse import book, facts
from kmv_etl.warehouse import publication as read
from kmv_etl.warehouse.database import Transaction
from kmv_etl.warehouse.publication import Publication


@dataclass(frozen=True)
class Figures:
    dd: float | None
    edf: float | None
    grade: str | None
    exposure: float | None
    expected_loss: float | None


@dataclass(frozen=True)
class WhatIf:
    now: Figures
    then: Figures
    notes: list[str]


def what_if(
    tx: Transaction, publication: Publication, firm: pd.Series, loan: float, fall: float
) -> WhatIf:
    """`firm` is its row of the watch list, with `currency`, `lgd` and `loss_at_default`."""
    if not (0 <= loan < 1e18 and 0 <= fall < 1 and loan + fall > 0):
        raise InvalidError("Give a loan above 0, or a fall in the share of less than 100%.")
    if not (setup := publication.edf_setup) or firm["grade"] == "defaulted":
        raise InvalidError(
            "A firm in default, or one that no run has given an EDF, has no what-if."
        )
    if fall and pd.isna(firm["dd"]):
        raise InvalidError("It has no current DD, so a fall in its share cannot be worked out.")
    notes: list[str] = []
    dd, edf, currency = firm["dd"], firm["edf"], major_unit(firm["currency"])[0]
    inputs = None
    if pd.notna(firm["edf_inputs"]):
        inputs = read.last_edfs(tx, publication, pd.Series(firm["edf_date"], [firm.name]))
    if pd.notna(dd):
        dd = _moved_dd(tx, publication, firm, loan, fall, notes)
    if inputs is not None and firm["edf_method"] != "accounts" and pd.notna(dd):
        edf = setup.edf_after(
            inputs, pd.Series(firm["dd"], inputs.index), pd.Series(dd, inputs.index)
        )[0]
    elif (
        inputs is not None
        and firm["edf_method"] == "accounts"
        and (assets := _assets(tx, publication, inputs, currency))
    ):
        edf = setup.edf(
            inputs.assign(leverage=(inputs["leverage"] * assets + loan) / (assets + loan))
        )[0]
        notes.append("The loan adds to both liabilities and assets. The other ratios stay.")
    else:
        notes.append("Its EDF cannot be worked out again, so only the exposure moves.")

    terms = book.terms(tx, publication.run_id)
    added = loan and loan * book.rate(
        tx, publication.load_id, publication.day, currency, terms.reporting_currency
    )
    lgd = firm["lgd"] if pd.notna(firm["lgd"]) else terms.default_lgd or 0.0
    if np.isnan(added):
        notes.append(f"{currency} has no exchange rate, so the loan is not in the exposure.")
    elif loan:
        notes.append(f"The loan takes an LGD of {lgd:.0%}.")
    used = edf
    if pd.notna(firm["override_edf"]):
        used = firm["override_edf"]
        notes.append("Expected loss uses the override's EDF, which does not move.")
    return WhatIf(
        _figures(*firm[["dd", "edf", "grade", "exposure", "expected_loss"]]),
        _figures(
            dd,
            edf,
            grades.grade(np.array([edf], float), setup.master_scale)[0],
            np.nansum([firm["exposure"], added]),
            used * np.nansum([firm["loss_at_default"], added * lgd]),
        ),
        notes,
    )


def _moved_dd(
    tx: Transaction,
    publication: Publication,
    firm: pd.Series,
    loan: float,
    fall: float,
    notes: list[str],
) -> float:
    profile = publication.champion.profile
    score = read.last_scores(tx, publication, pd.Series(firm["date"], [firm.name])).reset_index()
    try:
        dd = shocks.stress(score, Scenario(equity=-fall), profile, loan)["dd_stressed"].iloc[0]
    except DeclinedError:
        raise InvalidError("The model has no solution for these figures.") from None
    notes += method_note(profile)
    if loan and not fall:
        notes.append(
            "The share does not react to the loan, so DD may move little. Add a fall to see that."
        )
    if dd < firm["threshold"]:
        notes.append(f"This DD is below the firm's warning level of {firm['threshold']:g}.")
    return float(dd)


def _assets(
    tx: Transaction, publication: Publication, inputs: pd.DataFrame, currency: str
) -> float:
    """Those of the statement behind the EDF, or 0 if they are not known in this currency."""
    day, keys = inputs["period_end"].iloc[0].date(), inputs.index.tolist()
    rows = facts.read(tx, "statements", keys, first=day, last=day, load_id=publication.load_id)
    rows = rows[rows["currency"].fillna(currency) == currency].dropna(subset="total_assets")
    return float(rows.sort_values("load_id")["total_assets"].iloc[-1]) if len(rows) else 0.0


def _figures(*values: Any) -> Figures:
    known: list[Any] = [None if pd.isna(value) else value for value in values]
    return Figures(*known)
