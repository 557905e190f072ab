"""One person proposes a grade, and another approves it."""

import datetime as dt
import re
from typing import Literal

import pandas as pd

from kmv_etl.credit import grades
from kmv_etl.domain.errors import ForbiddenError, InvalidError, NotFoundError
from kmv_etl.domain.signature import Signature
from kmv_etl.domain.users import User
from kmv_etl.pipeline.job import Job
from kmv_etl.services.alerts import tracked_key
from kmv_etl.services.decisions import alike
from kmv_etl.services.seen import Seen, require_nothing_new
from kmv_etl.warehouse import alerts, changes, edfs, locks, overrides, runs
from kmv_etl.warehouse.database import Transaction

Verdict = Literal["approve", "reject", "withdraw"]
_DONE = {"approve": "approved", "reject": "rejected", "withdraw": "withdrawn"}
_LONGEST = dt.timedelta(366)


def propose(
    job: Job,
    user: User,
    firm_id: str,
    grade: str,
    until: dt.date,
    reason: str,
    seen: Seen | None = None,
) -> int:
    user.require("officer")
    signature = user.signs(reason)
    with job.warehouse.transaction() as tx:
        locks.take(tx, locks.CLOSING)
        key, head = tracked_key(tx, firm_id), runs.head(tx)
        what = f"grade {grade} until {until}"
        if number := _sent_before(tx, signature, key, seen, "propose", rf"\d+: {re.escape(what)}"):
            return number
        _require_seen(tx, user, key, seen)
        setup = edfs.setup_of(tx, head.run_id)
        scale = grades.best_first(setup.master_scale) if setup else []
        if grade not in scale:
            raise InvalidError(f"{grade!r} is not on the master scale: {', '.join(scale)}.")
        assert head.as_of
        last = max(head.as_of, dt.date.today()) + _LONGEST
        if not head.as_of < until <= last:
            raise InvalidError(f"An override must end after {head.as_of}, and by {last}.")
        known = overrides.every(tx)
        if ((known["firm_key"] == key) & (known["state"] == "proposed")).any():
            raise InvalidError("Another override of this firm waits for a decision.")
        number = overrides.propose(tx, key, grade, until, signature)
        changes.log(tx, signature, "propose_override", firm_id, [key], f"override {number}: {what}")
    return number


def decide(
    job: Job, user: User, override_id: int, verdict: Verdict, reason: str, seen: Seen | None = None
) -> str:
    """Its new state. A proposer may withdraw a proposal, and all else needs an approver."""
    user.require("officer")
    signature = user.signs(reason)
    with job.warehouse.transaction() as tx:
        locks.take(tx, locks.CLOSING)
        known = overrides.every(tx).set_index("override_id")
        if override_id not in known.index:
            raise NotFoundError(f"There is no override {override_id}.")
        found = known.loc[override_id]
        if _sent_before(tx, signature, int(found["firm_key"]), seen, verdict, f"{override_id}:.*"):
            return _DONE[verdict]
        own, state = found["proposed_by"] == user.email, found["state"]
        if own and verdict != "withdraw":
            raise ForbiddenError("You proposed this override, so somebody else must decide on it.")
        if not (own and state == "proposed"):
            user.require("approver")
        _require_seen(tx, user, int(found["firm_key"]), seen)
        state = "approved" if state == "no_effect" else state
        if state != "proposed" and (state, verdict) != ("approved", "withdraw"):
            raise InvalidError(f"This override is {state}, so it cannot be {_DONE[verdict]}.")
        if verdict == "approve" and pd.isna(found["edf"]):
            raise InvalidError("Its grade is no longer on the master scale, so reject it.")
        overrides.decide(tx, override_id, _DONE[verdict], signature)
        detail = f"override {override_id}: grade {found['grade']} until {found['until']:%Y-%m-%d}"
        changes.log(
            tx, signature, f"{verdict}_override", found["firm_id"], [found["firm_key"]], detail
        )
    return _DONE[verdict]


def _sent_before(
    tx: Transaction, signature: Signature, key: int, seen: Seen | None, verb: str, detail: str
) -> int | None:
    """The number of the override, if this very request has been recorded since `seen`."""
    if not seen:
        return None
    since = changes.decided_after(tx, key, seen.change_id)
    sent = alike(since[since["action"] == f"{verb}_override"], signature)["detail"]
    sent = sent[sent.str.fullmatch(f"override {detail}")]
    return int(sent.str.extract(r"(\d+)").iloc[-1, 0]) if len(sent) else None


def _require_seen(tx: Transaction, user: User, key: int, seen: Seen | None) -> None:
    if seen:
        found, since = alerts.open_alerts(tx, key), changes.decided_after(tx, key, seen.change_id)
        require_nothing_new(seen, found, since, user.email, changes.ON_OVERRIDES)
