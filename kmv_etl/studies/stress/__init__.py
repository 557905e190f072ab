"""Stress for the portfolio, and what-if for one firm."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from pydantic import ValidationError

from kmv_etl.alerts import policy
from kmv_etl.config.studies import Scenario
from kmv_etl.domain.errors import UsageError
from kmv_etl.domain.units import major_unit
from kmv_etl.studies.moments import ALL
from kmv_etl.studies.shared import Evidence, Study, StudyDeclined, Tables
from kmv_etl.studies.shared.charts import BLUE, GREY, RED, legend, listed, whole_ticks
from kmv_etl.studies.shared.revalue import method_note
from kmv_etl.studies.shared.study import each, labelled
from kmv_etl.studies.shared.tables import SHOWN, headed, percent
from kmv_etl.studies.stress import shocks

_SHOCKS = tuple(Scenario.model_fields)
#: From today's firms to the same firms under a scenario.
_Move = Callable[[pd.DataFrame], pd.DataFrame]


def _compute(evidence: Evidence, notes: list[str]) -> Tables:
    moves = _moves(evidence, notes)
    levels = policy.wanted(evidence.alert_firms, evidence.settings.alerts)
    firms = evidence.snapshot.merge(
        levels[["firm_key", "warning"]].rename(columns={"warning": "threshold"})
    )
    notes += method_note(evidence.model.profile)
    curve = _curve(evidence, notes)

    def apply(name: str, move: _Move) -> Tables:
        rows = shocks.with_breaches(move(firms))
        if curve is None:
            rows = rows.drop(columns="lgd")
        else:
            rows = shocks.with_expected_loss(rows, curve, evidence.settings.studies.lgd)
            rows["edf_version"] = evidence.edf_version
        return labelled(
            {"stress": rows, "stress_summary": shocks.stress_summary(rows)}, scenario=name
        )

    return each(moves, apply, notes)


def _curve(evidence: Evidence, notes: list[str]) -> pd.DataFrame | None:
    firms = evidence.snapshot
    try:
        curve = evidence.edf_map
    except StudyDeclined:
        notes.append("There is no expected loss, for want of an EDF map: see the study edf.")
        return None
    if evidence.question.loan:
        currency = major_unit(firms["currency"].iloc[0])[0]
        notes.append(f"The loan is in {currency}, and is added to the exposure unconverted.")
    elif lacking := int(firms["exposure"].isna().sum()):
        notes.append(f"{lacking:,} of {len(firms):,} firms have no exposure, so no expected loss.")
    return curve


def _moves(evidence: Evidence, notes: list[str]) -> dict[str, _Move]:
    asked, profile = evidence.question, evidence.model.profile
    crises = evidence.crises

    def again(crisis: str, firms: pd.DataFrame) -> pd.DataFrame:
        start, end = crises.loc[crisis, ["start_date", "end_date"]]
        observed = shocks.crisis_shocks(evidence.with_sector(evidence.month_ends()), start, end)
        if end.date() > evidence.as_of:
            notes.append(f"{crisis} runs until {end.date()}: only its part so far is replayed.")
        return shocks.replay_crisis(firms, observed, profile)

    if asked.crisis is not None:
        if asked.given(*_SHOCKS, "loan"):
            raise UsageError("Give either --crisis or shocks of your own.")
        if asked.crisis not in crises.index:
            raise UsageError(f"No crisis is named {asked.crisis!r}: {', '.join(crises.index)}.")
        return {asked.crisis: partial(again, asked.crisis)}
    if asked.given(*_SHOCKS, "loan"):
        return {"What if": _what_if(evidence)}

    moves: dict[str, _Move] = {name: partial(again, name) for name in evidence.covered_crises}
    for name, shock in evidence.settings.studies.scenarios.items():
        moves[name] = partial(shocks.stress, shock=shock, profile=profile)
    if not moves:
        raise StudyDeclined("There is no scenario under [studies.scenarios], and no past crisis.")
    return moves


def _what_if(evidence: Evidence) -> _Move:
    asked, loan = evidence.question, evidence.question.loan or 0.0
    if asked.loan is not None and (asked.firm is None or not 0 < loan < math.inf):
        raise UsageError("--loan is an amount above 0, and needs --firm.")
    try:
        shock = Scenario.model_validate(asked.given(*_SHOCKS))
    except ValidationError as error:
        raise UsageError(
            f"--{error.errors()[0]['loc'][0]} is out of range. A shock is a fraction: "
            "--equity -0.3 is a fall of 30%, and --rate 0.02 adds two points."
        ) from None
    return partial(shocks.stress, shock=shock, profile=evidence.model.profile, loan=loan)


def _whole(rows: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    """Money without its cents."""
    return rows.assign(**{n: rows[n].map("{:,.0f}".format, na_action="ignore") for n in columns})


def _tables(views: Tables) -> Tables:
    summary, firms = views["stress_summary"], views["stress"].sort_values("dd_stressed")
    alone, one_firm = summary["scenario"].nunique() == 1, firms["firm_id"].nunique() == 1
    losses = {"expected_loss": "Expected loss", "expected_loss_stressed": "Loss stressed"}
    tables = {}
    if not one_firm:
        shown = summary if alone else summary[summary["sector"] == ALL]
        tables["Portfolio"] = headed(
            _whole(shown.sort_values(["dd_stressed", "scenario", "sector"]), losses),
            scenario="Scenario",
            sector="Sector",
            firms="Firms",
            dd="Mean DD",
            dd_stressed="DD stressed",
            breaches="Breaches",
            breaches_stressed="Breaches stressed",
            **losses,
        )
    if alone or one_firm:
        firms = firms.head(SHOWN).assign(
            edf=percent(firms["edf"]),
            edf_stressed=percent(firms["edf_stressed"]),
            verdict=firms["breach_stressed"].map({True: "yes", False: "no"}),
        )
        tables["Under stress, worst first"] = headed(
            _whole(firms, losses),
            scenario="Scenario",
            name="Firm",
            dd="DD",
            dd_stressed="DD stressed",
            threshold="Warning level",
            verdict="Breach",
            edf="EDF %",
            edf_stressed="EDF % stressed",
            **losses,
        )
    return tables


def _chart(figure: Any, views: Tables) -> None:
    rows = views["stress_summary"].sort_values(["dd_stressed", "scenario", "sector"])
    one_firm = rows["firms"].max() == 1
    by = "sector" if rows["scenario"].nunique() == 1 and not one_firm else "scenario"
    rows = rows if by == "sector" else rows[rows["sector"] == ALL]
    measures = {"dd": "DD"} if one_firm else {"dd": "Mean DD", "breaches": "Firms in breach"}
    if rows["expected_loss"].notna().any():
        measures["expected_loss"] = "Expected loss"
    panels = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
    for axes, (column, title) in zip(panels, measures.items(), strict=True):
        place, now, stressed = listed(axes, rows[by]), rows[column], rows[f"{column}_stressed"]
        # With zero in view, a small move looks small.
        axes.axvline(0, color=GREY, lw=0.6)
        axes.hlines(place, now, stressed, color=GREY, lw=1)
        axes.plot(now, place, "o", color=BLUE, ms=8, mfc="white", label="As it is")
        axes.plot(stressed, place, "o", color=RED, ms=5, label="Stressed")
        axes.set(title=title, xmargin=0.1)
        if column == "breaches":
            whole_ticks(axes.xaxis)
        if column == "expected_loss":
            axes.locator_params(axis="x", nbins=3)
            axes.xaxis.set_major_formatter(_money)
    legend(panels[-1])


def _money(amount: float, _position: int) -> str:
    for size, letter in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(amount) >= size:
            return f"{amount / size:g}{letter}"
    return f"{amount:g}"


STUDY = Study(
    name="stress",
    title="Stress and what-if",
    description="DD under shocks, or with a past crisis replayed on the firms as they stand. A "
    "breach is a DD below the firm's warning level. Expected loss is exposure × LGD × the "
    "one-year EDF.",
    views=("stress_summary", "stress"),
    compute=_compute,
    tables=_tables,
    chart=_chart,
    options=("model", "firm", *_SHOCKS, "loan", "crisis"),
    order=170,
)
