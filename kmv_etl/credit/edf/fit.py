"""Fit an EDF model on firm-years and what followed each, by penalised maximum likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from kmv_etl.credit.edf import rows as table
from kmv_etl.credit.edf import unknown_volatility
from kmv_etl.credit.edf.model import HORIZONS, Curve, EdfModel, Formula, MethodModel
from kmv_etl.credit.edf.ratios import SAFER

_KNOTS: dict[str, list[float]] = {
    "dd": [-1, 0, 1, 2, 3, 4, 6, 9],
    "market_loss": [-0.1, 0, 0.05, 0.15, 0.5],
    "leverage": [0.1, 0.3, 0.5, 0.7, 0.9, 1.2],
    "loss": [-0.15, -0.05, 0, 0.05, 0.15, 0.5],
    "quick_ratio": [0.25, 0.5, 1, 2, 4],
    "current_debt": [0.1, 0.3, 0.6, 1],
    "market_leverage": [0, 0.3, 0.6, 0.8, 0.95],
    "size": [6, 7, 8, 9, 10, 11],
}
#: The sets of inputs that a firm may have, fullest first. A quick ratio needs current liabilities.
_FORMULAS = {
    "market": [["dd", "market_loss"], ["dd"]],
    "accounts": [
        ["leverage", *loss, *liquidity]
        for loss in (["loss"], [])
        for liquidity in (["quick_ratio", "current_debt"], ["current_debt"], [])
    ],
}
_VOLATILITY = ["market_leverage", "market_loss", "size"]
#: The penalties on the square of each segment's rise, and on that of the change from one to the
#: next.
_PENALTIES = {"market": (0.2, 2.0), "accounts": (1.0, 0.5)}
#: Each segment rises by at least this, so that firms between the knots never tie.
_LEAST_RISE = 0.02
#: Too few sound firms fail to give the safe end of the curve in DD a slope, so it gets this.
_LEAST_SLOPE_OF_DD = 0.25


@dataclass(frozen=True)
class Sample:
    """One method's firm-years."""

    #: firm, year, failed and the inputs.
    rows: pd.DataFrame
    #: For each row, a DD for each of `chances`.
    dds: np.ndarray
    chances: np.ndarray

    def where(self, keep: pd.Series | np.ndarray) -> "Sample":
        return Sample(self.rows[keep], self.dds[np.asarray(keep)], self.chances)

    def values(self, name: str) -> np.ndarray:
        column = self.dds if name == "dd" else self.rows[[name]].to_numpy(float)
        return np.broadcast_to(column, self.dds.shape)

    def having(self, names: list[str]) -> "Sample":
        return self.where(np.isfinite(sum(np.sign(self.values(name)[:, 0]) for name in names)))


def fit(
    years: pd.DataFrame, name: str, fewest: int, start: EdfModel | None = None
) -> tuple[EdfModel, list[str]]:
    """`years` has firm, year, failed, and either the inputs or the amounts that give them.

    What has too few defaults to be fitted is taken from `start`. The notes say so.
    """
    inputs = years if "leverage" in years else years.join(table.inputs_of(years).drop(columns="dd"))
    dds, chances = inputs[["dd"]].to_numpy(float), np.ones(1)
    volatility = start.volatility if start else None
    if "market_cap" in years and (averaged := table.lacks_only_volatility(years)).any():
        volatility = _fit_volatility(years[averaged]) or volatility
        assert volatility
        chances = unknown_volatility.CHANCES
        dds = dds.repeat(len(chances), axis=1)
        dds[averaged] = unknown_volatility.possible_dds(years[averaged], volatility)
    samples = {
        "market": Sample(inputs, dds, chances).having(["dd"]),
        "accounts": Sample(inputs, dds[:, :1], np.ones(1)).having(["leverage"]),
    }
    methods, notes = {}, []
    for method, sample in samples.items():
        kept = start.of(method) if start else None
        if (defaults := sample.rows["failed"].sum()) < fewest and kept:
            notes.append(
                f"{method} is kept as it was: it has {defaults} of the {fewest} defaults needed."
            )
            methods[method] = kept
        else:
            methods[method] = _fit_method(sample, method, name, fewest, notes)
    assert volatility
    return EdfModel(credit=start.credit if start else "", volatility=volatility, **methods), notes


def _fit_method(
    sample: Sample, method: str, name: str, fewest: int, notes: list[str]
) -> MethodModel:
    formulas = []
    for names in _FORMULAS[method]:
        if (own := sample.having(names)).rows["failed"].sum() >= fewest:
            formulas.append(_fit_formula(own, names, _penalty(names, *_PENALTIES[method])))
        else:
            notes.append(
                f"{method} has no formula in {', '.join(names)}: too few defaults have those."
            )
    rows = sample.rows
    about = (
        f"{name}, {rows['year'].min()} to {rows['year'].max()}: {len(rows):,} firm-years "
        f"and {rows['failed'].sum():,} defaults"
    )
    first = MethodModel(fitted_on=about, formulas=formulas, later_years=[(0, 1)] * 4)
    log_odds = np.transpose([first.log_odds(rows.assign(dd=dd)) for dd in sample.dds.T])
    later: list[tuple[float, float]] = []
    outcomes = rows.set_index(["firm", "year"])["failed"]
    for year in HORIZONS[1:]:
        # A firm counts for as long as it was seen: one that has left has not survived.
        then = outcomes.reindex(pd.MultiIndex.from_arrays([rows["firm"], rows["year"] + year - 1]))
        seen = then.notna().to_numpy() & ~rows["failed"].to_numpy()
        if then[seen].sum() < fewest:
            notes.append(
                f"{method} has too few defaults in year {year}, and repeats the year before."
            )
            later.append(later[-1] if later else (0, 1))
            continue
        a, (b,) = _logistic(log_odds[seen, :, None], then[seen].to_numpy(bool), sample.chances, [0])
        later.append((round(a, 4), round(b, 4)))
    return MethodModel(fitted_on=about, formulas=formulas, later_years=later)


