"""Fit an EDF model on a record of firms and what followed, by penalised maximum likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from kmv_etl.credit.edf import joining, unknown_volatility
from kmv_etl.credit.edf import rows as table
from kmv_etl.credit.edf.method import DDS, Input, Method
from kmv_etl.credit.edf.methods import METHODS, choose
from kmv_etl.credit.edf.model import HORIZONS, Curve, EdfModel, Formula, MethodModel

_VOLATILITY = (
    Input("market_leverage", "", "", (0, 0.3, 0.6, 0.8, 0.95)),
    METHODS["market"].input("market_loss"),
    Input("size", "", "", (6, 7, 8, 9, 10, 11), safer=True),
)
#: Few firms shape the top end, so it is drawn towards a straight line.
_DISTRESS_PENALTIES = (0.01, 20.0)
#: Each segment rises by at least this, so that firms between the knots never tie.
_LEAST_RISE = 0.02


@dataclass(frozen=True)
class Sample:
    """One method's rows."""

    #: firm, month, weight, failed and the inputs.
    rows: pd.DataFrame
    #: For each row, a DD for each of `chances`.
    dds: np.ndarray
    chances: np.ndarray

    @property
    def defaults(self) -> int:
        return int(self.rows.loc[self.rows["failed"], "firm"].nunique())

    def where(self, keep: pd.Series | np.ndarray) -> "Sample":
        return Sample(self.rows[keep], self.dds[np.asarray(keep)], self.chances)

    def values(self, name: str) -> np.ndarray:
        column = self.dds if name == "dd" else self.rows[[name]].to_numpy(float)
        return np.broadcast_to(column, self.dds.shape)

    def has(self, names: Sequence[str]) -> np.ndarray:
        return np.isfinite(sum(np.sign(self.values(name)[:, 0]) for name in names))


def fit(
    record: pd.DataFrame, name: str, fewest: int, start: EdfModel, only: str | None = None
) -> tuple[EdfModel, list[str]]:
    """`record` has firm, month (counted from the year 0), weight (the years that a row stands for)
    and failed (within a year). Its other columns are stored EDFs, or the amounts that give inputs.

    With `only`, every row is taken as one of that method. What has too few defaults to be fitted is
    taken from `start`, and the notes say so.
    """
    stored, volatility = "method" in record, start.volatility
    rows = record if stored else record.join(table.inputs_of(record).drop(columns=list(DDS)))
    one_dd = everything = Sample(rows, rows[["dd"]].to_numpy(float), np.ones(1))
    averaged = np.zeros(len(rows), bool) if stored else table.lacks_only_volatility(rows)
    if averaged.any() and only in (None, "market_value"):
        volatility = _fit_volatility(rows[averaged]) or volatility
        dds = np.full((len(rows), len(unknown_volatility.CHANCES)), np.nan)
        dds[averaged] = unknown_volatility.possible_dds(rows[averaged], volatility)
        everything = Sample(rows, dds, unknown_volatility.CHANCES)
    firms = rows.assign(lacks_volatility=averaged, rated=False)
    methods, notes, fitted = dict(start.methods), list[str](), set[str]()
    # The curves of daily data are joined to the yearly one, so that comes first.
    for method in sorted(METHODS.values(), key=lambda method: method.name != "market_value"):
        if only not in (None, method.name):
            continue
        chosen = rows["method"] if stored else choose(firms, method.priced)
        sample = everything if method.name == "market_value" else one_dd
        sample = sample.where(
            (chosen == method.number) | np.full(len(rows), bool(only and not stored))
        )
        sample = sample.where(np.any([sample.has(names) for names in method.formulas], axis=0))
        if sample.defaults >= fewest:
            methods[method.name] = _fit_method(sample, method, methods, name, fewest, notes)
        elif follows := joining.following(method.name, methods, fitted):
            methods[method.name] = follows
            notes.append(
                f"{method.name} has too few defaults, and follows the curves that changed."
            )
        else:
            if len(sample.rows) or method.name in ("market", "accounts"):
                notes.append(
                    f"{method.name} is kept as it was: "
                    f"it has {sample.defaults} of the {fewest} defaults needed."
                )
            continue
        fitted.add(method.name)
    return EdfModel(credit=start.credit, volatility=volatility, **methods), notes


