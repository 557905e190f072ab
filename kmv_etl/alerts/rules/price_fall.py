"""The close is far below its high of the last week. A year's volatility is slow to show a run."""

import numpy as np
import pandas as pd

from kmv_etl.alerts.change import Change, new_or_corrected, urgent
from kmv_etl.alerts.fall import is_mild
from kmv_etl.alerts.rule import Phrase, Rule, Window, Wording
from kmv_etl.alerts.state import LEVELS, position

_FALL, _WEEK = 0.3, 7
#: A price that stays down is no recovery, so the alert simply lapses after this long.
_LAPSES = pd.Timedelta(days=30)


def assess(window: Window) -> pd.DataFrame:
    days = window.days
    fell, previous = _onsets(days) & days["fresh"].to_numpy(), window.previous()
    level = np.where(is_mild(days)[fell], LEVELS["watch"], LEVELS["warning"])
    onsets = days.loc[fell, ["firm_key", "date", "dd"]].assign(level=level)
    onsets, standing, rows = onsets[window.is_on(onsets)], previous[previous > 0], []
    by_firm = onsets.groupby("firm_key").indices
    for firm in sorted({*standing.index, *by_firm}):
        was = standing.get(firm, 0)
        lapses_on = window.last.at[firm, "date"] + _LAPSES if was else None
        for _, day, dd, now in onsets.iloc[by_firm.get(firm, [])].itertuples(index=False):
            if lapses_on and day < lapses_on and now <= was:
                continue
            if lapses_on and day > lapses_on:
                rows.append((firm, lapses_on, np.nan, 0, "lapsed"))
            rows.append((firm, day, dd, now, "entered"))
            was, lapses_on = now, day + _LAPSES
        if lapses_on and lapses_on <= pd.Timestamp(window.dates.market_day):
            rows.append((firm, lapses_on, np.nan, 0, "lapsed"))
    types = {"firm_key": int, "date": "datetime64[s]", "dd": float, "level": int, "event": object}
    return pd.DataFrame(rows, columns=list(types)).astype(types).assign(threshold=np.nan)


def _onsets(days: pd.DataFrame) -> np.ndarray:
    """The days that are so far down while the day before was not. Returns see through splits."""
    place, firm = position(days), days["firm_key"].to_numpy()
    price = np.nan_to_num(days["price_return"].to_numpy()).cumsum()
    same_firm = np.diff(firm, prepend=firm[:1] - 1) == 0
    # After a halt there is no close in the last week, and the one before the halt counts.
    high = np.where(same_firm, np.roll(price, 1), price)
    for back in range(2, _WEEK + 1):
        recent = place[back:] - place[:-back] <= _WEEK
        high[back:] = np.where(recent, np.maximum(high[back:], price[:-back]), high[back:])
    # The margin keeps a fall of exactly 30% from being lost to rounding.
    fallen = price - high <= np.log(1 - _FALL) + 1e-9
    return np.asarray(fallen & ~(np.roll(fallen, 1) & same_firm))


def news(change: Change) -> list[pd.DataFrame]:
    """A fall is told once even if a gap in the runs has outlasted it."""
    entered = urgent(change.added[change.added["new"]]).drop_duplicates("firm_key", keep="last")
    lapsed = change.last_new.loc[change.last_new["event"] == "lapsed", "firm_key"]
    return [
        *new_or_corrected(change),
        entered[entered["firm_key"].isin(lapsed)].assign(event="over"),
    ]


RULE = Rule(
    "price_fall",
    2 * _WEEK,
    assess,
    wording=Wording(
        Phrase(
            "has had a price fall of 30% or more",
            "Its share had lost 30% or more in a week by {day}.",
        ),
        Phrase(
            "has had no price fall", "Correction: the alert for a fall of its share is withdrawn."
        ),
        over=Phrase(
            "had a price fall on {day}, which has lapsed",
            "Ended: its share had lost 30% or more in a week by {day}. That alert has lapsed.",
        ),
        badge="price fall",
        counted="with a price fall",
    ),
    breaks_silence="always",
    news=news,
)
