"""What a signed-in officer does about a firm's alerts."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from kmv_etl.domain.errors import InvalidError, NotFoundError
from kmv_etl.domain.signature import Signature
from kmv_etl.domain.users import User
from kmv_etl.pipeline.job import Job
from kmv_etl.services import alerts as answers
from kmv_etl.services.seen import Seen, require_nothing_new
from kmv_etl.warehouse import alerts, assignments, changes, users
from kmv_etl.warehouse.database import Transaction

Action = Literal["acknowledge", "note", "follow_up", "hand_over", "silence", "lift_silence"]
_LONGEST = dt.timedelta(366)


@dataclass(frozen=True)
class Recorded:
    firm_id: str
    #: With nothing to acknowledge, an acknowledgement is a note.
    action: Action
    changed_by: str
    reason: str
    #: As in the change log. For an acknowledgement, the events that it answered.
    detail: str | None


def decide(
    job: Job,
    user: User,
    firm_id: str,
    reason: str,
    action: Action = "acknowledge",
    until: dt.date | None = None,
    to: str | None = None,
    seen: Seen | None = None,
) -> Recorded:
    """An answer that is sent again is stored once."""
    user.require("officer")
    signature, to = user.signs(reason), to and to.strip().lower()
    if until and action not in ("follow_up", "silence"):
        raise InvalidError.naming("Only a follow-up or a silence takes {until}.")
    if bool(to) != (action == "hand_over"):
        raise InvalidError.naming("A hand-over needs {to}, and no other answer takes it.")
    with job.warehouse.transaction() as tx:
        key = answers.held_key(tx, firm_id)
        found, asked = alerts.open_alerts(tx, key), action
        if action == "acknowledge" and found.empty and answers.to_close(tx, signature, key).empty:
            action = "note"
        since = changes.decided_after(tx, key, after := seen.change_id if seen else 0)
        # Without `seen`, only the last few minutes can tell a repeat from a new answer.
        sent = since if seen else since.tail(1).query("fresh")
        sent = alike(sent[sent["action"].isin([asked, action])], signature, until, to)
        if sent.empty:
            if seen:
                undoes = () if action == "note" else changes.ANSWERS
                require_nothing_new(seen, found, since, user.email, undoes)
            _record(tx, signature, firm_id, key, found, action, until, to)
            sent = changes.decided_after(tx, key, after)
    last = sent.iloc[-1]
    detail = None if pd.isna(last["detail"]) else last["detail"]
    return Recorded(firm_id, last["action"], user.email, signature.reason, detail)


def alike(
    entries: pd.DataFrame, signature: Signature, until: dt.date | None = None, to: str | None = None
) -> pd.DataFrame:
    same = (entries["changed_by"] == signature.by) & (entries["reason"] == signature.reason)
    if until:
        same &= entries["due_on"] == pd.Timestamp(until)
    if to:
        same &= entries["handed_to"] == to
    return entries[same]


def _record(
    tx: Transaction,
    signature: Signature,
    firm_id: str,
    key: int,
    found: pd.DataFrame,
    action: Action,
    until: dt.date | None,
    to: str | None,
) -> None:
    if to:
        _hand_over(tx, signature, firm_id, key, found, to)
    elif action == "note":
        changes.log(tx, signature, "note", firm_id, [key])
    elif action == "silence":
        answers.set_silence(tx, signature, firm_id, key, until)
    elif action == "lift_silence":
        answers.end_silence(tx, signature, firm_id, key)
    else:
        today = dt.date.today()
        if action == "follow_up" and (until is None or not today <= until <= today + _LONGEST):
            raise InvalidError("A follow-up needs a day from today to a year ahead.")
        answers.answer(tx, signature, firm_id, key, found, until)


def _hand_over(
    tx: Transaction, signature: Signature, firm_id: str, key: int, found: pd.DataFrame, to: str
) -> None:
    if to == signature.by:
        raise InvalidError("You cannot hand an alert over to yourself. To keep it, follow it up.")
    if (taker := users.find(tx, to)) is None or taker.role == "viewer":
        raise InvalidError(f"{to!r} is no officer or approver of the desk.")
    if found.empty:
        raise NotFoundError(f"{firm_id!r} has no open alert.")
    before = assignments.hand_overs(tx)["handed_to"].get(key)
    detail = f"to {to}" + (f", in place of {before}" if before else "")
    newest = found["date"].max().date()
    changes.log(tx, signature, "hand_over", firm_id, [key], detail, due_on=newest, handed_to=to)
