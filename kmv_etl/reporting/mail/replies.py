"""Whether an SMTP server's refusal is final. What a new login or sender would cure is not."""

import re
from typing import Literal

Command = Literal["MAIL", "RCPT", "DATA"]

_TOO_LARGE = 552
#: Faults of the dialogue, a host that takes no mail, and demands for TLS or a login.
_SERVER_CODES = {500, 502, 503, 521, 530, 534, 535, 538}
_STATUS = re.compile(r"5\.\d+\.\d+")
_BAD_ADDRESS_OR_SIZE = re.compile(r"5\.(1\.([1236]|10)|2\.3|3\.4)")
#: The sender's address, the mail system, a daily limit, too many recipients and the login. Then
#: Microsoft's for a throttled sender, and for one who may not relay or send under that name.
_SERVER_STATUS = re.compile(
    r"5\.(1\.[78]|3\.[125]|4\.5|5\.3|7\.([89]|1[01])|2\.25\d|7\.(5[47]|6[04]))"
)
# Postfix and Exchange put off refusing a sender until RCPT or DATA, and then use a general code.
_SERVER_WORDS = re.compile(
    r"sender|send ?as\b|sendas|relay|client host|\bhelo\b|authenticat|submission", re.IGNORECASE
)
_ADDRESS_OR_HOST = re.compile(r"\S*@\S*|\b[a-z0-9-]+(\.[a-z0-9-]+)+\b")


def is_final(command: Command, code: int, words: str) -> bool:
    """True if the fault lies with this mail or this recipient, and will not pass."""
    if code < 500 or code in _SERVER_CODES:
        return False
    status = found[0] if (found := _STATUS.match(words)) else ""
    if _SERVER_STATUS.fullmatch(status):
        return False
    if command == "MAIL":
        # All that the server knows of the mail by now is its size. 5.2.2 is a full mailbox.
        return status in ("5.2.3", "5.3.4") or (code == _TOO_LARGE and status != "5.2.2")
    if code == _TOO_LARGE or _BAD_ADDRESS_OR_SIZE.fullmatch(status):
        return True
    return not _SERVER_WORDS.search(_ADDRESS_OR_HOST.sub("", words))
