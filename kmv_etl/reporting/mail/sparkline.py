"""A year of one firm's DD against its levels, small enough for a mail."""

import io

import pandas as pd

#: As shown, in CSS pixels. The file has twice as many each way.
WIDTH, HEIGHT = 280, 112
_INK, _GREY = "#1f2933", "#66717e"
_LEVELS = {"warning": ("#a15c00", (0, (4, 2))), "critical": ("#b42318", (0, (1, 1.5)))}


def draw(dd: pd.Series, warning: float, critical: float) -> bytes:
    """A PNG. `dd` is indexed by date, and has a score somewhere."""
    from matplotlib import dates, ticker
    from matplotlib.figure import Figure

    figure = Figure((WIDTH / 100, HEIGHT / 100), dpi=200, facecolor="white")
    axes = figure.add_axes((0.09, 0.16, 0.72, 0.8))
    low, high = min(dd.min(), critical), max(dd.max(), warning)
    margin = 0.1 * (high - low) or 0.5
    # The levels are named, and differ in their dashes, so that colour is not the only signal.
    for (name, (colour, dashes)), level, side in zip(
        _LEVELS.items(), (warning, critical), (1, -1), strict=True
    ):
        axes.axhline(level, color=colour, linestyle=dashes, linewidth=0.9)
        crowded = warning - critical < 0.15 * (high - low)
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
    last = dd.dropna().tail(1)
    axes.plot(dd.index, dd.to_numpy(), color=_INK, linewidth=1.1)
    axes.plot(last.index, last.to_numpy(), "o", color=_INK, markersize=3.2)
    end = dd.index[-1]
    axes.set_xlim(end - pd.Timedelta(days=365), end + pd.Timedelta(days=7))
    axes.set_ylim(low - margin, high + margin)
    axes.xaxis.set_major_locator(dates.MonthLocator((1, 4, 7, 10)))
    axes.xaxis.set_major_formatter(dates.DateFormatter("%b"))
    axes.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    axes.tick_params(labelsize=7.5, colors=_GREY, length=2, pad=1.5, width=0.5)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set(color=_GREY, linewidth=0.5)
    png = io.BytesIO()
    figure.savefig(png, format="png", metadata={"Software": None})
    return png.getvalue()
