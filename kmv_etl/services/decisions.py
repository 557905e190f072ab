"""What a signed-in officer does about a firm's alerts."""

import datetime as dt
from typing import Literal

from kmv_etl.domain.errors import InvalidError, NotFoundError
from kmv_etl.domain.signature import Signature
from kmv_etl.domain.users import User
from kmv_etl.pipeline.job import Job
from kmv_etl.services.alerts import lift_silence, silence, tracked_key
from kmv_etl.warehouse import alerts, assignments, changes, users
from kmv_etl.warehouse.database import Transaction

Action = Literal["acknowledge", "note", "follow_up", "hand_over", "silence", "lift_silence"]
_LONGEST = dt.timedelta(366)


def decide(
    job: Job,
    user: User,
    firm_id: str,
    reason: str,
    action: Action = "acknowledge",
    until: dt.date | None = None,
    to: str | None = None,
) -> Action:
    """Returns what was recorded. With nothing to acknowledge, that is a note."""
    user.require("officer")
    signature = user.signs(reason)
    if until and action not in ("follow_up", "silence"):
        raise InvalidError.naming("Only a follow-up or a silence takes {until}.")
    if bool(to) != (action == "hand_over"):
        raise InvalidError.naming("A hand-over needs {to}, and no other answer takes it.")
    if action == "silence":
        silence(job, firm_id, until, signature)
    elif action == "lift_silence":
        lift_silence(job, firm_id, signature)
    else:
        with job.warehouse.transaction() as tx:
            key = tracked_key(tx, firm_id)
            if to:
                _hand_over(tx, signature, firm_id, key, to.strip().lower())
            elif action == "follow_up":
                _follow_up(tx, signature, firm_id, key, until)
            elif action == "note" or not _acknowledge(tx, signature, firm_id, key):
                changes.log(tx, signature, "note", firm_id, [key])
                return "note"
    return action


def _acknowledge(tx: Transaction, signature: Signature, firm_id: str, key: int) -> bool:
    rules = alerts.acknowledge(tx, key, signature.by, signature.reason)["rule"]
    if rules.empty and key not in assignments.follow_ups(tx).index:
        return False
    changes.log(tx, signature, "acknowledge", firm_id, [key], ", ".join(rules) or "the follow-up")
    return True


def _follow_up(
    tx: Transaction, signature: Signature, firm_id: str, key: int, day: dt.date | None
) -> None:
    today = dt.date.today()
    if day is None or not today <= day <= today + _LONGEST:
        raise InvalidError("A follow-up needs a day from today to a year ahead.")
    alerts.acknowledge(tx, key, signature.by, f"{signature.reason} (follow-up on {day})")
    changes.log(tx, signature, "follow_up", firm_id, [key], f"on {day}", due_on=day)


def _hand_over(tx: Transaction, signature: Signature, firm_id: str, key: int, to: str) -> None:
    taker, standing = users.find(tx, to), alerts.open_alerts(tx)
    if taker is None or taker.role == "viewer":
        raise InvalidError(f"{to!r} is no officer or approver of the desk.")
    if (days := standing.loc[standing["firm_key"] == key, "date"]).empty:
        raise NotFoundError(f"{firm_id!r} has no open alert.")
    newest = days.max().date()
    changes.log(tx, signature, "hand_over", firm_id, [key], f"to {to}", due_on=newest, handed_to=to)