def _fit_method(
    sample: Sample,
    method: Method,
    start: dict[str, MethodModel],
    name: str,
    fewest: int,
    notes: list[str],
) -> MethodModel:
    formulas, rows = [], sample.rows
    yearly = start.get("market_value") if method.priced and method.name != "market_value" else None
    for names in method.formulas:
        own, inputs = sample.where(sample.has(names)), list(map(method.input, names))
        # The formulas in one DD share its curve, so all the rows that have that DD shape it.
        with_dd = sample.where(sample.has(names[:1]))
        sound = with_dd.where(with_dd.values(names[0])[:, 0] >= joining.AT)
        if yearly and sound.defaults < fewest <= with_dd.defaults:
            formulas.append(joining.joined(yearly, names, _fit_distress(with_dd, names[0], yearly)))
        elif own.defaults < fewest and names == method.formulas[-1]:
            formulas.append(start.get(method.name, start["market"]).formulas[-1])
        elif own.defaults < fewest:
            notes.append(
                f"{method.name} has no formula in {', '.join(names)}: too few defaults have those."
            )
        else:
            formulas.append(_fit_formula(own, inputs, *method.penalties))
    about = (
        f"{name}, {rows['month'].min() // 12} to {rows['month'].max() // 12}: "
        f"{rows['weight'].sum():,.0f} firm-years and {sample.defaults:,} defaults"
    )
    first = MethodModel(fitted_on=about, formulas=formulas, later_years=[(0, 1)] * 4)
    later = _fit_later_years(sample, first, fewest)
    if len(later) < len(first.later_years):
        source = "takes them from market_value" if yearly else "repeats the year before"
        notes.append(
            f"{method.name} has too few defaults from year {len(later) + 2} on, and {source}."
        )
        later += (yearly.later_years if yearly else (later[-1:] or [(0, 1)]) * 4)[len(later) :]
    return MethodModel(fitted_on=about, formulas=formulas, later_years=later)


def _fit_later_years(sample: Sample, first: MethodModel, fewest: int) -> list[tuple[float, float]]:
    """From year 2, up to the first that has too few defaults."""
    rows, later = sample.rows, []
    log_odds = np.transpose([first.log_odds(rows.assign(dd=dd)) for dd in sample.dds.T])
    outcomes = rows.set_index(["firm", "month"])["failed"]
    for year in HORIZONS[1:]:
        # A firm counts for as long as it was seen: one that has left has not survived.
        then = outcomes.reindex(
            pd.MultiIndex.from_arrays([rows["firm"], rows["month"] + 12 * (year - 1)])
        )
        seen = then.notna().to_numpy() & ~rows["failed"].to_numpy() & ~np.isnan(log_odds[:, 0])
        own = sample.where(seen)
        own = replace(own, rows=own.rows.assign(failed=then[seen].to_numpy(bool)))
        if own.defaults < fewest:
            break
        a, (b,) = _logistic(log_odds[seen, :, None], own, [0])
        later.append((round(a, 4), round(b, 4)))
    return later


def _fit_formula(sample: Sample, inputs: list[Input], ridge: float, smooth: float) -> Formula:
    steps = np.concatenate([_steps(one, sample.values(one.name)) for one in inputs], axis=-1)
    least = [
        max(one.least_slope * width, _LEAST_RISE) for one in inputs for width in np.diff(one.knots)
    ]
    base, rises = _logistic(steps, sample, least, _penalty(inputs, ridge, smooth))
    return _formula(base, rises, {one: np.median(sample.values(one.name)) for one in inputs})


def _fit_distress(sample: Sample, name: str, yearly: MethodModel) -> np.ndarray:
    """The rises of the curve in the DD `name` below `joining.AT`, from the yearly one on."""
    dd = replace(METHODS["market"].input(name), knots=joining.KNOTS)
    sample = sample.where(sample.values(name)[:, 0] < joining.AT)
    steps, at_join = (
        1 + _steps(dd, sample.values(name)),
        yearly.log_odds(sample.rows.assign(dd=joining.AT)),
    )
    least, penalty = [dd.least_slope] * steps.shape[-1], _penalty([dd], *_DISTRESS_PENALTIES)
    return _logistic(steps, sample, least, penalty, offset=at_join[:, None])[1]


def _fit_volatility(years: pd.DataFrame) -> Formula | None:
    """A gamma regression of the square of the next year's change in the log of the market value."""
    value = years.set_index(["firm", "month"])["market_cap"]
    later = value.reindex(
        pd.MultiIndex.from_arrays([years["firm"], years["month"] + 12])
    ).to_numpy()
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
    sample: Sample,
    least: list[float],
    penalty: np.ndarray | None = None,
    offset: np.ndarray | None = None,
) -> tuple[float, np.ndarray]:
    """`steps` is by row, chance and term, and each term has its `least` weight.

    Each row's `offset`, if given, takes the place of an intercept.
    """
    failed, years, chances = (
        sample.rows["failed"].to_numpy(bool),
        sample.rows["weight"].to_numpy(),
        sample.chances,
    )
    flat, sign = steps.reshape(-1, steps.shape[-1]), np.where(failed, 1.0, -1.0)[:, None]
    cost = np.zeros((flat.shape[1],) * 2) if penalty is None else penalty

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        weights, base = point[1:], point[0] if offset is None else offset
        right = expit(sign * (base + (flat @ weights).reshape(len(failed), -1)))
        likelihood = right @ chances
        slope = (-sign * chances * right * (1 - right) * (years / likelihood)[:, None]).ravel()
        value = weights @ cost @ weights / 2 - years @ np.log(likelihood)
        return value, np.append(slope.sum() * (offset is None), slope @ flat + cost @ weights)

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
