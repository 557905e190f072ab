"""A year of one firm's DD or EDF against its levels, small enough for a mail."""

import io

import numpy as np
import pandas as pd

#: As shown, in CSS pixels. The file has twice as many each way.
WIDTH, HEIGHT = 280, 112
_INK, _GREY = "#1f2933", "#66717e"
_LEVELS = {"warning": ("#a15c00", (0, (4, 2))), "critical": ("#b42318", (0, (1, 1.5)))}


def draw(values: pd.Series, warning: float, critical: float, of_edf: bool = False) -> bytes:
    """A PNG. `values` are indexed by date, and not all missing. An EDF gets a log scale."""
    from matplotlib import dates, ticker
    from matplotlib.figure import Figure

    figure = Figure((WIDTH / 100, HEIGHT / 100), dpi=200, facecolor="white")
    left = 0.14 if of_edf else 0.09
    axes = figure.add_axes((left, 0.16, 0.81 - left, 0.8))
    if of_edf:
        values, warning, critical = np.log10(values), np.log10(warning), np.log10(critical)
    low, high = min(values.min(), warning, critical), max(values.max(), warning, critical)
    margin = 0.1 * (high - low) or 0.5
    # The levels are named, and differ in their dashes, so that colour is not the only signal.
    for (name, (colour, dashes)), level, side in zip(
        _LEVELS.items(), (warning, critical), (-1, 1) if of_edf else (1, -1), strict=True
    ):
        axes.axhline(level, color=colour, linestyle=dashes, linewidth=0.9)
        crowded = abs(warning - critical) < 0.15 * (high - low)
        axes.annotate(
            name,
            (1, level),
            (3, 3.5 * side * crowded),
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            color=colour,
            fontsize=7.5,
            va="center",
        )
    last = values.dropna().tail(1)
    axes.plot(values.index, values.to_numpy(), color=_INK, linewidth=1.1)
    axes.plot(last.index, last.to_numpy(), "o", color=_INK, markersize=3.2)
    end = values.index[-1]
    axes.set_xlim(end - pd.Timedelta(days=365), end + pd.Timedelta(days=7))
    axes.set_ylim(low - margin, high + margin)
    axes.xaxis.set_major_locator(dates.MonthLocator((1, 4, 7, 10)))
    axes.xaxis.set_major_formatter(dates.DateFormatter("%b"))
    axes.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    if of_edf:
        axes.yaxis.set_major_formatter(lambda power, _: f"{100 * 10**power:.3g}%")
    figure.text(0.84, 0.04, "EDF" if of_edf else "DD", color=_INK, fontsize=7.5)
    axes.tick_params(labelsize=7.5, colors=_GREY, length=2, pad=1.5, width=0.5)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set(color=_GREY, linewidth=0.5)
    png = io.BytesIO()
    figure.savefig(png, format="png", metadata={"Software": None})
    return png.getvalue()
