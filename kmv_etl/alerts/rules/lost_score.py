"""A firm that had a score has none: its status gives a reason, or its trading has stopped."""

import numpy as np
import pandas as pd

from kmv_etl.alerts.change import NOT_LIVE, Change
from kmv_etl.alerts.rule import NO_PRICE, Phrase, Rule, Window, Wording
from kmv_etl.alerts.state import position
from kmv_etl.domain.scores import COVERED, Status

#: The longest wait between two closes that is no loss. It outlasts a Lunar New Year.
GAP_DAYS = 14
#: The score must be back this long, unbroken, so that one which comes and goes is one alert.
STEADY_DAYS = 30


def assess(window: Window) -> pd.DataFrame:
    days = _with_stops(window)
    place, scored = position(days), days["scored"].to_numpy()
    follows = np.diff(place, prepend=place[:1] - 2 * GAP_DAYS) <= GAP_DAYS + 1
    had_score = follows & np.roll(scored, 1)
    unbroken_from = np.maximum.accumulate(np.where(had_score & scored, 0, np.arange(len(days))))
    enter, leave = had_score & ~scored, place - place[unbroken_from] >= STEADY_DAYS
    # Statements come months apart, and their own age says when a score is lost.
    on_edf = days["on_edf"].to_numpy()
    return window.warn(days, np.where(on_edf, ~scored, enter), np.where(on_edf, scored, leave))


def news(change: Change) -> list[pd.DataFrame]:
    """Late prices move this rule's events about, so the news goes by where the firm stands."""
    before, after = change.before, change.after
    had = before["status"].reindex(after.index)
    stands, was = (after.index.isin(change.in_alert(firms)) for firms in (after, before))
    # A restatement that takes every score away leaves no event, as the firm then never had one.
    at_once = had.isin(COVERED) & ~after["status"].isin(NOT_LIVE)
    lost = ((stands & had.isin([*COVERED, "stale_price"])) | at_once) & ~was
    recently = after["date"] - pd.Timedelta(days=STEADY_DAYS)
    lost &= ~after["status"].isin(COVERED) & ~(
        change.mailed["date"].reindex(after.index) > recently
    )
    return [change.items(after.index[lost], "entered", "warning", "ok").assign(threshold=np.nan)]


def _with_stops(window: Window) -> pd.DataFrame:
    """The price dates, and a row without a score on each day when a gap became too long.

    That day follows from the data alone, so it is the same whenever the job happens to run.
    """
    every = window.days
    has_dd = every["status"].isin([Status.OK, Status.NO_DEBT]) & ~every["suspended"]
    days = every[["firm_key", "date", "dd", "on_edf"]].assign(
        scored=np.where(every["on_edf"], ~every["edf_stale"], has_dd)
    )[every["on_edf"] | (every["status"] != NO_PRICE)]
    place = position(days)
    last = days[np.diff(place, append=place[-1:] + 2 * GAP_DAYS) > GAP_DAYS + 1]
    last = last[~last["on_edf"]]
    overdue = last["date"] + np.timedelta64(GAP_DAYS + 1, "D")
    stops = last.assign(date=overdue, dd=np.nan, scored=False)
    days = pd.concat(
        [days, stops[overdue <= pd.Timestamp(window.dates.market_day)]], ignore_index=True
    )
    return days.iloc[np.argsort(position(days), kind="stable")]


RULE = Rule(
    "lost_score",
    STEADY_DAYS + GAP_DAYS + 1,
    assess,
    wording=Wording(
        Phrase("has lost its score", "Lost its score: {why}."), ended="Steadily scored again"
    ),
    # A firm with no score has no other way to break through.
    breaks_silence="always",
    about_credit=False,
    needs_prices=False,
    news=news,
)
