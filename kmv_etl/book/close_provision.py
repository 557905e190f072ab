"""A close's lifetime PDs, stages and expected credit loss."""

import datetime as dt

import numpy as np
import pandas as pd
from scipy.special import logit

from kmv_etl.book import origination
from kmv_etl.book.stress import Borrowers
from kmv_etl.config.close import CloseSettings
from kmv_etl.credit.edf.methods import RATING
from kmv_etl.credit.edf.model import HORIZONS
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.credit.loss import lifetime, provision
from kmv_etl.credit.loss.expected import expected_loss
from kmv_etl.domain.closes import Close
from kmv_etl.domain.positions import is_live
from kmv_etl.warehouse.database import Transaction

_DAYS_A_YEAR = 365.25


def years_left(positions: pd.DataFrame, day: dt.date) -> pd.Series:
    """NaN with no maturity. Nobody knows when overdue or defaulted money comes back."""
    years = (positions["maturity"] - pd.Timestamp(day)).dt.days / _DAYS_A_YEAR
    return years.mask((years <= 0) | ((years < 1) & (positions["edf"] == 1)), 1).astype(float)


def columns(
    tx: Transaction,
    close: Close,
    terms: CloseSettings,
    positions: pd.DataFrame,
    borrowers: Borrowers,
    weighted: list[tuple[float, pd.DataFrame]],
) -> pd.DataFrame:
    """`weighted` has the positions under each scenario that has a weight."""
    firms, setup = borrowers.firms.reset_index().set_index("firm_id"), borrowers.setup
    within = setup.horizons(borrowers.inputs, borrowers.firms["dd"])
    # The firm whose EDF each has.
    source = firms["edf_from"].fillna(firms.index.to_series()).map(firms["firm_key"])
    keys, backers = (
        positions[name].map(source).astype(float) for name in ("firm_id", "guarantor_id")
    )
    plain = _curves(within.reindex(keys), positions["edf"], setup)
    own = _over_scenarios(plain, [(weight, rows["edf_stressed"]) for weight, rows in weighted])
    backed = _over_scenarios(
        _curves(within.reindex(backers), positions["guarantor_edf"], setup),
        [(weight, rows["guarantor_edf_stressed"]) for weight, rows in weighted],
    )
    known = years_left(positions, close.month_end)
    years = known.fillna(1).to_numpy()
    then, age = _at_origination(tx, close, positions, setup)
    # No scenario had a weight at origination, so today's are left out of the comparison too.
    risen = pd.Series(
        provision.has_risen(plain, then, age, years, terms), positions.index, "boolean"
    )
    risen = risen.mask(np.isnan(then[:, 0]) | positions["edf"].isna())
    found = provision.stages(positions, risen, terms).where(is_live(positions), axis=0)
    ecl = provision.credit_loss(
        expected_loss(positions["ead"], 1, positions["lgd"]).to_numpy(),
        np.fmin(own, backed),
        np.where(found["stage"] == 1, np.minimum(years, 1), years),
        positions["interest_rate"].fillna(0).to_numpy(),
    )
    risen &= ~(found["stage_reason"] == "low_risk") | risen.isna()
    return found.assign(
        stage=found["stage"].astype("Int64"),
        ecl=np.where(found["stage"].isna(), np.nan, ecl),
        lifetime_pd=np.where(known.isna(), np.nan, lifetime.until(plain, years)),
        origination_pd=then[:, 0],
        significant_increase=risen.mask(positions["coverage"] == "defaulted", True),
    )


def _curves(within: pd.DataFrame, edf: pd.Series, setup: Setup) -> np.ndarray:
    """A row of PDs by horizon for each `edf`. `within` has its firm's own, if it has any."""
    known, first = within.to_numpy(float).reshape(len(edf), len(HORIZONS)), edf.to_numpy(float)
    with np.errstate(all="ignore"):
        by_model = [setup.methods["market"].within(logit(first), years) for years in HORIZONS]
    curves = lifetime.at_edf(known, first, np.column_stack(by_model))
    curves[:, 0] = first
    return np.where((first == 1)[:, None] | np.isnan(first)[:, None], first[:, None], curves)


def _over_scenarios(curves: np.ndarray, edfs: list[tuple[float, pd.Series]]) -> np.ndarray:
    moves = (
        weight * (lifetime.after_shock(curves, edf.to_numpy()) - curves) for weight, edf in edfs
    )
    return curves + sum(moves)


def _at_origination(
    tx: Transaction, close: Close, positions: pd.DataFrame, setup: Setup
) -> tuple[np.ndarray, np.ndarray]:
    """Each position's curve on that day, and the years since."""
    day = origination.days(tx, close, positions)
    rows, place = origination.edfs(tx, close, positions, day, setup)
    within = setup.horizons(rows, rows["dd"]).mask(rows["method"] == RATING, axis=0)
    curves = pd.DataFrame(_curves(within, rows["edf_in_use"], setup)).reindex(place)
    age = (pd.Timestamp(close.month_end) - day).dt.days / _DAYS_A_YEAR
    return curves.to_numpy(float), age.fillna(0).to_numpy(float)
