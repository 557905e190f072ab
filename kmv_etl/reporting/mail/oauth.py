"""Access tokens for the mail server, by OAuth 2's client credentials grant."""

import re
import ssl
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import quote, urlsplit

from kmv_etl.domain.errors import KmvError

#: As in Airflow's SMTP connection, which has all but the last.
OPTIONS = ("client_id", "tenant_id", "scope", "token_url")
_MICROSOFT = "https://login.microsoftonline.com/{}/oauth2/v2.0/token"
_EXCHANGE_ONLINE = "https://outlook.office365.com/.default"
_LOOPBACK = ("127.0.0.1", "::1", "localhost")
_TIMEOUT_SECONDS, _SPARE_SECONDS = 30, 120


class TokenError(KmvError):
    """Its text may quote the token server, and so has to be cleared of secrets."""


@dataclass(frozen=True)
class Client:
    token_url: str
    client_id: str
    scope: str
    secret: str = field(repr=False)


#: Each client's token, and when it runs out.
_tokens: dict[Client, tuple[str, float]] = {}


def client_of(options: Mapping[str, str], secret: str) -> Client:
    tenant = options.get("tenant_id")
    url = options.get("token_url") or (tenant and _MICROSOFT.format(quote(tenant, safe="")))
    if not (url and options.get("client_id")):
        raise TokenError("OAuth2 needs both client_id and tenant_id")
    parts = urlsplit(url)
    if parts.scheme != "https" and not (parts.scheme == "http" and parts.hostname in _LOOPBACK):
        raise TokenError("a client secret is never sent without TLS: token_url must be https://")
    return Client(url, options["client_id"], options.get("scope") or _EXCHANGE_ONLINE, secret)


def token(client: Client) -> str:
    if client not in _tokens or _tokens[client][1] < time.monotonic():
        value, seconds = _fetch(client)
        _tokens[client] = value, time.monotonic() + seconds - _SPARE_SECONDS
    return _tokens[client][0]


def forget(client: Client) -> None:
    _tokens.pop(client, None)


def tokens_held() -> list[str]:
    return [value for value, _ in _tokens.values()]


def _fetch(client: Client) -> tuple[str, int]:
    import httpx  # Slow to import, and most sites have no use for it here.

    form = {
        "grant_type": "client_credentials",
        "client_id": client.client_id,
        "client_secret": client.secret,
        "scope": client.scope,
    }
    try:
        reply = httpx.post(
            client.token_url,
            data=form,
            timeout=_TIMEOUT_SECONDS,
            verify=ssl.create_default_context(),
            # A proxy would read what is not encrypted.
            trust_env=urlsplit(client.token_url).hostname not in _LOOPBACK,
        )
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        cause = str(error) or type(error).__name__
        raise TokenError(f"the token server cannot be reached: {cause}") from None
    try:
        answer = dict(reply.json())
    except (ValueError, TypeError):
        answer = {}
    value, seconds = answer.get("access_token"), str(answer.get("expires_in"))
    if not (reply.is_success and isinstance(value, str) and re.fullmatch(r"[!-~]+", value)):
        why = answer.get("error_description") or answer.get("error") or "it gave no reason"
        raise TokenError(f"the token server gave no token ({reply.status_code}): {why}")
    return value, int(seconds) if seconds.isdecimal() else 0
