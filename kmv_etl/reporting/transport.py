"""Hand a message to the SMTP server, or with none, write it to a file."""

import smtplib
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from kmv_etl.config.settings import Settings
from kmv_etl.domain.errors import KmvError

_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}
_TIMEOUT_SECONDS = 30


class MailError(KmvError):
    """This mail was not sent."""


class ServerDownError(MailError):
    """No mail can be sent now."""


@dataclass(frozen=True)
class Server:
    scheme: str
    host: str
    port: int
    user: str | None
    password: str = field(repr=False)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def parse_server(url: str) -> Server:
    try:
        parts = urlsplit(url)
        port = parts.port or _PORTS[parts.scheme]
        if (
            parts.scheme not in _PORTS
            or not parts.hostname
            or parts.path.strip("/") + parts.query + parts.fragment
        ):
            raise ValueError
    except (ValueError, KeyError):
        raise ServerDownError(
            "KMV_SMTP_URL must look like smtp://host, smtp+starttls://user:password@host or "
            "smtps://user:password@host, with any / ? or # in the password percent-encoded"
        ) from None
    if parts.username and parts.scheme == "smtp":
        raise ServerDownError(
            "a password is never sent without TLS: use smtp+starttls:// or smtps:// in KMV_SMTP_URL"
        )
    user = unquote(parts.username) if parts.username else None
    return Server(parts.scheme, parts.hostname, port, user, unquote(parts.password or ""))


def send(settings: Settings, to: list[str], message_id: str, content: bytes) -> str:
    """Where the message went. One that only some recipients can get counts as sent."""
    header = ",\r\n ".join(to) or "undisclosed-recipients:;"
    content = f"To: {header}\r\n".encode() + content
    if settings.smtp_url is None:
        return str(_write(settings.home / "outbox", message_id, content))
    if not to:
        raise MailError("it has no recipient: set KMV_ALERT_TO, or officer_email in firms.csv")
    server = parse_server(settings.smtp_url.get_secret_value())
    with session(server) as smtp:
        try:
            refused = smtp.sendmail(settings.alert_from, to, content)
        except (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError) as error:
            raise MailError(f"{server} refused it: {_cause(error, server)}") from None
    # Another attempt would repeat it to the others, every night.
    return f"{server}, which refused {', '.join(refused)}" if refused else str(server)


@contextmanager
def session(server: Server) -> Iterator[smtplib.SMTP]:
    """Connected, encrypted and logged in, as the URL asks. The certificate is always verified."""
    tls = ssl.create_default_context()
    try:
        with closing(
            smtplib.SMTP_SSL(server.host, server.port, timeout=_TIMEOUT_SECONDS, context=tls)
            if server.scheme == "smtps"
            else smtplib.SMTP(server.host, server.port, timeout=_TIMEOUT_SECONDS)
        ) as smtp:
            if server.scheme == "smtp+starttls":
                smtp.starttls(context=tls)
            if server.user:
                smtp.login(server.user, server.password)
            yield smtp
            # The mail has been taken, so a rude goodbye is no failure.
            with suppress(OSError):
                smtp.quit()
    except (OSError, UnicodeError) as error:
        raise ServerDownError(f"mail server {server}: {_cause(error, server)}") from None


def _cause(error: Exception, server: Server) -> str:
    if isinstance(error, UnicodeError):
        return "the host, user and password must be ASCII"
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return f"the login was refused ({error.smtp_code})"
    words = str(error) or type(error).__name__
    return words.replace(server.password, "***") if server.password else words


def _write(folder: Path, message_id: str, content: bytes) -> Path:
    # Named after the message, so that writing it twice leaves one file.
    path = folder / f"{message_id[1:13]}.eml"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.with_suffix(".part").write_bytes(content)
        return path.with_suffix(".part").replace(path)
    except OSError as error:
        raise ServerDownError(f"{path} cannot be written: {error.strerror}") from None
