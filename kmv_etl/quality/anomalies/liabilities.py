"""Flag the figures of a statement that jump, or that do not fit each other."""

from functools import partial

import numpy as np
import pandas as pd

from kmv_etl.model import currencies
from kmv_etl.model.timeline import as_dates, floats, fold, previous
from kmv_etl.quality.episodes import Anomaly
from kmv_etl.quality.history import History, jumps, where

#: Takeovers have multiplied real firms' liabilities by up to 7, and spin-offs have cut them less.
_RISE, _FALL = 20, 5
#: One figure that moves this much while the rest of its statement stands still is suspect.
_ALONE = 4
_STILL = 1.25

_anomaly = partial(Anomaly, dataset="statements", dated_by="period_end")
_PARTS = (
    "current liabilities of {given_current_liabilities:,.0f} and long-term ones of "
    "{given_long:,.0f} do not make the total of {given_total_liabilities:,.0f}"
)
JUMP = _anomaly(
    "liabilities_jump",
    1,
    "total liabilities went from {before:,.0f} to {total_liabilities:,.0f}, "
    "like a slip or a change of unit or of currency",
)
ANOMALIES = [
    JUMP,
    _anomaly(
        "figure_jump",
        _ALONE,
        "{figure} went from {figure_before:,.0f} to {figure_now:,.0f}, and the total liabilities "
        "did not move with it",
    ),
    _anomaly(
        "liabilities_spike",
        2.5,  # State Street's doubled for one quarter of 2008.
        "total liabilities were {before:,.0f} for one statement, and are back at "
        "{total_liabilities:,.0f}",
        doubt_from="known_before",
        doubt_days="minus_one",
        hindsight=True,
    ),
    _anomaly(
        "total_includes_equity",
        0,
        "total liabilities of {total_liabilities:,.0f} equal total assets, so may include equity",
    ),
    _anomaly("parts_mismatch", 0, _PARTS),
    _anomaly(
        "part_mended", 0, _PARTS + ", so {mended} was taken as {taken:,.0f}", action="adjusted"
    ),
    _anomaly(
        "debt_above_total",
        1.1,
        "short-term and long-term debt exceed total liabilities of {total_liabilities:,.0f}",
    ),
]


def measure(history: History) -> pd.DataFrame:
    used = history.used_statements
    firm, total = used["firm_key"].to_numpy(), floats(used["total_liabilities"])
    assets, known = floats(used["total_assets"]), used["known"].to_numpy()
    financial = history.firms["is_financial"].reindex(firm).to_numpy(bool, na_value=False)
    # Parts are judged only where the default point is made of them.
    point = np.where(financial, "total_liabilities", history.profile.default_point)
    parts, debts = point == "liabilities", point == "debt"

    # Both statements at the rate of the later one's day, so that only the figures can differ.
    at = np.arange(len(used))
    rate, rate_before = (
        currencies.statement_conversion(history.facts, used, rows, known) for rows in (at, at - 1)
    )
    currency = pd.factorize(used["major_currency"])[0]
    unquoted = np.isnan(rate / rate_before) & (currency == previous(currency, firm))
    exchange = np.where(unquoted, 1, rate / rate_before)
    owed = where(total > 0, total)
    as_written = owed / previous(owed, firm)
    move, assets_move = as_written * exchange, assets / previous(assets, firm) * exchange
    earlier = previous(move, firm)
    back = (fold(earlier) > 2) & (fold(move * earlier) ** 2 < fold(move))
    jump = (move > _RISE) | (move < 1 / _FALL)
    jump |= (
        (fold(move) > 3) & (fold(assets_move) < _STILL) & (np.abs(1 - 1 / move) * owed > assets / 3)
    )
    # The same figures under another currency's name.
    jump |= (fold(exchange) > 1.5) & (fold(as_written) ** 3 < fold(move))
    jump &= ~back
    spike = back & (fold(move * earlier) < _STILL) & (previous(jump.astype(float), firm) == 0)

    debt = floats(used["short_term_debt"]) + floats(used["long_term_debt"])
    figures = {
        "total_assets": assets,
        "current_liabilities": where(parts, floats(used["current_liabilities"])),
        "debt": where(debts, debt),
    }
    mended = used["mended"].to_numpy()
    return used.assign(
        **_lone_jumps(figures, owed, firm),
        before=previous(total, firm),
        known_before=as_dates(np.roll(known, 1)),
        minus_one=-1,
        given_long=np.nan_to_num(floats(used["given_long_term_liabilities"])),
        taken=np.select(
            [mended == "total_liabilities", mended == "long_term_liabilities"],
            [total, floats(used["long_term_liabilities"])],
            floats(used["current_liabilities"].fillna(used["total_liabilities"])),
        ),
        liabilities_jump=where(jump, fold(move)),
        liabilities_spike=where(spike, fold(earlier)),
        total_includes_equity=np.abs(total / assets - 1) < 1e-6,
        parts_mismatch=used["unsettled"] & parts,
        part_mended=(mended == "total_liabilities") | ((mended != "") & parts),
        debt_above_total=where(debts, debt / owed),
    )


def _lone_jumps(
    figures: dict[str, np.ndarray], total: np.ndarray, firm: np.ndarray
) -> dict[str, np.ndarray]:
    """Of the figures, the one whose ratio to the total has moved most, with that move."""
    values = np.array(list(figures.values()))
    sizes = []
    for figure in values:
        # A 0 is as far from any amount as can be, but must stay comparable.
        share = np.maximum(figure / total, 1e-9)
        moved = fold(np.maximum(figure, 1e-9) / previous(np.maximum(figure, 1e-9), firm))
        # Debt that falls due moves between the parts, so a part must move a long way.
        large = np.abs(share - previous(share, firm)) > 0.1
        before = previous(share, firm)
        far = (share < before / _ALONE) | (share > before * 2.5 * _ALONE)
        sizes.append(where(large & far, np.minimum(jumps(share, firm, _ALONE), moved)))
    worst, at = np.nan_to_num(sizes).argmax(axis=0), np.arange(len(firm))
    return {
        "figure": np.array(list(figures))[worst],
        "figure_now": values[worst, at],
        "figure_before": values[worst, at - 1],
        "figure_jump": np.array(sizes)[worst, at],
    }
