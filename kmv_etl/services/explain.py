"""Gather what explains one published figure, from one snapshot."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from kmv_etl.domain.errors import InvalidError, NotFoundError
from kmv_etl.domain.scores import ACCOUNTS_HOLD_DAYS
from kmv_etl.model import worked_example
from kmv_etl.model.history import lookback_days
from kmv_etl.pipeline.causes import causes
from kmv_etl.pipeline.job import Job
from kmv_etl.services.explain_edf import EdfExplanation, explain_edf
from kmv_etl.warehouse import alerts, changes, figures, models, runs
from kmv_etl.warehouse.database import Transaction

_SINCE_DAYS = 30


@dataclass(frozen=True)
class DdExplanation:
    #: Of the last price date up to the day that was asked for.
    score: pd.Series
    sources: pd.Series
    first_published: pd.Series | None
    #: The champion first.
    models: list[models.Model]
    by_model: pd.DataFrame
    steps: list[worked_example.Line]
    since: dt.date
    earlier: pd.Series | None
    #: A row of `causes`. None unless both days have a DD.
    move: pd.Series | None


@dataclass(frozen=True)
class Explanation:
    firm: pd.Series
    asked: dt.date
    edf: EdfExplanation | None
    #: None for a firm with no price.
    dd: DdExplanation | None
    findings: pd.DataFrame
    #: The entries of the change log that touch the firm, newest first.
    changes: pd.DataFrame
    #: Its row of that day's watch list, if it has a severity there.
    standing: pd.Series | None


def explain(job: Job, firm_id: str, date: dt.date | None, since: dt.date | None) -> Explanation:
    with job.warehouse.snapshot() as tx:
        firm, head = figures.firm(tx, firm_id), runs.head(tx)
        asked = date or head.as_of
        assert asked and head.as_of
        if since and since >= asked:
            raise InvalidError.naming(
                "{since} {day} must be before {asked}.", day=since, asked=asked
            )
        score = figures.score(tx, firm_id, asked) if firm["listed"] else None
        dd = None if score is None else _explain_dd(tx, head, firm, score, since)
        key = int(firm["firm_key"])
        listed = alerts.watchlist(tx, head.run_id, min(asked, head.as_of))
        own = listed[listed["firm_key"] == key]
        edf = explain_edf(tx, head, firm, own, asked, dd.since if dd else since)
        if dd:
            day, rate_date = dd.score["date"].date(), dd.score["rate_date"]
            first = min(day - dt.timedelta(lookback_days(dd.models[0].profile)), dd.since)
            rate_day = rate_date.date() if pd.notna(rate_date) else None
            findings = figures.findings(tx, firm_id, first, day, rate_day)
        elif edf:
            findings = figures.findings(
                tx, firm_id, asked - dt.timedelta(ACCOUNTS_HOLD_DAYS), asked, None
            )
        else:
            lack = (
                "no scored price" if firm["listed"] else "no statement or rating that gives an EDF"
            )
            hint = "" if firm["listed"] else " An insurer needs a rating or a parent."
            raise NotFoundError(f"{firm_id!r} has {lack} on or before {asked}.{hint}")
        own = own[own["severity"].notna()]
        standing = own.iloc[0] if len(own) else None
        return Explanation(firm, asked, edf, dd, findings, changes.of_firm(tx, key), standing)


def _explain_dd(
    tx: Transaction, head: runs.Head, firm: pd.Series, score: pd.Series, since: dt.date | None
) -> DdExplanation:
    firm_id, day = firm["firm_id"], score["date"].date()
    since = since or day - dt.timedelta(_SINCE_DAYS)
    chosen, earlier = models.of_run(tx, head.run_id), figures.score(tx, firm_id, since)
    profile, move = chosen[0].profile, None
    if earlier is not None and earlier["status"] == score["status"] == "ok":
        then, now = (pd.DataFrame([row], [firm["firm_key"]]) for row in (earlier, score))
        moves = causes(tx, profile, head.load_id, then, now)
        move = moves.iloc[0] if len(moves) else None
    return DdExplanation(
        score,
        figures.sources(tx, firm_id, day),
        figures.as_published(tx, firm_id, day),
        chosen,
        figures.by_model(tx, firm_id, day),
        worked_example.lines(score, profile),
        since,
        earlier,
        move,
    )
