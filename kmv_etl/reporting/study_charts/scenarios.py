"""Charts of what would happen: under stress, or under other alert settings."""

from typing import Any

import pandas as pd

from kmv_etl.reporting.study_charts.canvas import (
    BLUE,
    GREY,
    RED,
    Views,
    legend,
    listed,
    whole_ticks,
)
from kmv_etl.studies.moments import ALL
from kmv_etl.studies.replay import CURRENT


def current_first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values("proposal", key=lambda names: names.replace(CURRENT, ""))


def replay(figure: Any, views: Views) -> None:
    rows = current_first(views["replay_summary"])
    measures = {"mails": "Mails in all", "firms_in_breach": "In breach today"}
    if failures := rows["defaults"].max():
        measures |= {"caught": f"Defaults caught, of {failures}"}
    if rows["caught"].any():
        measures |= {"median_lead_days": "Median lead, days"}
    names = rows["proposal"].mask(
        rows["looks_ahead"].astype(bool), "Looks ahead: " + rows["proposal"]
    )
    colours = [GREY, *[BLUE] * (len(rows) - 1)]
    panels = figure.subplots(1, len(measures), sharey=True)
    for axes, (column, title) in zip(panels, measures.items(), strict=True):
        bars = axes.barh(listed(axes, names), rows[column], 0.6, color=colours)
        axes.bar_label(bars, fmt="{:,.0f}", padding=3, fontsize=8)
        axes.set(title=title, xlim=(0, 1.3 * rows[column].max() or 1))
        axes.locator_params(axis="x", nbins=3, integer=True)


def stress(figure: Any, views: Views) -> None:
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
