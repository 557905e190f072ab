"""Turns a split-adjusted history back into the closes at which the shares traded.

The vendor should have divided every close before a split by its ratio. Sometimes it has not, or
has stopped on the wrong day. Stored closes settle which; failing those, the path of the price does.
"""

import math

import numpy as np
import pandas as pd

from kmv_etl.domain.batch import Finding
from kmv_etl.domain.units import MINOR_UNITS, major_unit
from kmv_etl.sources.vendors.http import VendorError
from kmv_etl.sources.vendors.tickers import WEEK, Listing

#: How many bars from its listed day a split may have been applied.
_REACH = 5
_LOG_100 = math.log(100)
#: A step counts as a change of unit if it is this close to a hundredfold, in logs.
_UNIT_SLACK = 0.25
#: Two roundings to single precision.
_FLOAT32 = 1.2e-7


def as_traded(
    listing: Listing,
    bars: pd.DataFrame,
    splits: dict[pd.Timestamp, float],
    latest_quote: float,
    today: pd.Timestamp,
) -> tuple[pd.DataFrame, list[Finding]]:
    # The others have no logarithm. They go on unchanged, for the quality gate to quarantine.
    good = bars[bars["close"] > 0]
    if good.empty:
        return bars, []
    days, closes = good.index, good["close"].to_numpy()
    stored = listing.stored.reindex(days)
    known = stored["close"].to_numpy()
    splits = {day: ratio for day, ratio in splits.items() if day > days[0]}
    repairs: list[tuple[str, pd.Timestamp, str]] = []

    if major_unit(listing.currency)[0] in MINOR_UNITS.values():
        units = _unit_errors(days, closes, known, splits, latest_quote)
        closes = closes / 100.0**units
        wrong = days[(units != 0) & np.isnan(known) & (days >= listing.first)]
        if len(wrong):
            detail = f"{len(wrong)} closes up to {wrong[-1]:%Y-%m-%d} were off by 100, and rescaled"
            repairs.append(("price_unit", wrong[0], detail))

    factor = np.ones(len(days))
    for day, ratio in sorted(splits.items(), reverse=True):
        at = int(days.searchsorted(day))
        usual = at if day <= today else 0
        end = _adjusted_until(closes, factor, known, at, usual, ratio)
        # Sometimes only the last few days before the split have been divided.
        untouched = _same(closes * factor, known, factor) & ~_same(
            closes * factor * ratio, known, factor * ratio
        )
        factor = np.where((np.arange(len(days)) < end) & ~untouched, factor * ratio, factor)
        if end != usual and at < len(days):
            if end == 0 and day not in listing.stored_splits:
                _refuse_unseen_split(closes[at - 1 : at + 1] * factor[at - 1 : at + 1], day, ratio)
            how = f"as if on {days[end]:%Y-%m-%d}" if end else "to no close"
            detail = f"the vendor applied the split of {ratio:g} {how}; closes are kept as traded"
            repairs.append(("split_applied", days[at], detail))

    closes = closes * factor
    same = _same(closes, known, factor)
    # Adjusted closes are rounded to six decimals, and then to single precision.
    noise = closes * _FLOAT32 + np.where(factor == 1, 0, 5e-7 * factor)
    volume = (good["volume"] / factor).round()
    traded = pd.DataFrame(
        {
            "close": np.where(same, known, _shortest(closes, noise)),
            "volume": volume.mask(
                same & (factor != 1) & stored["volume"].notna(), stored["volume"]
            ),
        }
    )
    findings = [
        Finding("prices", check, "adjusted", detail, listing.firm_id, day.date())
        for check, day, detail in repairs
    ]
    return pd.concat([traded, bars[bars["close"] <= 0]]).sort_index(), findings


def _adjusted_until(
    closes: np.ndarray, factor: np.ndarray, known: np.ndarray, at: int, usual: int, ratio: float
) -> int:
    """How many leading closes the vendor divided by `ratio`. `at` is the split's first bar."""
    position = np.arange(len(closes))
    step = math.log(ratio)
    # A fault must explain much more of the path than chance would, or a real fall is lost.
    doubt = max(0.2, 0.3 * abs(step))

    def misfit(end: int) -> tuple[int, float]:
        undone = factor * np.where(position < end, ratio, 1)
        path = np.log(closes * undone) - step * (position < at)
        roughness = np.abs(np.diff(path)).sum() + (0 if end == usual else doubt)
        return -int(_same(closes * undone, known, undone).sum()), roughness

    nearby = range(max(1, at - _REACH), min(len(closes), at + _REACH + 1))
    return min([usual, at, 0, *nearby], key=misfit)


def _refuse_unseen_split(around: np.ndarray, day: pd.Timestamp, ratio: float) -> None:
    """A split on top of closes that were stored already adjusted would read as a huge return."""
    step = abs(math.log(ratio))
    if step > 0.2 and abs(math.log(around[1] / around[0])) < step / 4:
        raise VendorError(
            f"a split of {ratio:g} is listed on {day:%Y-%m-%d}, but the stored closes seem to be "
            "adjusted for it already. Load the closes as they traded, and the split"
        )


def _same(closes: np.ndarray, known: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """Equal but for the vendor's rounding, which for an adjusted close may be to the cent."""
    rounding = np.where(factor == 1, 0, np.minimum(0.0051 * factor, 0.01 * known))
    return np.abs(closes - known) <= 3 * _FLOAT32 * known + rounding


def _shortest(values: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The decimal with the fewest places that lies within the noise: 46.43000030 is 46.43."""
    result = values
    for places in range(10, -1, -1):
        rounded = values.round(places)
        result = np.where((np.abs(rounded - values) <= noise) & (rounded > 0), rounded, result)
    return result


def _unit_errors(
    days: pd.DatetimeIndex,
    closes: np.ndarray,
    known: np.ndarray,
    splits: dict[pd.Timestamp, float],
    latest_quote: float,
) -> np.ndarray:
    """The power of 100 by which each close is too large, where pounds and pence are mixed."""
    steps = _hundredfold(np.diff(np.log(closes), prepend=np.log(closes[0])))
    undone = np.ones(len(days))
    for day, ratio in splits.items():
        undone[days < day] *= ratio
        if _hundredfold(np.log([ratio]))[0]:
            steps[abs(days - day) <= WEEK] = 0
    stored = known > 0
    # A step that is stored was judged when it came.
    steps[1:][_hundredfold(np.diff(np.log(known / undone))) == steps[1:]] = 0
    units = steps.cumsum()
    quote = _hundredfold(np.log([closes[-1] / latest_quote]))[0] if latest_quote > 0 else None
    if not units.any() and not quote:
        return units
    # The steps say which closes differ in unit, but not which of them are right.
    if not stored.any():
        return units - (np.round(np.median(units)) if quote is None else units[-1] - quote)
    units += np.round(np.median(np.log(closes * undone / known)[stored] / _LOG_100 - units[stored]))
    if quote == 0:
        # A new fall of 99% that the latest quote bears out may be real, so it goes through.
        for bar in range(len(days) - 1, -1, -1):
            if units[bar] >= 0 or stored[bar]:
                break
            units[bar] = 0
    return units


def _hundredfold(logs: np.ndarray) -> np.ndarray:
    powers = np.round(logs / _LOG_100)
    return np.where(np.abs(logs - powers * _LOG_100) < _UNIT_SLACK, powers, 0)
