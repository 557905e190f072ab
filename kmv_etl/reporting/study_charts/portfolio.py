"""Charts of the portfolio's DD: over firms, through time and between groups."""

import math
from typing import Any

import numpy as np

from kmv_etl.reporting.study_charts.canvas import (
    BLUE,
    GREY,
    RED,
    Views,
    legend,
    listed,
    short,
    whole_ticks,
)
from kmv_etl.studies.moments import ALL

#: The most that fit on a page.
_FIRMS, _PANELS, _DATES_ACROSS = 20, 6, 9


def ranking(figure: Any, views: Views) -> None:
    rows, axes = views["ranking"].sort_values(["rank", "firm_id"]).head(_FIRMS), figure.subplots()
    bars = axes.barh(listed(axes, rows["name"]), rows["dd"], height=0.7)
    axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=8)
    axes.set(xlabel="Distance to default", xmargin=0.08)


def histogram(figure: Any, views: Views) -> None:
    rows, axes = views["dd_histogram"].sort_values("dd_from"), figure.subplots()
    middle, width = (rows["dd_from"] + rows["dd_to"]) / 2, rows["dd_to"] - rows["dd_from"]
    axes.bar(middle, rows["firms"], width, edgecolor="white", label="Firms")
    axes.plot(middle, rows["normal_firms"], "o-", color=RED, ms=3, label="If normal")
    axes.set(xlabel="Distance to default", ylabel="Firms")
    whole_ticks(axes.yaxis)
    legend(axes)


def years(figure: Any, views: Views) -> None:
    rows, axes = views["yearly_distribution"].sort_values("year"), figure.subplots()
    every, steady = (rows[rows["sample"] == sample] for sample in ("all", "balanced"))
    year = every["year"]
    axes.vlines(year, every["p05"], every["p95"], color=BLUE, lw=1, label="5th to 95th percentile")
    axes.bar(year, every["iqr"], 0.5, every["p25"], color="#A8CFE6", zorder=2, label="Middle half")
    axes.hlines(every["median"], year - 0.25, year + 0.25, color=BLUE, lw=2, label="Median")
    if len(steady):
        axes.plot(
            steady["year"], steady["mean"], "o", color=RED, ms=4, label="Mean, balanced panel"
        )
    axes.use_sticky_edges = False
    axes.set(ylabel="Distance to default")
    axes.ticklabel_format(axis="x", useOffset=False)
    whole_ticks(axes.xaxis)
    legend(axes)


def average(figure: Any, views: Views) -> None:
    rows, axes = views["average_dd"].sort_values("date"), figure.subplots()
    every = rows[rows["sector"] == ALL]
    axes.fill_between(every["date"], every["p25"], every["p75"], alpha=0.2, label="Middle half")
    axes.plot(every["date"], every["mean"], ".-", ms=2, color=BLUE, label="Mean")
    axes.plot(every["date"], every["median"], color=RED, lw=1, label="Median")
    axes.set(ylabel="Distance to default")
    legend(axes)


def event(figure: Any, views: Views) -> None:
    rows = views["event_path"].sort_values("date")
    events = list(rows[rows["sector"] == ALL].groupby(["event_date", "event"]))[-_PANELS:]
    across = min(len(events), 2)
    down = math.ceil(len(events) / across)
    figure.set_figheight(max(4.2, 2.3 * down))
    for place, ((day, name), path) in enumerate(events, start=1):
        axes = figure.add_subplot(down, across, place)
        axes.plot(path["date"], path["dd"], "o-", ms=4)
        axes.axvline(day, color=RED, ls="--", lw=1)
        axes.set_title(short(str(name)))
        axes.set_ylabel("Mean DD", color=BLUE)
        ticks = path["date"].iloc[:: math.ceil(len(path) * across / _DATES_ACROSS)]
        axes.set_xticks(ticks, ticks.dt.strftime("%Y-%m"))
        if path["index_level"].notna().any():
            beside = axes.twinx()
            beside.plot(path["date"], path["index_level"], "s:", color=GREY, ms=3)
            beside.set_ylabel("Market index", color=GREY)
            beside.grid(False)


def sensitivity(figure: Any, views: Views) -> None:
    rows = views["sensitivity"].sort_values(["vol_change", "long_term_weight"])
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    unshocked = rows[rows["vol_change"] == 0]
    gaps = unshocked["dd_change"].abs().to_numpy()
    own = rows[rows["long_term_weight"] == unshocked["long_term_weight"].iloc[gaps.argmin()]]
    left.plot(100 * own["vol_change"], own["percent_change"], "o-", ms=4)
    left.set(xlabel="Change in equity volatility, %", ylabel="Change in mean DD, %")
    right.plot(unshocked["long_term_weight"], unshocked["percent_change"], "o-", ms=4)
    right.set(xlabel="Weight of long-term liabilities", ylabel="Change in mean DD, %")
    reach = max(1.0, 1.1 * np.nan_to_num(unshocked["percent_change"].abs().max()))
    right.set_ylim(-reach, reach)


def size(figure: Any, views: Views) -> None:
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    for group, rows in views["size_groups"].sort_values("date").groupby("size_group"):
        top.plot(rows["date"], rows["dd"], label=str(group).capitalize())
        bottom.plot(rows["date"], rows["liability_ratio"])
    top.set(ylabel="Mean DD")
    bottom.set(ylabel="Liabilities / assets")
    legend(top)


def dependence(figure: Any, views: Views) -> None:
    pairs = list(views["dependence_path"].groupby(["first_group", "second_group"]))[:_PANELS]
    figure.set_figheight(0.8 + 3.4 * len(pairs))
    panels = figure.subplots(2 * len(pairs), sharex=True).reshape(-1, 2)
    for (top, bottom), ((first, second), path) in zip(panels, pairs, strict=True):
        path = path.sort_values("date")
        top.plot(path["date"], path["dd_first"], label=short(str(first), 22))
        top.plot(path["date"], path["dd_second"], label=short(str(second), 22))
        top.set(ylabel="Mean DD")
        bottom.plot(path["date"], path["rho"], color=GREY, lw=1, label="Time-varying")
        bottom.plot(path["date"], path["rho_constant"], "--", color="black", label="Constant")
        bottom.set(ylabel="Correlation ρ")
        legend(top)
        legend(bottom)
