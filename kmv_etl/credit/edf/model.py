"""An EDF model: small tables that add up to the log-odds of a default within a year."""

import hashlib
import json
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, model_validator
from scipy.special import expit

from kmv_etl.credit.edf.methods import METHODS

HORIZONS = (1, 2, 3, 4, 5)
#: What the typical volatility of a market value depends on.
VOLATILITY_INPUTS = ("market_leverage", "market_loss", "size")


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Curve(_Part):
    """It is straight between its knots, and flat beyond them."""

    at: list[float] = Field(min_length=2)
    adds: list[float]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return np.interp(values, self.at, self.adds)

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.at) != len(self.adds) or any(a >= b for a, b in pairwise(self.at)):
            raise ValueError("`at` must rise, and `adds` must have a figure for each of its knots")
        return self


class Formula(_Part):
    """`base` is the figure of a typical firm, to which each curve adds."""

    base: float
    curves: dict[str, Curve] = Field(min_length=1)

    def __call__(self, inputs: pd.DataFrame | dict[str, np.ndarray]) -> np.ndarray:
        parts = (curve(np.asarray(inputs[name])) for name, curve in self.curves.items())
        return np.asarray(sum(parts, np.float64(self.base)))


class MethodModel(_Part):
    fitted_on: str
    #: One for each set of inputs that a firm may have. The first that it can use applies.
    formulas: list[Formula] = Field(min_length=1)
    #: For years 2 to 5, [a, b]. A firm that has survived so far defaults in that year with the
    #: log-odds a + b × those of its first year.
    later_years: list[tuple[float, float]] = Field(min_length=4, max_length=4)

    def formula_of(self, inputs: pd.DataFrame) -> np.ndarray:
        """For each row, the position of its formula, or −1."""
        has = [inputs[list(one.curves)].notna().all(axis=1) for one in self.formulas]
        return np.select(has, list(range(len(has))), -1)

    def log_odds(self, inputs: pd.DataFrame) -> np.ndarray:
        found, chosen = np.full(len(inputs), np.nan), self.formula_of(inputs)
        for number, formula in enumerate(self.formulas):
            found[chosen == number] = formula(inputs[chosen == number])
        return found

    def edf(self, inputs: pd.DataFrame, horizon: int = 1) -> np.ndarray:
        """The chance of a default within `horizon` years, before any floor."""
        return self.within(self.log_odds(inputs), horizon)

    def within(self, first: np.ndarray, horizon: int) -> np.ndarray:
        """The same, from the log-odds of the `first` year."""
        failed = expit(first)
        for a, b in self.later_years[: horizon - 1]:
            failed += (1 - failed) * expit(a + b * first)
        return np.asarray(failed)

    def shifted(self, by: float, why: str) -> "MethodModel":
        """Every year's odds are multiplied by exp(by)."""
        return MethodModel(
            fitted_on=f"{self.fitted_on}; {why}",
            formulas=[
                Formula(base=round(one.base + by, 4), curves=one.curves) for one in self.formulas
            ],
            later_years=[(round(a + by * (1 - b), 4), b) for a, b in self.later_years],
        )


class EdfModel(_Part):
    """Besides these fields, it has a `MethodModel` under the name of each of its methods."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, MethodModel]

    credit: str
    #: The logarithm of the typical equity volatility, for a market value that comes with no DD.
    volatility: Formula

    @property
    def methods(self) -> dict[str, MethodModel]:
        return self.__pydantic_extra__

    @property
    def version(self) -> str:
        """A short name that changes when a figure does, and only then."""
        figures = {
            name: own.model_dump(exclude={"fitted_on"}) for name, own in self.methods.items()
        }
        text = json.dumps(figures | {"volatility": self.volatility.model_dump()}, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    def with_methods(self, changed: dict[str, MethodModel]) -> "EdfModel":
        return EdfModel(credit=self.credit, volatility=self.volatility, **self.methods | changed)

    @model_validator(mode="after")
    def _worse_is_riskier(self) -> Self:
        if "market" not in self.methods or self.methods.keys() - METHODS.keys():
            raise ValueError(f"it must have market, and no method but {', '.join(METHODS)}")
        for method, own in ((METHODS[name], own) for name, own in self.methods.items()):
            if tuple(own.formulas[-1].curves) != (least := method.formulas[-1]):
                raise ValueError(f"the last formula must need {', '.join(least)} alone")
            if any(b < 0 for _, b in own.later_years):
                raise ValueError("the second figure of a later year cannot be below 0")
            for name, curve in (pair for one in own.formulas for pair in one.curves.items()):
                if name not in method.names:
                    raise ValueError(f"{name} is none of {', '.join(method.names)}")
                if curve.adds != sorted(curve.adds, reverse=method.input(name).safer):
                    raise ValueError(f"the curve of {name} makes a worse firm safer")
        if unknown := self.volatility.curves.keys() - set(VOLATILITY_INPUTS):
            raise ValueError(f"volatility cannot depend on {min(unknown)}")
        return self
