"""What the report says of EDFs, for many firms at once.

The splits are those that `credit.drivers` makes for one firm, and a test holds the two together.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from kmv_etl.credit.edf.ratios import INPUTS
from kmv_etl.credit.edf.setup import Setup, with_any_dd
from kmv_etl.domain.scores import EdfMethod

_DRIVER = ["firm_key", "driver", "adds", "value", "before"]


def level_drivers(rows: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """`rows` are stored EDFs by firm_key. Those from a table have nothing to split."""
    rows = rows[rows["method"] != EdfMethod.TABLE]
    now = _log_odds(rows, setup)
    typical = expit(now["base"])
    parts = _shared_out(now.assign(**dict.fromkeys(INPUTS, 0.0)), now, rows["edf"] - typical)
    return _one_to_a_row(pd.concat([typical.rename("typical"), parts], axis=1), rows, rows[:0])


def change_drivers(before: pd.DataFrame, rows: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """`before` has an earlier row of some of the same firms."""
    rows = rows.loc[before.index]
    change, same = rows["edf"] - before["edf"], rows["method"] == before["method"]
    modelled = same & (rows["method"] != EdfMethod.TABLE)
    then, now = (_log_odds(some[modelled], setup) for some in (before, rows))
    parts = _shared_out(then, now, change[modelled]).reindex(rows.index)
    parts["method"] = parts["method"].where(same, change)
    parts["table"] = change.where(same & ~modelled)
    return _one_to_a_row(parts, rows, before)


def _log_odds(rows: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """NaN for an input that the firm's formula does not use."""
    inputs, found = with_any_dd(rows), np.full((len(rows), 1 + len(INPUTS)), np.nan)
    for kind in (EdfMethod.MARKET, EdfMethod.ACCOUNTS):
        if not (own := (rows["method"] == kind).to_numpy()).any():
            continue
        method = setup.model.of(kind.name.lower())
        chosen = np.where(own, method.formula_of(inputs), -1)
        for number, formula in enumerate(method.formulas):
            at = chosen == number
            found[at, 0] = formula.base
            for name, curve in formula.curves.items():
                found[at, 1 + INPUTS.index(name)] = curve(inputs[name].to_numpy()[at])
    return pd.DataFrame(found, rows.index, ["base", *INPUTS])


def _shared_out(then: pd.DataFrame, now: pd.DataFrame, change: pd.Series) -> pd.DataFrame:
    first, last = then.sum(axis=1), now.sum(axis=1)
    moved = expit(last) - expit(first)
    slope = (moved / (last - first)).where((last - first).abs() > 1e-9, expit(last) * expit(-last))
    parts = (now[INPUTS] - then[INPUTS]).mul(slope, axis=0)
    rest = pd.DataFrame({"method": moved - parts.sum(axis=1), "floor": change - moved})
    return parts.join(rest.where(rest.abs() > 1e-12))


def _one_to_a_row(parts: pd.DataFrame, rows: pd.DataFrame, before: pd.DataFrame) -> pd.DataFrame:
    def cells(some: pd.DataFrame) -> np.ndarray:
        return some.reindex(index=parts.index, columns=parts.columns).to_numpy(float).ravel()

    columns = [
        parts.index.repeat(parts.shape[1]),
        np.tile(parts.columns, len(parts)),
        cells(parts).round(7),
        cells(rows[INPUTS]).round(3),
        cells(before[INPUTS]).round(3),
    ]
    return pd.DataFrame(dict(zip(_DRIVER, columns, strict=True))).dropna(subset="adds")
