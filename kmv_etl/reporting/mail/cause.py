"""A move of DD in one sentence."""

import pandas as pd

from kmv_etl.credit.edf.drivers import LABELS
from kmv_etl.reporting.wording import figure, label

#: A part below this many points of DD would be shown as 0.00.
_LEAST_POINTS = 0.005
#: A second cause is named if it makes this share of the change.
_SECOND_SHARE = 0.15
#: New or old price moves are named if they make this share of volatility's part. They sum to it,
#: so at least one is.
_WINDOW_SHARE = 1 / 3


def in_words(move: pd.Series, then: pd.Series, now: pd.Series, vol: str) -> str:
    """The main parts of a move, each with what its input did.

    `then` and `now` are scores, and `vol` is the column of the volatility that moves DD.
    """
    change = move["dd_end"] - move["dd_start"]
    kind, vol_form = ("asset", ".1%") if vol == "asset_vol" else ("share", ".0%")
    ways = (
        {"new_moves": "on new price moves", "old_moves": "as calmer days left the window"}
        if now[vol] > then[vol]
        else {"new_moves": "on calmer days", "old_moves": "as old price moves left the window"}
    )
    whole = move["volatility"]
    how = " and ".join(
        words for part, words in ways.items() if move[part] * whole >= _WINDOW_SHARE * whole**2
    )

    def went(name: str, form: str) -> str:
        verb = "rose" if now[name] > then[name] else "fell"
        if figure(then[name], form) == figure(now[name], form):
            return f"{verb} a little, to {figure(now[name], form)},"
        return f"{verb} from {figure(then[name], form)} to {figure(now[name], form)}"

    def moved(name: str) -> str:
        ratio = now[name] / then[name] - 1
        return f"{'rose' if ratio > 0 else 'fell'} {abs(ratio):.0%}"

    owed = "default_point" if now["default_point"] != then["default_point"] else "total_liabilities"
    words = {
        "volatility": f"{kind} volatility {went(vol, vol_form)} {how}",
        "equity_value": f"equity value {moved('equity_value')}",
        "liabilities": f"{'the ' * (owed == 'default_point')}{label(owed)} {moved(owed)}",
        "rates": f"the rate {went('rate', '.2%')}",
    }
    first, second, *_ = sorted(words, key=lambda name: -abs(move[name]))
    if abs(move[first]) < _LEAST_POINTS:
        return "No input has moved enough to change DD."
    least = max(_SECOND_SHARE * abs(change), _LEAST_POINTS)
    main = [first, second] if abs(move[second]) >= least else [first]
    line = "; ".join(
        f"{words[name].rstrip(',')} ({figure(move[name], '+.2f')} DD)" for name in main
    )
    return f"{line[0].upper()}{line[1:]}."


def of_edf(drivers: pd.DataFrame) -> str:
    """The two inputs that add most to one firm's EDF, or that moved it most."""
    inputs = drivers[drivers["value"].notna() & (drivers["adds"] > 0)]
    return " ".join(
        f"{LABELS[one.driver]} is {figure(one.value, '.3f')}"
        + ("" if pd.isna(one.before) else f", from {figure(one.before, '.3f')}")
        + f" ({figure(100 * one.adds, '+.1f')} points of EDF)."
        for one in inputs.nlargest(2, "adds").itertuples()
    )
