"""One stored score, laid out so that a reader can follow it with a calculator."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from kmv_etl.config.profile import Profile

_Unit = Literal["money", "fraction", "number"]

_ASSETS = {
    "two_equation": ("solves E = V·N(d1) − K·N(d2)", "solves σE·E = N(d1)·σA·V"),
    "iterated": ("solves E = V·N(d1) − K·N(d2)", "equals the volatility of the V it implies"),
    "mle": ("solves E = V·N(d1) − K·N(d2)", "makes the window's equity values most likely"),
    "naive": ("E + DP", "(E·σE + DP·(0.05 + 0.25·σE)) / V"),
}


@dataclass(frozen=True)
class Line:
    symbol: str
    meaning: str
    #: How the value follows from the lines before it. Empty for an input.
    formula: str
    value: float
    unit: _Unit


def lines(score: Mapping[str, Any], profile: Profile) -> list[Line]:
    """From a row of figures, where None or NaN is a gap. Lines that a gap prevents are left out."""

    def figure(name: str) -> float:
        return math.nan if score[name] is None else float(score[name])

    t, r, g = profile.horizon, figure("rate"), figure("growth")
    value, vol = figure("asset_value"), figure("asset_vol")
    growth_rule = {"rate": "r", "drift": "estimated over the window"}.get(str(profile.growth), "")
    value_rule, vol_rule = _ASSETS[profile.method]
    laid_out = [
        Line("E", "equity value", "", figure("equity_value"), "money"),
        Line("σE", "equity volatility", "", figure("equity_vol"), "fraction"),
        Line("L", "total liabilities", "", figure("total_liabilities"), "money"),
        Line("DP", "default point", "", figure("default_point"), "money"),
        Line("r", "risk-free rate", "", r, "fraction"),
        Line("T", "horizon in years", "", t, "number"),
    ]
    assets = [
        Line("V", "asset value", value_rule, value, "money"),
        Line("σA", "asset volatility", vol_rule, vol, "fraction"),
    ]
    if math.isnan(figure("dd")):
        laid_out.append(Line("PD", "probability of default", "no debt", figure("pd"), "fraction"))
        return [line for line in laid_out if not math.isnan(line.value)]

    if profile.method == "naive":
        laid_out += assets
    else:
        k, a = figure(profile.strike) * math.exp(-r * t), vol * math.sqrt(t)
        d1 = math.log(value / k) / a + a / 2
        strike = "DP" if profile.strike == "default_point" else "L"
        laid_out += [
            Line("K", "discounted strike", f"{strike}·exp(−r·T)", k, "money"),
            *assets,
            Line("d1", "the call's d1", "ln(V/K) / (σA·√T) + σA·√T/2", d1, "number"),
            Line("d2", "the call's d2", "d1 − σA·√T", d1 - a, "number"),
            Line("N(d1)", "equity's share of a move in V", "normal CDF", _cdf(d1), "number"),
            Line("N(d2)", "chance that K is paid in full", "normal CDF", _cdf(d1 - a), "number"),
        ]
    log_form, ratio = "ln(A/DP) / (σA·√T) − σA·√T/2", "(A − DP) / (A·σA·√T)"
    return [
        *laid_out,
        Line("g", "growth of assets", growth_rule, g, "fraction"),
        Line("A", "expected assets at T", "V·exp(g·T)", value * math.exp(g * t), "money"),
        Line("dd_merton", "distance, log form", log_form, figure("dd_merton"), "number"),
        Line("dd_kmv", "distance, ratio form", ratio, figure("dd_kmv"), "number"),
        Line("DD", "distance to default", f"dd_{profile.distance}", figure("dd"), "number"),
        Line("PD", "model probability, not a forecast", "N(−DD)", figure("pd"), "fraction"),
    ]


def _cdf(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2))
