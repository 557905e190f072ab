"""The firm has defaulted, by the bank's own record. A cure ends it."""

import numpy as np
import pandas as pd

from kmv_etl.alerts.change import Change
from kmv_etl.alerts.rule import Phrase, Rule, Window, Wording
from kmv_etl.alerts.state import LEVELS

#: A first run loads a history, and tells only of the defaults in this many days at its end.
FIRST_RUN_DAYS = 31


def assess(window: Window) -> pd.DataFrame:
    defaults, dates = window.defaults, window.dates
    begun = defaults[defaults["date"] <= pd.Timestamp(dates.defaults_through)]
    cured = defaults[defaults["cured_on"] <= pd.Timestamp(dates.as_of)]
    steps = pd.concat([begun.assign(step=1), cured.assign(date=cured["cured_on"], step=-1)])
    days = steps.groupby(["firm_key", "date"], as_index=False)["step"].sum()
    # A firm may have several defaults on record at once, such as a missed payment and a bankruptcy.
    count = days.groupby("firm_key")["step"].cumsum()
    days = days.assign(
        level=(count > 0) * LEVELS["critical"],
        event=np.where((count == 0) & (days["step"] < 0), "cured", ""),
        dd=np.nan,
        threshold=np.nan,
    )
    return days[days["date"].to_numpy() >= window.since.reindex(days["firm_key"]).to_numpy()]


def news(change: Change) -> list[pd.DataFrame]:
    """A default is news if the firm was on the watch list without it, or joins the list with it."""
    now = change.after["defaulted_on"]
    old = now.index.isin(change.believed)
    if change.before.empty:
        old |= now < pd.Timestamp(change.day) - pd.Timedelta(days=FIRST_RUN_DAYS)
    now = now[now.index.isin(change.before.index) | ~old]
    then = change.before["defaulted_on"].reindex(now.index)
    cured = change.added[change.added["event"] == "cured"].drop_duplicates("firm_key", keep="last")
    begun = now.notna() & (then.isna() | (now.index.isin(cured["firm_key"]) & (now != then)))
    entered = change.items(now.index[begun], "entered", "critical", "ok")
    ended = now.index[then.notna() & now.isna()].intersection(change.believed)
    withdrawn = change.items(ended.difference(cured["firm_key"]), "correction", "ok", "critical")
    return [
        entered.assign(date=entered["defaulted_on"]),
        withdrawn.assign(date=then.reindex(withdrawn["firm_key"]).to_numpy()),
        cured[cured["firm_key"].isin(ended)].assign(event="over"),
    ]


RULE = Rule(
    "default",
    0,
    assess,
    wording=Wording(
        Phrase("has defaulted", "Defaulted on {day}."),
        Phrase("has not defaulted", "Correction: the default of {day} is withdrawn."),
        over=Phrase("is out of default", "Its default was cured on {day}. It is watched again."),
        counted="in default",
    ),
    breaks_silence="always",
    needs_prices=False,
    switchable=False,
    order=-1,
    news=news,
)
