"""The model for notebooks: arrays or DataFrames in, a DataFrame out, and no database."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kmv_etl.config.profile import Profile
from kmv_etl.config.studies import StudySettings
from kmv_etl.credit import grades
from kmv_etl.credit.edf import rows as edf_rows
from kmv_etl.credit.edf.model import HORIZONS
from kmv_etl.credit.edf.model_file import shipped
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.domain.datasets import Column
from kmv_etl.domain.scores import Status
from kmv_etl.model import distances
from kmv_etl.model.dataframes import to_facts, typed_columns
from kmv_etl.model.history import score

_STATUS_NAMES = pd.array([status.name.lower() for status in sorted(Status)], dtype="str")


@np.errstate(all="ignore")
def solve(
    equity_value: ArrayLike,
    equity_vol: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    default_point: ArrayLike | None = None,
    horizon: ArrayLike = 1,
    growth: ArrayLike | None = None,
) -> pd.DataFrame:
    """Solve Merton's two equations for each row.

    Each argument is a number or a one-dimensional array. `default_point` is `debt` and `growth`
    is `rate` unless given, and so is a gap in either. Volatilities and rates are fractions a year.

    Returns asset_value, asset_vol, dd_kmv, dd_merton, pd (risk-neutral, from dd_merton) and
    status, which is ok, no_debt, bad_input or not_converged. A Series lends its index.
    """
    given = {
        "equity_value": equity_value,
        "equity_vol": equity_vol,
        "debt": debt,
        "rate": rate,
        "default_point": default_point,
        "horizon": horizon,
        "growth": growth,
    }
    index = _shared_index(given)
    equity, vol, strike, r, point, years, g = _columns(given)
    point = strike if default_point is None else np.where(np.isnan(point), strike, point)
    g = r if growth is None else np.where(np.isnan(g), r, g)

    assets = distances.two_equation(distances.Claims(equity, strike, point, r, years), vol)
    both = distances.distances(assets, g, years)
    figures = {
        "asset_value": assets.value,
        "asset_vol": assets.vol,
        **both,
        "pd": distances.default_probability(both["dd_merton"]),
    }
    status = np.zeros(len(equity), np.int64)
    # Bad input always ends in a figure that is not finite, except where two wrong signs cancel.
    odd = np.flatnonzero(~np.isfinite(sum(figures.values())) | (equity <= 0))
    if len(odd):
        equity, vol, strike, r, point, years, g = (
            column[odd] for column in (equity, vol, strike, r, point, years, g)
        )
        sane = (equity > 0) & (vol > 0) & (years > 0) & (strike >= 0) & (point >= 0)
        sane &= np.isfinite(equity + vol + strike + r + point + years + g)
        sane &= (strike > 0) | (point == 0)
        no_debt, all_equity = sane & (point == 0), sane & (strike == 0)
        status[odd] = np.select(
            [~sane, no_debt], [Status.BAD_INPUT, Status.NO_DEBT], Status.NOT_CONVERGED
        )
        for values in figures.values():
            values[odd] = np.nan
        figures["pd"][odd[no_debt]] = 0.0
        figures["asset_value"][odd[all_equity]] = equity[all_equity]
        figures["asset_vol"][odd[all_equity]] = vol[all_equity]
    return pd.DataFrame({**figures, "status": _STATUS_NAMES.take(status)}, index=index, copy=False)


def history(
    firms: pd.DataFrame,
    prices: pd.DataFrame,
    statements: pd.DataFrame,
    rates: pd.DataFrame,
    *,
    splits: pd.DataFrame | None = None,
    fx: pd.DataFrame | None = None,
    actions: pd.DataFrame | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Score every firm on every price date, from what was known on that date.

    The frames have the columns of the input files. `settings` are those of a model profile,
    such as `method="mle"`. A frame or a setting that cannot be used raises ValueError.
    """
    known = [*Profile.model_fields, "preset"]
    if unknown := sorted(settings.keys() - set(known)):
        raise ValueError(f"{', '.join(unknown)}: no such setting; there are {', '.join(known)}")
    profile = Profile(**settings)
    required = {"firms": firms, "prices": prices, "statements": statements, "rates": rates}
    facts = to_facts({**required, "splits": splits, "fx": fx, "actions": actions})
    scores = score(facts, profile)
    ids = facts.firms.sort_values("firm_key")["firm_id"].array
    scores.insert(0, "firm_id", ids.take(scores.pop("firm_key").to_numpy()))
    scores["status"] = _STATUS_NAMES.take(scores["status"].to_numpy())
    return scores


def edf(frame: pd.DataFrame, horizon: int = 1) -> pd.DataFrame:
    """The expected default frequency of each row within `horizon` years, by the shipped model.

    It reads `edf_dd`, `dd`, `market_cap`, the columns of a statement, `is_financial` and `sector`,
    wherever they are present. Returns edf, grade (always by the one-year EDF) and edf_method on the
    same index. The method is market, accounts, bank or, for a row with no EDF, no_method.
    """
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"frame must be a DataFrame, not {type(frame).__name__}")
    if horizon not in HORIZONS:
        raise ValueError(f"horizon must be 1, 2, 3, 4 or 5 years, not {horizon!r}")
    columns = [Column(name, "number") for name in edf_rows.COLUMNS]
    given = typed_columns(
        "frame", [*columns, Column("is_financial", "flag"), Column("sector", "text")], frame
    )
    setup = Setup.of(shipped(), StudySettings())
    first, methods = edf_rows.best_edf(given, setup, 1)
    grade = grades.grade(first, setup.master_scale)
    return pd.DataFrame(
        {
            "edf": first if horizon == 1 else edf_rows.best_edf(given, setup, int(horizon))[0],
            "grade": pd.array(grade, dtype="str"),
            "edf_method": pd.array(methods, dtype="str"),
        },
        frame.index,
    )


def _shared_index(given: dict[str, Any]) -> pd.Index | None:
    series = [(name, value.index) for name, value in given.items() if isinstance(value, pd.Series)]
    for name, index in series[1:]:
        if not index.equals(series[0][1]):
            raise ValueError(f"{series[0][0]} and {name} have different indexes: align them first")
    return series[0][1] if series else None


def _columns(given: dict[str, Any]) -> list[np.ndarray]:
    arrays = {}
    for name, value in given.items():
        try:
            arrays[name] = np.asarray(value, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name} must hold numbers: {error}") from None
        if arrays[name].ndim > 1:
            raise ValueError(f"{name} must have one dimension, not {arrays[name].ndim}")
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"the arrays must have one length: {found}")
    size = next(iter(lengths.values()), 1)
    return [np.broadcast_to(array, size) for array in arrays.values()]
