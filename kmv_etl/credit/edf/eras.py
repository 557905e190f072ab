"""A firm's EDFs when its listing or its rating has changed: each stretch has its own method."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from kmv_etl.credit import grades, ratings
from kmv_etl.credit.edf import history
from kmv_etl.credit.edf.methods import EDF_ROW, FROM_STATEMENTS, METHODS, NONE, RATING
from kmv_etl.credit.edf.setup import Setup
from kmv_etl.domain.facts import Facts
from kmv_etl.domain.frames import typed
from kmv_etl.domain.runs import BEGINNING, END

_DAY = ["firm_key", "date"]
_TERMS = ["listed", "internal_rating"]
_WAITING = [method.number for method in METHODS.values() if not method.follows_delisting]


def of_firms(firms: pd.DataFrame, terms: pd.DataFrame) -> pd.DataFrame:
    """Each firm's listing and rating, by stretch of days. `terms` has those that changed."""
    always = firms.loc[~firms["firm_key"].isin(terms["firm_key"]), ["firm_key", *_TERMS]]
    always = always.assign(from_date=np.datetime64(BEGINNING, "s"))
    rows = pd.concat([always, terms[["firm_key", "from_date", *_TERMS]]]).fillna({"listed": True})
    rows = rows.sort_values(["firm_key", "from_date"], ignore_index=True)
    cells = rows[["firm_key", *_TERMS]].astype("str").fillna("")
    rows = rows[(cells != cells.shift()).any(axis=1)]
    ends = rows.groupby("firm_key")["from_date"].shift(-1).fillna(pd.Timestamp(END))
    return rows.assign(to_date=ends).reset_index(drop=True)


def edfs(
    facts: Facts,
    scores: pd.DataFrame,
    champion: pd.DataFrame,
    since: pd.Series,
    through: dt.date,
    stored: pd.DataFrame,
    setup: Setup,
    eras: pd.DataFrame,
) -> pd.DataFrame:
    """As `history.edfs`, under the terms of each day."""
    eras = _by_method(facts.firms, eras, setup)
    due = eras[eras["to_date"].to_numpy() > since.reindex(eras["firm_key"]).to_numpy()]
    due, parts = due[due["from_date"] <= pd.Timestamp(through)], []
    for _, era in due.groupby(due.groupby("firm_key").cumcount()):
        own, terms = facts.firms["firm_key"].isin(era["firm_key"]), era.set_index("firm_key")
        firms = facts.firms[own].drop(columns=_TERMS).join(terms[_TERMS], "firm_key")
        theirs = slice(None) if own.all() else scores["firm_key"].isin(terms.index).to_numpy()
        begun = era[era["from_date"] > pd.Timestamp(BEGINNING)]
        first = np.maximum(since[terms.index], terms["from_date"])
        earlier = stored[stored["firm_key"].isin(terms.index)]
        # A firm that lists again has a DD only from its new prices on.
        earlier = earlier[
            earlier["date"].to_numpy() >= terms["from_date"][earlier["firm_key"]].to_numpy()
        ]
        kept = (
            scores[theirs]["date"].to_numpy() >= first[scores[theirs]["firm_key"]].to_numpy()
            if len(begun)
            else slice(None)
        )
        rows = history.edfs(
            replace(facts, firms=firms),
            scores[theirs][kept],
            champion[theirs][kept],
            first,
            through,
            earlier,
            setup,
            begun[["firm_key"]].assign(date=begun["from_date"]),
        )
        if (terms["to_date"] < pd.Timestamp(END)).any():
            rows = rows[rows["date"].to_numpy() < terms["to_date"][rows["firm_key"]].to_numpy()]
        parts.append(rows)
    rows = (
        typed(history.in_order(*parts), EDF_ROW) if len(parts) > 1 else (parts or [stored[:0]])[0]
    )
    return _with_last_kept(rows, stored, since, due)


