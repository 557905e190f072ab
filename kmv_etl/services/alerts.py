"""See and answer alerts, send the weekly summary, and try the mail."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from kmv_etl.alerts import answers
from kmv_etl.config.settings import Settings
from kmv_etl.domain.addresses import ADDRESS_LIST_PATTERN, addresses
from kmv_etl.domain.errors import InvalidError, KmvError, NotFoundError
from kmv_etl.domain.signature import Signature
from kmv_etl.pipeline.job import Job
from kmv_etl.pipeline.mailing import weekly
from kmv_etl.pipeline.mailing.deliver import Delivery, deliver
from kmv_etl.pipeline.mailing.digests import routes_for
from kmv_etl.reporting.mail import layout, message, transport
from kmv_etl.warehouse import alerts, changes, figures, runs
from kmv_etl.warehouse.database import Transaction

_USUAL_DAYS, _LONGEST_DAYS = 30, 366


@dataclass(frozen=True)
class InAlert:
    as_of: dt.date | None
    #: Rows of the watch list, most urgent first. They also have `open_rules`, the day on which the
    #: last was `raised`, whether the firm is `waiting` for an answer, and the last acknowledgement.
    firms: pd.DataFrame


def in_alert(job: Job, officer: str | None = None, unacknowledged: bool = False) -> InAlert:
    with job.warehouse.snapshot() as tx:
        as_of, watchlist = runs.head(tx).as_of, alerts.watchlist(tx)
        standing, routes = alerts.open_alerts(tx), routes_for(job, tx, watchlist)
    firms = answers.by_urgency(watchlist.set_index("firm_key"))
    if officer is not None:
        theirs = routes.loc[routes["officer"] == officer.strip().lower(), "firm_key"]
        if theirs.empty:
            raise NotFoundError(f"Nothing is routed to {officer!r}.")
        firms = firms[firms.index.isin(theirs.dropna())]
    waiting = answers.unacknowledged(standing, firms)
    firms = firms.loc[waiting] if unacknowledged else answers.in_alert(standing, firms)
    rules = standing.groupby("firm_key").agg(open_rules=("rule", ", ".join), raised=("date", "max"))
    answered = standing.dropna(subset="acknowledged_by").sort_values("acknowledged_at")
    last = answered.groupby("firm_key")[["acknowledged_by", "acknowledged_at", "reason"]].last()
    return InAlert(as_of, firms.assign(waiting=firms.index.isin(waiting)).join(rules).join(last))


def acknowledge(job: Job, firm_id: str, signature: Signature) -> list[str]:
    """Add a note to the firm's open alerts. Returns the rules of those that had none before."""
    with job.warehouse.transaction() as tx:
        key = tracked_key(tx, firm_id)
        found = alerts.acknowledge(tx, key, signature.by, signature.reason)
        if found.empty and not alerts.in_breach(tx, key):
            raise NotFoundError(f"{firm_id!r} has no open alert.")
        changes.log(tx, signature, "acknowledge", firm_id, [key], ", ".join(found["rule"]))
    return list(found.loc[found["acknowledged_by"].isna(), "rule"])


def silence(job: Job, firm_id: str, until: dt.date | None, signature: Signature) -> dt.date:
    """Returns the silence's last day."""
    with job.warehouse.transaction() as tx:
        key, as_of = tracked_key(tx, firm_id), runs.head(tx).as_of
        assert as_of
        until = until or as_of + dt.timedelta(_USUAL_DAYS)
        if not 0 < (until - as_of).days <= _LONGEST_DAYS:
            raise InvalidError.naming(
                "{until} must be within a year after the figures' day, {day}.", day=as_of
            )
        alerts.set_silence(tx, key, until, signature.by, signature.reason)
        changes.log(tx, signature, "silence", firm_id, [key], f"until {until}")
    return until


def lift_silence(job: Job, firm_id: str, signature: Signature) -> None:
    with job.warehouse.transaction() as tx:
        if (key := tracked_key(tx, firm_id)) not in alerts.silences(tx).index:
            raise NotFoundError(f"{firm_id!r} is not silenced.")
        alerts.set_silence(tx, key, None, signature.by, signature.reason)
        changes.log(tx, signature, "lift_silence", firm_id, [key])


def preview_summaries(job: Job) -> dict[str, message.Letter]:
    return weekly.summaries(job, dt.datetime.now(dt.UTC).date())[1]


def send_summaries(job: Job) -> tuple[int, list[Delivery]]:
    """How many officers had not had this week's summary, and what became of all waiting mail."""
    return weekly.queue_summaries(job, dt.datetime.now(dt.UTC).date()), deliver(job)


def send_test_mail(settings: Settings, to: str | None) -> Iterator[Delivery]:
    if not re.fullmatch(ADDRESS_LIST_PATTERN, written := to or settings.alert_to or ""):
        raise InvalidError.naming(
            "Give {to} a plain address such as risk@example.org, or set KMV_ALERT_TO."
        )
    page = layout.Page("Test mail", "Credit alerts can reach you. This one is about no firm.")
    letter = layout.letter("Test mail from kmv-etl", page, {})
    for address in addresses(written):
        mail = message.compose(letter, settings.alert_from)
        try:
            (outcome,) = transport.send(settings, [address], *mail)
        except transport.ServerDownError as error:
            outcome = Delivery([address], error=str(error))
        if outcome.error:
            raise KmvError(f"The test mail for {address} was not sent: {outcome.error}")
        yield outcome


def tracked_key(tx: Transaction, firm_id: str) -> int:
    firm = figures.firm(tx, firm_id)
    if not firm["tracked"]:
        raise InvalidError(f"{firm_id!r} is not tracked, so it raises no alerts.")
    return int(firm["firm_key"])
