"""Send what waits in the outbox. A mail is marked as sent only after a server has taken it."""

from dataclasses import dataclass

from kmv_etl.domain.addresses import addresses
from kmv_etl.pipeline.job import Job
from kmv_etl.reporting import transport
from kmv_etl.warehouse import outbox


@dataclass(frozen=True)
class Delivery:
    recipients: list[str]
    #: The server or the file that took the mail, or else why none did.
    sent_to: str | None = None
    error: str | None = None


def deliver(job: Job) -> list[Delivery]:
    """Never raises for the mail server's faults: that mail waits for the next run."""
    deliveries: list[Delivery] = []
    last, down = 0, None
    while True:
        with job.warehouse.transaction() as tx:
            mail = outbox.take_next(tx, last)
            if mail is None:
                return deliveries
            operator = job.settings.operator_to if mail.kind == "operator" else None
            last, to = mail.mail_id, addresses(mail.recipient or operator or job.settings.alert_to)
            try:
                # Waiting out the timeout once for each mail would hold up the whole night.
                if down:
                    raise down
                sent_to = transport.send(job.settings, to, mail.message_id, mail.content)
            except transport.MailError as error:
                down = error if isinstance(error, transport.ServerDownError) else None
                outbox.mark_failed(tx, mail.mail_id, str(error))
                deliveries.append(Delivery(to, error=str(error)))
            else:
                outbox.mark_sent(tx, mail.mail_id, sent_to)
                deliveries.append(Delivery(to, sent_to))
