"""Put a letter into a mail message. It is stored whole, so every attempt sends the same bytes."""

import datetime as dt
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from email import policy
from email.header import Header
from email.message import EmailMessage
from email.utils import format_datetime
from typing import Any

from kmv_etl.reporting.wording import one_line

_POLICY = policy.SMTP.clone(cte_type="7bit", refold_source="none")


@dataclass(frozen=True)
class Letter:
    subject: str
    text: str
    html: str | None = None
    #: PNG files, by the Content-ID under which `html` shows them.
    images: Mapping[str, bytes] = field(default_factory=dict)
    #: CSV files to attach, by name.
    tables: Mapping[str, str] = field(default_factory=dict)


def compose(letter: Letter, sender: str) -> tuple[str, bytes]:
    """The Message-ID and the message. `To` is added when it is sent."""
    message_id = f"<{uuid.uuid4().hex}@{sender.rpartition('@')[2].strip()}>"
    message = EmailMessage(_POLICY)
    message["From"] = sender
    _set_subject(message, one_line(letter.subject))
    message["Date"] = format_datetime(dt.datetime.now(dt.UTC))
    message["Message-ID"] = message_id
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(letter.text)
    if letter.html:
        message.add_alternative(letter.html, subtype="html")
        page: Any = message.get_body(("html",))
        for name, png in letter.images.items():
            page.add_related(png, "image", "png", cid=f"<{name}>", disposition="inline")
    for name, table in letter.tables.items():
        # The byte-order mark is how Excel knows that it is UTF-8.
        content, charset = table.encode("utf-8-sig"), {"charset": "utf-8"}
        message.add_attachment(content, "text", "csv", filename=name, params=charset)
    return message_id, message.as_bytes()


def _set_subject(message: EmailMessage, subject: str) -> None:
    # Assigning a header decodes whatever in it looks like an encoded word, line breaks included.
    charset = "us-ascii" if subject.isascii() and "=?" not in subject else "utf-8"
    message.set_raw("Subject", Header(subject, charset, header_name="Subject").encode())