def _fit_formula(sample: Sample, names: list[str], penalty: np.ndarray) -> Formula:
    steps = np.concatenate([_steps(name, sample.values(name)) for name in names], axis=-1)
    failed = sample.rows["failed"].to_numpy(bool)
    least = [
        _LEAST_SLOPE_OF_DD * width if name == "dd" else _LEAST_RISE
        for name in names
        for width in np.diff(_KNOTS[name])
    ]
    base, rises = _logistic(steps, failed, sample.chances, least, penalty)
    return _formula(base, rises, {name: np.median(sample.values(name)) for name in names})


def _fit_volatility(years: pd.DataFrame) -> Formula | None:
    """A gamma regression of the square of the next year's change in the log of the market value."""
    value = years.set_index(["firm", "year"])["market_cap"]
    later = value.reindex(pd.MultiIndex.from_arrays([years["firm"], years["year"] + 1])).to_numpy()
    squared = np.log(later / value.to_numpy()) ** 2
    if (known := ~np.isnan(squared)).sum() < 1000:
        return None
    features, squared = unknown_volatility.features(years[known]), squared[known]
    steps = np.hstack([_steps(name, features[name].to_numpy()) for name in _VOLATILITY])

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        log_variance = 2 * (point[0] + steps @ point[1:])
        slope = 2 * (1 - (ratio := squared * np.exp(-log_variance)))
        return (log_variance + ratio).mean(), np.append(slope.sum(), slope @ steps) / len(slope)

    point = _minimum(loss, 0.0, [0] * steps.shape[1])
    return _formula(point[0], point[1:], features[_VOLATILITY].median().to_dict())


def _direction(name: str) -> int:
    return -1 if name in (*SAFER, "size") else 1


def _steps(name: str, values: np.ndarray) -> np.ndarray:
    """How far along each segment the values are, towards the risky end."""
    knots = np.array(_KNOTS[name], float)
    along = np.clip((values[..., None] - knots[:-1]) / np.diff(knots), 0, 1)
    return np.asarray(_direction(name) * along)


def _penalty(names: list[str], ridge: float, smooth: float) -> np.ndarray:
    owner = np.array(names).repeat([len(_KNOTS[name]) - 1 for name in names])
    changes = np.diff(np.eye(len(owner)), axis=0)[owner[1:] == owner[:-1]]
    return np.asarray(ridge * np.eye(len(owner)) + smooth * changes.T @ changes)


def _logistic(
    steps: np.ndarray,
    failed: np.ndarray,
    chances: np.ndarray,
    least: list[float],
    penalty: np.ndarray | None = None,
) -> tuple[float, np.ndarray]:
    """`steps` is by row, chance and term. Each term has its `least` weight."""
    flat, sign = steps.reshape(-1, steps.shape[-1]), np.where(failed, 1.0, -1.0)[:, None]
    cost = np.zeros((flat.shape[1],) * 2) if penalty is None else penalty

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        weights = point[1:]
        right = expit(sign * (point[0] + flat @ weights).reshape(len(failed), -1))
        likelihood = right @ chances
        slope = (-sign * chances * right * (1 - right) / likelihood[:, None]).ravel()
        value = weights @ cost @ weights / 2 - np.log(likelihood).sum()
        return value, np.append(slope.sum(), slope @ flat + cost @ weights)

    point = _minimum(loss, np.log(failed.mean()), least)
    return float(point[0]), point[1:]


def _minimum(
    loss: Callable[[np.ndarray], tuple[float, np.ndarray]], first: float, least: list[float]
) -> np.ndarray:
    bounds, close = [(None, None), *((low, None) for low in least)], {"ftol": 1e-14, "gtol": 1e-7}
    return np.asarray(minimize(loss, [first, *least], jac=True, bounds=bounds, options=close).x)


def _formula(base: float, rises: np.ndarray, typical: dict[str, float]) -> Formula:
    """Each curve is made to add nothing at its typical value."""
    curves = {}
    for name, value in typical.items():
        knots = _KNOTS[name]
        own, rises = rises[: len(knots) - 1], rises[len(knots) - 1 :]
        adds = _direction(name) * np.append(0, own.cumsum())
        base += (centre := np.interp(value, knots, adds))
        curves[name] = Curve(at=knots, adds=((adds - centre).round(3) + 0.0).tolist())
    return Formula(base=round(base, 4), curves=curves)
