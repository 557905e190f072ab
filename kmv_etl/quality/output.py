"""The checks on what a run is about to publish: each score, each market, and coverage.

None of them holds a publication back, since every other firm's alerts would wait with it.
"""

import numpy as np
import pandas as pd

from kmv_etl.domain.scores import COVERED
from kmv_etl.quality.check import Check, absent, between, positive, present, records
from kmv_etl.quality.validation import validate

IMPOSSIBLE, FELL, ROSE = "impossible_score", "market_dd_fall", "market_dd_rise"
#: A firm's DD has jumped if it moved by over this share of itself, or of `_LEAST_DD` if it is less.
JUMP, _LEAST_DD = 0.1, 2.0
#: A jump is market-wide if at least so many firms, and such a share of the market, made it one way.
_FEWEST, _SHARE = 5, 1 / 3
_OTHER = "other"

_FIGURES = ["dd", "pd", "asset_value", "asset_vol", "equity_value", "equity_vol", "default_point"]
_SCORES = [
    *map(present, _FIGURES),
    between("pd_out_of_range", "pd", "pd is {pd}, not between 0 and 1", 0, 1),
    *map(positive, ("asset_vol", "equity_vol", "equity_value", "default_point")),
    between("assets_below_equity", "cover", "the assets are worth less than the equity", 1 - 1e-6),
]
_COVERAGE = [absent("no_score", "unscored", ""), absent("score_lost", "lost", "")]


def _jump(name: str, verb: str) -> Check:
    message = (
        f"DD {verb} by over {JUMP:.0%} for {{{verb}}} of {{firms}} firms in {{market}} by "
        f"{{date}}, and their prices do not explain it. For example, {{{verb}_example}}"
    )
    return between(name, f"{verb}_of_limit", message, high=1)


_MARKETS = [_jump(FELL, "fell"), _jump(ROSE, "rose")]


def impossible(scores: pd.DataFrame) -> pd.DataFrame:
    """A finding for each of these scores, with status ok, that the model cannot have given."""
    figures = scores[_FIGURES].where(np.isfinite)
    rows = figures.assign(cover=figures["asset_value"] / figures["equity_value"])
    causes: dict[int, str] = {}
    for check, positions in validate("scores", rows, _SCORES):
        for position, row in zip(positions, records(rows.iloc[positions]), strict=True):
            causes.setdefault(position, check.message.format_map(row))
    wrong = scores.iloc[list(causes)][["firm_id", "date"]]
    return wrong.assign(
        dataset="scores",
        check_name=IMPOSSIBLE,
        action="flagged",
        detail=[f"the score cannot be right: {cause}" for cause in causes.values()],
        from_date=wrong["date"],
        until=wrong["date"],
    )


def markets_of(currencies: pd.Series) -> pd.Series:
    """A market is the firms of one currency. Those too small to judge are judged together."""
    return currencies.where(currencies.map(currencies.value_counts()) >= _FEWEST, _OTHER)


def in_jumps(change: pd.Series, dd_before: pd.Series) -> pd.Series:
    """A change of DD in units of the smallest jump."""
    return change / (JUMP * dd_before.abs().clip(lower=_LEAST_DD))


def widespread(market: pd.Series, jumps: pd.Series) -> pd.Series:
    """Which firms jumped, and the same way as enough of their market."""
    way = np.sign(jumps).where(jumps.abs() > 1, 0)
    alike, firms = (way.groupby(by).transform("size") for by in ([market, way], market))
    return (way != 0) & (alike > _limit(firms))


def market_jumps(firms: pd.DataFrame) -> pd.DataFrame:
    """A finding for each market whose DD jumped for no reason in its prices.

    `firms` has firm_id, market, date, dd, dd_before and `unexplained`, which is `in_jumps`.
    """
    rows = pd.DataFrame([_market(str(name), own) for name, own in firms.groupby("market")])
    found = [
        {"check_name": check.name, "detail": check.message.format_map(row)}
        | {"currency": row["currency"], "date": pd.Timestamp(row["date"])}
        for check, positions in (validate("markets", rows, _MARKETS) if len(rows) else [])
        for row in records(rows.iloc[positions])
    ]
    columns = ["check_name", "detail", "currency", "date"]
    return pd.DataFrame(found, columns=columns).assign(dataset="scores", action="flagged")


def count_coverage(before: pd.DataFrame, after: pd.DataFrame) -> None:
    """Takes the watch lists on either side of the run. The watchdog judges what is lost in all."""
    live = after[after["status"] != "defaulted"]
    unscored = live["status"].mask(live["status"].isin(COVERED))
    had = live["firm_key"].isin(before.loc[before["status"].isin(COVERED), "firm_key"])
    validate(
        "coverage", pd.DataFrame({"unscored": unscored, "lost": unscored.where(had)}), _COVERAGE
    )


def _limit(firms: pd.Series | int) -> np.ndarray:
    """The most firms of a market that may jump one way."""
    return np.maximum(_FEWEST, np.ceil(_SHARE * firms)) - 1


def _market(name: str, firms: pd.DataFrame) -> dict[str, object]:
    row = {"currency": name, "firms": len(firms), "date": firms["date"].max()}
    row["market"] = "the smaller markets" if name == _OTHER else name
    for verb, sign in (("fell", -1), ("rose", 1)):
        jumped = firms[sign * firms["unexplained"] > 1].sort_values("unexplained")
        row |= {verb: len(jumped), f"{verb}_of_limit": len(jumped) / _limit(len(firms))}
        if len(jumped):
            one = jumped.iloc[len(jumped) // 2]
            row[f"{verb}_example"] = f"{one.firm_id} went from {one.dd_before:.2f} to {one.dd:.2f}"
    return row
