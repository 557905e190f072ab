"""Fit an EDF model on firm-years and what followed each, by penalised maximum likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from kmv_etl.credit.edf import rows as table
from kmv_etl.credit.edf import unknown_volatility
from kmv_etl.credit.edf.method import Input, Method
from kmv_etl.credit.edf.methods import METHODS
from kmv_etl.credit.edf.model import HORIZONS, Curve, EdfModel, Formula, MethodModel

_VOLATILITY = (
    Input("market_leverage", "", "", (0, 0.3, 0.6, 0.8, 0.95)),
    METHODS["market"].input("market_loss"),
    Input("size", "", "", (6, 7, 8, 9, 10, 11), safer=True),
)
#: Each segment rises by at least this, so that firms between the knots never tie.
_LEAST_RISE = 0.02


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

    def having(self, names: Sequence[str]) -> "Sample":
        return self.where(np.isfinite(sum(np.sign(self.values(name)[:, 0]) for name in names)))


def fit(years: pd.DataFrame, name: str, fewest: int, start: EdfModel) -> tuple[EdfModel, list[str]]:
    """`years` has firm, year and failed, and either stored EDFs or the amounts that give inputs.

    What has too few defaults to be fitted is taken from `start`. The notes say so.
    """
    stored = "method" in years
    inputs = years if stored else years.join(table.inputs_of(years).drop(columns="dd"))
    dds, chances, volatility = inputs[["dd"]].to_numpy(float), np.ones(1), start.volatility
    if not stored and (averaged := table.lacks_only_volatility(years)).any():
        volatility = _fit_volatility(years[averaged]) or volatility
        chances = unknown_volatility.CHANCES
        dds = dds.repeat(len(chances), axis=1)
        dds[averaged] = unknown_volatility.possible_dds(years[averaged], volatility)
    methods, notes = dict(start.methods), []
    for method in METHODS.values():
        sample = Sample(inputs, *((dds, chances) if method.priced else (dds[:, :1], np.ones(1))))
        own = years["method"] == method.number if stored else method.fits(years)
        sample = sample.where(own).having(method.formulas[-1])
        if (defaults := sample.rows["failed"].sum()) < fewest:
            notes.append(
                f"{method.name} is kept as it was: "
                f"it has {defaults} of the {fewest} defaults needed."
            )
        else:
            methods[method.name] = _fit_method(sample, method, name, fewest, notes)
    return EdfModel(credit=start.credit, volatility=volatility, **methods), notes


def _fit_method(
    sample: Sample, method: Method, name: str, fewest: int, notes: list[str]
) -> MethodModel:
    formulas = []
    for names in method.formulas:
        if (own := sample.having(names)).rows["failed"].sum() >= fewest:
            formulas.append(_fit_formula(own, list(map(method.input, names)), *method.penalties))
        else:
            notes.append(
                f"{method.name} has no formula in {', '.join(names)}: too few defaults have those."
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
                f"{method.name} has too few defaults in year {year}, and repeats the year before."
            )
            later.append(later[-1] if later else (0, 1))
            continue
        a, (b,) = _logistic(log_odds[seen, :, None], then[seen].to_numpy(bool), sample.chances, [0])
        later.append((round(a, 4), round(b, 4)))
    return MethodModel(fitted_on=about, formulas=formulas, later_years=later)


def _fit_formula(sample: Sample, inputs: list[Input], ridge: float, smooth: float) -> Formula:
    steps = np.concatenate([_steps(one, sample.values(one.name)) for one in inputs], axis=-1)
    failed = sample.rows["failed"].to_numpy(bool)
    least = [
        max(one.least_slope * width, _LEAST_RISE) for one in inputs for width in np.diff(one.knots)
    ]
    base, rises = _logistic(steps, failed, sample.chances, least, _penalty(inputs, ridge, smooth))
    return _formula(base, rises, {one: np.median(sample.values(one.name)) for one in inputs})


def _fit_volatility(years: pd.DataFrame) -> Formula | None:
    """A gamma regression of the square of the next year's change in the log of the market value."""
    value = years.set_index(["firm", "year"])["market_cap"]
    later = value.reindex(pd.MultiIndex.from_arrays([years["firm"], years["year"] + 1])).to_numpy()
    squared = np.log(later / value.to_numpy()) ** 2
    if (known := ~np.isnan(squared)).sum() < 1000:
        return None
    features, squared = unknown_volatility.features(years[known]), squared[known]
    steps = np.hstack([_steps(one, features[one.name].to_numpy()) for one in _VOLATILITY])

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        log_variance = 2 * (point[0] + steps @ point[1:])
        slope = 2 * (1 - (ratio := squared * np.exp(-log_variance)))
        return (log_variance + ratio).mean(), np.append(slope.sum(), slope @ steps) / len(slope)

    point = _minimum(loss, 0.0, [0] * steps.shape[1])
    return _formula(point[0], point[1:], {one: features[one.name].median() for one in _VOLATILITY})


def _direction(one: Input) -> int:
    return -1 if one.safer else 1


def _steps(one: Input, values: np.ndarray) -> np.ndarray:
    """How far along each segment the values are, towards the risky end."""
    knots = np.array(one.knots, float)
    along = np.clip((values[..., None] - knots[:-1]) / np.diff(knots), 0, 1)
    return np.asarray(_direction(one) * along)


def _penalty(inputs: list[Input], ridge: float, smooth: float) -> np.ndarray:
    owner = np.arange(len(inputs)).repeat([len(one.knots) - 1 for one in inputs])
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


def _formula(base: float, rises: np.ndarray, typical: dict[Input, float]) -> Formula:
    """Each curve is made to add nothing at its typical value."""
    curves = {}
    for one, value in typical.items():
        knots = list(one.knots)
        own, rises = rises[: len(knots) - 1], rises[len(knots) - 1 :]
        adds = _direction(one) * np.append(0, own.cumsum())
        base += (centre := np.interp(value, knots, adds))
        curves[one.name] = Curve(at=knots, adds=((adds - centre).round(3) + 0.0).tolist())
    return Formula(base=round(base, 4), curves=curves)