def _by_method(firms: pd.DataFrame, eras: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """The eras, joined where a new rating changes no method."""
    if not eras["firm_key"].duplicated().any():
        return eras.assign(turned=False)
    rows = eras.join(firms.set_index("firm_key").drop(columns=_TERMS), "firm_key")
    state = eras[["firm_key", "listed"]].assign(method=setup.choose(rows, priced=False))
    eras = eras[(state != state.shift()).fillna(True).any(axis=1)]
    ends = eras.groupby("firm_key")["from_date"].shift(-1).fillna(pd.Timestamp(END))
    return eras.assign(to_date=ends, turned=eras["firm_key"].duplicated())


def _with_last_kept(
    rows: pd.DataFrame, stored: pd.DataFrame, since: pd.Series, eras: pd.DataFrame
) -> pd.DataFrame:
    """A delisted firm whose accounts do not take over keeps its last EDF, as stale."""
    turns = eras[eras["turned"] & ~eras["listed"]]
    turns = turns[turns["from_date"].to_numpy() >= since[turns["firm_key"]].to_numpy()]
    if turns.empty:
        return rows
    days = turns[["firm_key"]].assign(date=turns["from_date"])
    earlier = stored[stored["date"].to_numpy() < since[stored["firm_key"]].to_numpy()]
    known = history.in_order(earlier, rows)
    at = history.last_of(known, days.assign(date=days["date"] - pd.Timedelta(days=1)))
    last = known.iloc[at[at >= 0]].assign(date=days["date"].to_numpy()[at >= 0], stale=True)
    last = last[~last["method"].isin([*FROM_STATEMENTS, RATING])]
    last = last.merge(rows.loc[~rows["method"].isin(_WAITING), _DAY], how="left_anti")
    return typed(history.in_order(rows.merge(last[_DAY], how="left_anti"), last), EDF_ROW)


def with_ratings(
    firms: pd.DataFrame,
    rows: pd.DataFrame,
    earlier: pd.DataFrame,
    eras: pd.DataFrame,
    outside: pd.DataFrame,
    days: tuple[pd.Series, dt.date],
    setup: Setup,
) -> pd.DataFrame:
    """Add a row for each day on which the rating of a firm changes, until a method fits it.

    `earlier` has each firm's last row before its first day in `days`, and `outside` the facts of
    `ratings`. The bank's own rating comes first. Once none is left, the last is stale. Its first
    own rating has no day, and so no row: the watch list reads that from the firm.
    """
    (since, through), own = days, eras["internal_rating"].map(setup.typical_edfs)
    if own.isna().all() and outside.empty:
        return rows
    # A bank that gains a rating leaves its method. A delisted firm keeps its last EDF instead.
    described = eras.join(firms.set_index("firm_key").drop(columns=_TERMS), "firm_key")
    ever_listed = eras["listed"].astype(bool).groupby(eras["firm_key"]).cummax()
    left = ~ever_listed & (setup.choose(described, priced=False) == NONE)
    ours = eras[["firm_key"]].assign(date=eras["from_date"], own=own.astype(float), left=left)
    theirs = ratings.in_use(outside)[[*_DAY, "pd"]].astype({"pd": float})
    found = pd.concat([ours[_DAY], theirs[_DAY]]).drop_duplicates().sort_values("date")
    for given in (ours, theirs):
        found = pd.merge_asof(found, given.sort_values("date"), on="date", by="firm_key")
    edf = found["own"].fillna(found["pd"].clip(lower=setup.floor))
    found = found.assign(edf=edf.groupby(found["firm_key"]).ffill(), stale=edf.isna())
    found = found.dropna(subset="edf").sort_values(_DAY)
    state = found[["firm_key", "edf", "stale", "left"]]
    found = found[(state != state.shift()).any(axis=1)]

    modelled = pd.concat(
        [earlier[earlier["method"] != RATING].assign(date=pd.Timestamp(BEGINNING)), rows]
    )
    until = modelled.groupby("firm_key")["date"].min().reindex(found["firm_key"]).to_numpy()
    day = found["date"].to_numpy()
    due = (day >= since[found["firm_key"]].to_numpy()) & (day <= np.datetime64(through))
    undated = ~found["firm_key"].duplicated() & found["own"].notna()
    found = found[due & np.where(day >= until, found["left"].astype(bool), ~undated)]
    grade = grades.rank(found["edf"].to_numpy(), setup.master_scale)
    found = found.assign(method=RATING, grade=grade, period_end=pd.NaT)
    if found.empty:
        return rows
    return typed(history.in_order(rows.merge(found[_DAY], how="left_anti"), found), EDF_ROW)
