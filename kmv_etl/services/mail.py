"""Decide what becomes of the mail that an address lacks, whether it waits or was refused."""

import re

from kmv_etl.domain.addresses import ADDRESS_LIST_PATTERN, addresses
from kmv_etl.domain.errors import InvalidError, NotFoundError
from kmv_etl.domain.signature import Signature
from kmv_etl.pipeline.job import Job
from kmv_etl.warehouse import changes, outbox, recipients


def resend(job: Job, address: str, to: str | None = None) -> int:
    """How many mails wait again, for that address or for `to` in its place.

    Nothing is sent here, as the caller may lack the mail server that Airflow's tasks have.
    """
    if to is None:
        return _decide(job, address, "waiting", [])
    if not re.fullmatch(ADDRESS_LIST_PATTERN, to):
        raise InvalidError.naming("Give {to} a plain address such as risk@example.org.")
    return _decide(job, address, "redirected", addresses(to))


def dismiss(job: Job, address: str) -> int:
    """How many mails were given up for that address."""
    return _decide(job, address, "dismissed", [])


def _decide(job: Job, address: str, state: str, stand_ins: list[str]) -> int:
    with job.warehouse.transaction() as tx:
        mails = recipients.decide(tx, address.strip().lower(), state, job.actor)
        if not mails:
            raise NotFoundError(f"No mail for {address!r} waits or was refused.")
        for mail_id in mails:
            if stand_ins:
                recipients.add_stand_ins(tx, mail_id, stand_ins, job.actor)
            outbox.close_if_done(tx, mail_id)
        action = "dismiss_mail" if state == "dismissed" else "resend_mail"
        reason = f"Sent to {', '.join(stand_ins)} instead" if stand_ins else "It had not arrived"
        signature, detail = Signature(job.actor, reason), f"mails: {len(mails):,}"
        changes.log(tx, signature, action, address.strip().lower(), [], detail)
    return len(mails)
