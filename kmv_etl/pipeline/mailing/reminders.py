"""Queue the mail for hand-overs, and for alerts that nobody has answered. Each goes out once."""

import datetime as dt

import numpy as np
import pandas as pd

from kmv_etl.alerts import answers
from kmv_etl.pipeline.job import Job
from kmv_etl.pipeline.mailing.digests import queue, routes_for
from kmv_etl.reporting.mail import reminder
from kmv_etl.warehouse import alerts, assignments, locks
from kmv_etl.warehouse.database import Transaction


def queue_reminders(job: Job, now: dt.datetime) -> None:
    with job.warehouse.transaction() as tx:
        locks.take(tx, locks.REMINDERS)
        new = assignments.claim_hand_overs(tx)
        if not (new or job.settings.desk.escalate_after):
            return
        watchlist, handed = alerts.watchlist(tx), assignments.hand_overs(tx)
        firms = watchlist.set_index("firm_key").join(handed)
        for taker, own in firms[firms["change_id"].isin(new)].groupby("handed_to"):
            letter = reminder.handed_over(own, job.settings.desk_url)
            queue(job, tx, None, "hand_over", str(taker), letter)
        if days := job.settings.desk.escalate_after:
            _escalate(job, tx, firms, routes_for(job, tx, watchlist), days, now)


def _escalate(
    job: Job,
    tx: Transaction,
    firms: pd.DataFrame,
    routes: pd.DataFrame,
    days: int,
    now: dt.datetime,
) -> None:
    """The days run from the first mail, whoever has been handed the alert since."""
    waiting = answers.waiting(alerts.open_alerts(tx), firms).dropna(subset="mailed_at")
    sent = pd.to_datetime(waiting["mailed_at"], utc=True).dt.tz_localize(None)
    mailed = sent.to_numpy("datetime64[D]")
    late = np.busday_offset(mailed, days, roll="forward") <= np.datetime64(now.date())
    due = waiting.assign(mailed=sent.dt.date)[late].merge(routes[["firm_key", "officer"]].dropna())
    if due.empty:
        return
    desk = job.settings.desk
    due["officer"] = due["firm_key"].map(firms["handed_to"]).fillna(due["officer"])
    due["recipient"] = [desk.superiors.get(name, desk.escalate_to) for name in due["officer"]]
    due = due.merge(assignments.escalations(tx), how="left_anti", on=assignments.ESCALATION)
    assignments.add_escalations(tx, due.drop_duplicates(assignments.ESCALATION))
    for superior, own in due.groupby("recipient"):
        about = own.groupby("firm_key").agg(
            mailed=("mailed", "min"),
            officers=("officer", lambda names: ", ".join(sorted(set(names))) or "an officer"),
        )
        letter = reminder.escalated(firms.join(about, how="inner"), days, job.settings.desk_url)
        queue(job, tx, None, "escalation", str(superior), letter)
