"""Checks on a statement against the ones before it, and against the market value."""

import numpy as np
import pandas as pd

from kmv_etl.config.profile import Profile
from kmv_etl.domain.units import major_unit
from kmv_etl.model import rates, statements
from kmv_etl.model.splits import split_factor
from kmv_etl.model.timeline import NEVER, as_dates, day_numbers, floats, latest, pick
from kmv_etl.quality.episodes import Sign, limit
from kmv_etl.quality.history import History, previous, where
from kmv_etl.quality.ratios import fold

#: Takeovers have multiplied real firms' liabilities by up to 7.
_LIABILITIES_FOLD = 20
_COUNT_FOLD = 1.8
#: A yearly statement is replaced within 455 days of its period's end.
_OLD_DAYS = 490


def _about_statement(name: str, high: float, says: str, opens: str | None = None) -> Sign:
    return Sign(limit(name, high, says), "statements", dated_by="period_end", opens=opens)


SHEET_SIGNS = [
    _about_statement(
        "liabilities_jump",
        _LIABILITIES_FOLD,
        "total liabilities went from {before:,.0f} to {total_liabilities:,.0f}, "
        "like a change of unit or of currency",
    ),
    _about_statement(
        "total_includes_equity",
        0,
        "total liabilities of {total_liabilities:,.0f} equal total assets, so may include equity",
    ),
]
COUNT_SIGN = _about_statement(
    "share_count_jump",
    1.4,
    "the share count went from {before:,.0f} to {shares_outstanding:,.0f}, "
    "and no split explains it",
)
DAILY_SIGNS = [
    _about_statement(
        "old_statement",
        _OLD_DAYS,
        f"the statement of {{period_end}} was still the latest over {_OLD_DAYS} days later",
    ),
    _about_statement(
        "statement_currency",
        0,
        "the statement is in another currency than the price, and no exchange rate is loaded",
    ),
    _about_statement(
        "size_mismatch",
        1,
        "a market value of {value:,.0f} on {date} does not fit liabilities of {owed:,.0f}: "
        "one of them may be in another unit or currency",
        opens="new_sheet",
    ),
    Sign(
        limit("market_cap_mismatch", 3, "market_cap is far from close times shares_outstanding"),
        "prices",
    ),
]


def in_force(history: History, profile: Profile) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The statements that the model uses, and the share counts, each dated by when it was known."""
    known = statements.versions(history.statements, profile)
    known = known.assign(date=as_dates(known["known"].to_numpy()))
    sheets = statements.in_force(known).reset_index(drop=True)
    firm, total = sheets["firm_key"].to_numpy(), floats(sheets["total_liabilities"])
    own = history.firms["money"].reindex(firm).to_numpy()
    sheets["money"] = np.where(sheets["currency"].isna(), own, sheets["currency"])
    sheets["foreign"] = sheets["money"] != own
    money = pd.factorize(sheets["money"])[0]
    jump = _jump(where(total > 0, total), firm, _LIABILITIES_FOLD)
    sheets["before"] = previous(total, firm)
    sheets["liabilities_jump"] = where((money == previous(money, firm)) & (jump > 5), jump)
    equal = np.abs(total / floats(sheets["total_assets"]) - 1) < 1e-6
    sheets["total_includes_equity"] = where(equal, np.ones(len(firm)))

    counts = statements.in_force(known[known["shares_outstanding"] > 0]).reset_index(drop=True)
    firm, count = counts["firm_key"].to_numpy(), floats(counts["shares_outstanding"])
    counted = day_numbers(counts["shares_date"].fillna(counts["period_end"]))
    unsplit = count / split_factor(history.splits, firm, counted)
    jump, total = _jump(unsplit, firm, 1.4), floats(counts["total_liabilities"])
    # A takeover raises both. When they part ways, the row may be another firm's.
    parted = (unsplit > previous(unsplit, firm)) != (total > previous(total, firm))
    odd = parted & (fold(total / previous(total, firm)) > _COUNT_FOLD)
    counts["before"], counts["unsplit"] = previous(count, firm), unsplit
    counts["share_count_jump"] = where((jump > _COUNT_FOLD) | odd, jump)
    return sheets, counts


def daily(
    history: History, sheets: pd.DataFrame, counts: pd.DataFrame, firm: np.ndarray, day: np.ndarray
) -> dict[str, np.ndarray]:
    """Measures of each price row against the statement in force on its day."""
    sheet, count = (
        latest(rows["firm_key"].to_numpy(), rows["known"].to_numpy(), firm, day)
        for rows in (sheets, counts)
    )
    listed = history.firms.index.get_indexer(firm)
    ended = day_numbers(history.firms["ended"])[listed]
    alive = (sheet >= 0) & ((ended == NEVER) | (day < ended))
    period = pick(sheets["period"].to_numpy(), sheet, NEVER)
    age = np.where(alive, day - period, 0)
    fx = _conversion(history, sheets, sheet, day)

    prices, firms = history.prices, history.firms
    worth = np.array([major_unit(code)[1] for code in firms["currency"]])
    share = (
        floats(prices["close"]) * (worth / floats(firms["shares_per_receipt"].fillna(1)))[listed]
    )
    cap, quoted = floats(prices["market_cap"]), share * floats(prices["shares_outstanding"])
    # A count that has a finding of its own gets no second one here, and nor does a statement.
    unsplit = where(counts["share_count_jump"].isna().to_numpy(), floats(counts["unsplit"]))
    stated = share * pick(unsplit, count) * split_factor(history.splits, firm, day)
    value = np.where(np.isnan(cap), np.where(np.isnan(quoted), stated, quoted), cap)
    low, high = (pick(bound, sheet) * fx for bound in _plausible_values(sheets))
    beyond, apart = np.maximum(low / value, value / high), fold(cap / quoted)
    return {
        "period_end": as_dates(period),
        "value": value,
        "owed": pick(floats(sheets["total_liabilities"]), sheet) * fx,
        "new_sheet": (sheet != previous(sheet, firm)) | np.isnan(previous(beyond, firm)),
        "old_statement": where(age > _OLD_DAYS - 30, age),
        "statement_currency": where(np.isnan(fx), np.ones(len(day))),
        "size_mismatch": where(alive & (beyond > 0.9), beyond),
        "market_cap_mismatch": where(apart > 2, apart),
    }


def _jump(values: np.ndarray, firm: np.ndarray, far: float) -> np.ndarray:
    """The fold from the row before, unless that row was the odd one and this one comes back."""
    last, earlier = previous(values, firm), previous(values, firm, 2)
    jump = fold(values / last)
    back = (fold(last / earlier) > far) & (fold(values / earlier) ** 2 < jump)
    return where(~back, jump)


def _plausible_values(sheets: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Market values far beyond those of any going concern with this balance sheet."""
    total, assets = floats(sheets["total_liabilities"]), floats(sheets["total_assets"])
    judged = (total > 0) & ~(floats(sheets["liabilities_jump"]) > _LIABILITIES_FOLD)
    low = np.fmax(3e-4 * total, 0.02 * (assets - total))
    return where(judged, low), where(judged, np.fmin(500 * total, 75 * assets))


def _conversion(
    history: History, sheets: pd.DataFrame, sheet: np.ndarray, day: np.ndarray
) -> np.ndarray:
    factor = np.ones(len(day))
    foreign = sheets[sheets["foreign"]].join(history.firms["money"].rename("own"), on="firm_key")
    for (source, target), group in foreign.groupby(["money", "own"]):
        own = np.isin(sheet, group.index)
        factor[own] = rates.exchange_rate(history.fx, str(source), str(target), day[own])
    return factor
