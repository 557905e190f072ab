"""Split an EDF, or its change, into parts that sum exactly.

The curves add up in log-odds. Each gets the share of the change in EDF that it has of theirs.
"""

from dataclasses import dataclass

import pandas as pd
from scipy.special import expit

from kmv_etl.credit.edf.ratios import WORDS
from kmv_etl.credit.edf.setup import Setup, with_any_dd
from kmv_etl.domain.scores import EdfMethod

_BASE, _FLOOR, _METHOD = "base", "The floor", "A change of method or of the inputs given"


@dataclass(frozen=True)
class Driver:
    name: str
    #: Its part of the EDF.
    adds: float
    #: The input, now and before.
    value: float | None = None
    before: float | None = None


def of_level(row: pd.Series, setup: Setup) -> list[Driver]:
    """`row` is a stored EDF. The first driver is the EDF of a typical firm."""
    if row["method"] == EdfMethod.TABLE:
        return [Driver("The bank's table, at the champion's DD", row["edf"])]
    parts = _log_odds(row, setup)
    typical = float(expit(parts[_BASE]))
    return [
        Driver("A typical firm", typical),
        *_shared_out({_BASE: parts[_BASE]}, parts, typical, row),
    ]


def of_change(before: pd.Series, row: pd.Series, setup: Setup) -> list[Driver]:
    if before["method"] != row["method"]:
        return [Driver(_METHOD, row["edf"] - before["edf"])]
    if row["method"] == EdfMethod.TABLE:
        return [Driver(WORDS["dd"], row["edf"] - before["edf"])]
    then, now = _log_odds(before, setup), _log_odds(row, setup)
    return _shared_out(then, now, before["edf"], row, before)


def _log_odds(row: pd.Series, setup: Setup) -> dict[str, float]:
    method = setup.model.of(EdfMethod(row["method"]).name.lower())
    inputs = with_any_dd(row[list(WORDS)].astype(float).to_frame().T)
    formula = method.formulas[method.formula_of(inputs)[0]]
    curves = {name: float(curve(inputs[name])[0]) for name, curve in formula.curves.items()}
    return {_BASE: formula.base} | curves


def _shared_out(
    then: dict[str, float],
    now: dict[str, float],
    start: float,
    row: pd.Series,
    before: pd.Series | None = None,
) -> list[Driver]:
    first, last = sum(then.values()), sum(now.values())
    moved = expit(last) - expit(first)
    slope = moved / (last - first) if abs(last - first) > 1e-9 else expit(last) * expit(-last)
    drivers = [
        Driver(
            WORDS[name],
            slope * (now[name] - then.get(name, 0)),
            row[name],
            None if before is None else before[name],
        )
        for name in now
        if name != _BASE and (before is None or name in then)
    ]
    other = moved - sum(driver.adds for driver in drivers)
    rest = [Driver(_METHOD, other), Driver(_FLOOR, row["edf"] - start - moved)]
    return drivers + [driver for driver in rest if abs(driver.adds) > 1e-12]
