"""Split EDFs, or their changes, into parts that sum exactly.

The curves add up in log-odds. Each gets the share of the change in EDF that it has of theirs.
Both splits take stored EDFs by firm_key, and give the columns of `EDF_DRIVER`.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from kmv_etl.credit.edf.methods import INPUTS, TABLE
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.domain.frames import EDF_DRIVER, typed

_INPUTS = list(INPUTS)
LABELS = {name: one.label for name, one in INPUTS.items()} | {
    "typical": "A typical firm",
    "table": "The bank's table, at the firm's DD",
    "method": "A change of method or of the inputs given",
    "floor": "The floor",
}


def of_level(rows: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """A firm's first driver is the EDF of a typical firm."""
    now = _log_odds(rows, setup)
    typical = expit(now["base"]).rename("typical")
    parts = _shared_out(now.assign(**dict.fromkeys(INPUTS, 0.0)), now, rows["edf"] - typical)
    parts = pd.concat([typical, parts], axis=1)
    return _one_to_a_row(parts, rows["edf"].where(rows["method"] == TABLE), rows, rows[:0])


def of_change(before: pd.DataFrame, rows: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """`before` has an earlier row of some of the same firms."""
    rows = rows.loc[before.index]
    change, same = rows["edf"] - before["edf"], rows["method"] == before["method"]
    modelled = same & (rows["method"] != TABLE)
    then, now = (_log_odds(some[modelled], setup) for some in (before, rows))
    parts = _shared_out(then, now, change[modelled]).reindex(rows.index)
    parts["method"] = parts["method"].where(same, change)
    return _one_to_a_row(parts, change.where(same & ~modelled), rows, before)


def _log_odds(rows: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """NaN for an input that the firm's formula does not use."""
    found = np.full((len(rows), 1 + len(INPUTS)), np.nan)
    for own, model, inputs in setup.by_method(rows):
        chosen = model.formula_of(inputs)
        for number, formula in enumerate(model.formulas):
            at = np.flatnonzero(own)[chosen == number]
            found[at, 0] = formula.base
            for name, curve in formula.curves.items():
                found[at, 1 + _INPUTS.index(name)] = curve(
                    inputs[name].to_numpy()[chosen == number]
                )
    return pd.DataFrame(found, rows.index, ["base", *INPUTS])


def _shared_out(then: pd.DataFrame, now: pd.DataFrame, change: pd.Series) -> pd.DataFrame:
    first, last = then.sum(axis=1), now.sum(axis=1)
    moved = expit(last) - expit(first)
    slope = (moved / (last - first)).where((last - first).abs() > 1e-9, expit(last) * expit(-last))
    parts = (now[_INPUTS] - then[_INPUTS]).mul(slope, axis=0)
    rest = pd.DataFrame({"method": moved - parts.sum(axis=1), "floor": change - moved})
    return parts.join(rest.where(rest.abs() > 1e-12))


def _one_to_a_row(
    parts: pd.DataFrame, from_table: pd.Series, rows: pd.DataFrame, before: pd.DataFrame
) -> pd.DataFrame:
    parts = parts.assign(table=from_table)

    def cells(some: pd.DataFrame) -> np.ndarray:
        return some.reindex(index=parts.index, columns=parts.columns).to_numpy(float).ravel()

    columns = {
        "firm_key": parts.index.repeat(parts.shape[1]),
        "driver": np.tile(parts.columns, len(parts)),
        "adds": cells(parts),
        "value": cells(rows[_INPUTS]),
        "before": cells(before[_INPUTS]),
    }
    return typed(pd.DataFrame(columns).dropna(subset="adds"), EDF_DRIVER)
