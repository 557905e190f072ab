"""Each day's equity value, liabilities and rate, from what was known on that day."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.domain.facts import Facts
from kmv_etl.domain.scores import Status
from kmv_etl.domain.units import major_unit
from kmv_etl.model import balance_sheets, currencies, rates, shares, statements
from kmv_etl.model.distances import Claims
from kmv_etl.model.prices import ClosingPrices
from kmv_etl.model.splits import count_before_splits
from kmv_etl.model.timeline import NEVER, floats, latest, pick


@dataclass(frozen=True)
class Inputs:
    """One row per price row asked for. Dates are day numbers."""

    equity_value: np.ndarray
    default_point: np.ndarray
    total_liabilities: np.ndarray
    rate: np.ndarray
    period_end: np.ndarray
    statement_known_on: np.ndarray
    rate_date: np.ndarray
    #: The first reason why these inputs give no score.
    status: np.ndarray

    def take(self, rows: np.ndarray) -> "Inputs":
        return Inputs(*(getattr(self, field.name)[rows] for field in fields(self)))

    def claims(self, profile: Profile) -> Claims:
        strike = getattr(self, profile.strike)
        return Claims(self.equity_value, strike, self.default_point, self.rate, profile.horizon)


def known_inputs(facts: Facts, closes: ClosingPrices, rows: np.ndarray, profile: Profile) -> Inputs:
    firm, day = closes.firm[rows], closes.day[rows]
    firms = facts.firms.set_index("firm_key")
    listed = firms.index.get_indexer(firm)
    units = [major_unit(name) for name in firms["currency"]]
    currency = pd.Series([name for name, _ in units], index=firms.index, dtype="str")

    known = statements.versions(facts.statements, profile)
    used = balance_sheets.in_use(known)
    in_force = _latest_of(used, firm, day)
    financial = firms["is_financial"].astype("boolean").reindex(used["firm_key"])
    point = statements.default_point(used, financial.to_numpy(bool, na_value=False), profile)
    total = floats(used["total_liabilities"])
    period_end = pick(used["period"].to_numpy(), in_force, NEVER)
    fx = currencies.statement_conversion(facts, used, in_force, day)

    per_receipt = np.nan_to_num(floats(firms["shares_per_receipt"]), nan=1.0)
    share = closes.close[rows] * pick(np.array([worth for _, worth in units]) / per_receipt, listed)
    counts = shares.stated_counts(known, closes.share_changes)
    stated = (
        shares.unsplit_on(counts, _latest_of(counts, firm, day), day) * closes.split_factor[rows]
    )
    cap, quoted = closes.market_cap[rows], floats(facts.prices["shares_outstanding"])[rows]
    owed = pick(total, in_force) * fx
    equity, outvoted = shares.market_value(cap, share * quoted, share * stated, owed)
    if (floats(used["non_tradable_shares"]) > 0).any():
        unsplit = equity / share / closes.split_factor[rows]
        locked = _locked_part(closes.share_changes, used, in_force, unsplit)
        book = np.maximum(pick(floats(used["total_assets"]) - total, in_force), 0) * fx
        whole = (locked == 0) | ~(np.isnan(cap) | outvoted)
        equity = np.where(whole, equity, (1 - locked) * equity + locked * book)

    rate, rate_date = np.full(len(rows), np.nan), np.full(len(rows), NEVER)
    codes, names = pd.factorize(currency)
    row_code = pick(codes, listed, -1)
    for code, name in enumerate(names):
        own = row_code == code
        rate[own], rate_date[own] = rates.risk_free(facts.rates, name, day[own], profile)

    point, total = pick(point, in_force) * fx, owed
    sane = (equity > 0) & (point >= 0) & (total >= 0) & np.isfinite(equity + point + total + rate)
    reasons = {
        Status.NO_STATEMENT: in_force < 0,
        Status.STALE_STATEMENT: period_end < day - statements.STALE_DAYS,
        Status.NO_FX_RATE: np.isnan(fx),
        Status.NO_SHARES: np.isnan(equity),
        Status.NO_RATE: np.isnan(rate),
        Status.BAD_INPUT: ~sane,
        Status.NO_DEBT: point == 0,
    }
    status = np.select(list(reasons.values()), [np.int16(s) for s in reasons], np.int16(Status.OK))
    known_on = pick(used["known"].to_numpy(), in_force, NEVER)
    return Inputs(equity, point, total, rate, period_end, known_on, rate_date, status)


def _latest_of(used: pd.DataFrame, firm: np.ndarray, day: np.ndarray) -> np.ndarray:
    return latest(used["firm_key"].to_numpy(np.int64), used["known"].to_numpy(), firm, day)


def _locked_part(
    splits: pd.DataFrame, used: pd.DataFrame, in_force: np.ndarray, count: np.ndarray
) -> np.ndarray:
    """Return the fraction of the shares that cannot be traded, or NaN if it would exceed 1."""
    locked = np.nan_to_num(pick(count_before_splits(splits, used, "non_tradable_shares"), in_force))
    stated = pick(count_before_splits(splits, used, "shares_outstanding"), in_force)
    part = locked / np.where(stated > 0, stated, count)
    return np.where(part <= 1, part, np.nan)
