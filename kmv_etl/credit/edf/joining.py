"""Curves of daily data, joined to the yearly curve where daily data has too few defaults."""

from collections.abc import Collection, Sequence

import numpy as np

from kmv_etl.credit.edf.method import DDS
from kmv_etl.credit.edf.model import Curve, Formula, MethodModel

#: Above this DD the curve is the yearly one. Below it, it bends at these.
AT = 2
KNOTS = (-2, -1, 0, 1, AT)


def joined(yearly: MethodModel, names: Sequence[str], rises: np.ndarray) -> Formula:
    """A formula in `names`, of which a DD is the first. `rises` are those of its segments."""
    base, curves = (like := _like(yearly, names)).base, dict(like.curves)
    curve = curves.pop("dd")
    safe = [knot for knot in curve.at if knot > AT]
    distress = curve(np.array(AT)) + np.append(rises[::-1].cumsum()[::-1], 0)
    adds = np.append(distress, curve(np.array(safe))).round(3).tolist()
    return Formula(base=base, curves={names[0]: Curve(at=[*KNOTS, *safe], adds=adds)} | curves)


def following(
    name: str, methods: dict[str, MethodModel], fitted: Collection[str]
) -> MethodModel | None:
    """What a method with too few defaults of its own becomes, once others have been `fitted`."""
    yearly, market = methods.get("market_value"), methods["market"]
    if yearly and name == "market" and "market_value" in fitted:
        formulas = [
            joined(yearly, list(one.curves), -np.diff(_of_dd(one)(np.array(KNOTS))))
            for one in market.formulas
        ]
        return MethodModel(
            fitted_on=market.fitted_on, formulas=formulas, later_years=yearly.later_years
        )
    if yearly and name == "financial" and "market" in fitted:
        # Banks in distress are often supported, so the daily curve overstates them.
        formulas = [_halfway(one, _like(yearly, list(one.curves))) for one in market.formulas]
        about = "halfway between market and market_value, in log-odds"
        return MethodModel(fitted_on=about, formulas=formulas, later_years=market.later_years)
    return None


def _like(yearly: MethodModel, names: Sequence[str]) -> Formula:
    """The fullest formula that needs no other inputs than these."""
    return next(one for one in yearly.formulas if set(one.curves) <= {"dd", *names})


def _of_dd(formula: Formula) -> Curve:
    return next(curve for name, curve in formula.curves.items() if name in DDS)


def _halfway(daily: Formula, yearly: Formula) -> Formula:
    curves = {}
    for name, curve in daily.curves.items():
        other = yearly.curves.get("dd" if name in DDS else name)
        adds = np.add(curve.adds, other(np.array(curve.at)) if other else 0) / 2
        curves[name] = Curve(at=curve.at, adds=(adds.round(3) + 0.0).tolist())
    return Formula(base=round((daily.base + yearly.base) / 2, 4), curves=curves)
