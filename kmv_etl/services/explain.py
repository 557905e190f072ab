"""Gather what explains one published figure, from one snapshot."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from kmv_etl.domain.errors import InvalidError, NotFoundError
from kmv_etl.model import steps
from kmv_etl.model.history import lookback_days
from kmv_etl.pipeline.causes import causes
from kmv_etl.pipeline.job import Job
from kmv_etl.warehouse import changes, figures, models, runs

_SINCE_DAYS = 30


@dataclass(frozen=True)
class Explanation:
    firm: pd.Series
    #: The day that was asked for. `score` is of the last price date up to it.
    asked: dt.date
    score: pd.Series
    sources: pd.Series
    first_published: pd.Series | None
    #: The champion first.
    models: list[models.Model]
    by_model: pd.DataFrame
    steps: list[steps.Step]
    findings: pd.DataFrame
    since: dt.date
    earlier: pd.Series | None
    #: A row of `causes`. None unless both days have a DD.
    move: pd.Series | None
    #: The entries of the change log that touch the firm, newest first.
    changes: pd.DataFrame


def explain(job: Job, firm_id: str, date: dt.date | None, since: dt.date | None) -> Explanation:
    with job.warehouse.snapshot() as tx:
        firm, head = figures.firm(tx, firm_id), runs.head(tx)
        asked = date or head.as_of
        assert asked
        if since and since >= asked:
            raise InvalidError.naming(
                "{since} {day} must be before {asked}.", day=since, asked=asked
            )
        score = figures.score(tx, firm_id, asked)
        if score is None:
            raise NotFoundError(f"{firm_id!r} has no scored price on or before {asked}.")
        day = score["date"].date()
        since = since or day - dt.timedelta(_SINCE_DAYS)
        chosen, earlier = models.of_run(tx, head.run_id), figures.score(tx, firm_id, since)
        profile, move = chosen[0].profile, None
        if earlier is not None and earlier["status"] == score["status"] == "ok":
            then, now = (pd.DataFrame([row], [firm["firm_key"]]) for row in (earlier, score))
            moves = causes(tx, profile, head.load_id, then, now)
            move = moves.iloc[0] if len(moves) else None
        rate_date = score["rate_date"].date() if pd.notna(score["rate_date"]) else None
        first = min(day - dt.timedelta(lookback_days(profile)), since)
        return Explanation(
            firm,
            asked,
            score,
            figures.sources(tx, firm_id, day),
            figures.as_published(tx, firm_id, day),
            chosen,
            figures.by_model(tx, firm_id, day),
            steps.steps(score, profile),
            figures.findings(tx, firm_id, first, day, rate_date),
            since,
            earlier,
            move,
            changes.of_firm(tx, int(firm["firm_key"])),
        )
