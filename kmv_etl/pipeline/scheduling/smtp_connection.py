"""An Airflow SMTP connection as our settings. Its extras mean what they do to Airflow's hook."""

import logging
import re
from email.utils import parseaddr
from typing import Any
from urllib.parse import quote, urlencode

from pydantic import SecretStr

from kmv_etl.domain.addresses import ADDRESS_LIST_PATTERN
from kmv_etl.reporting.mail import oauth


def mail_settings(connection: Any, sender: str) -> dict[str, Any]:
    """`sender` holds unless the connection names one."""
    # Airflow's form also stores the fields that were left empty.
    extra = {name: str(v) for name, v in connection.extra_dejson.items() if v not in (None, "")}
    named = parseaddr(extra.get("from_email", sender))[1]
    if re.fullmatch(ADDRESS_LIST_PATTERN, named):
        sender = named
    elif "from_email" in extra:
        # An error here would stop the night's scores, and the mail that says so.
        logging.getLogger("kmv_etl").warning("from_email is no address, so %s sends.", sender)
    return {"smtp_url": SecretStr(_url(connection, extra, sender)), "alert_from": sender}


def _url(connection: Any, extra: dict[str, str], sender: str) -> str:
    off = {name for name, value in extra.items() if value.lower() in ("true", "1")}
    plain = "smtp" if "disable_tls" in off else "smtp+starttls"
    scheme = plain if "disable_ssl" in off else "smtps"
    user, secret, query = connection.login, connection.password, ""
    if (auth_type := extra.get("auth_type", "basic")) != "basic":
        user, secret = user or sender, extra.get("access_token") or extra.get("client_secret")
        names = () if "access_token" in extra else oauth.OPTIONS
        options = {name: extra[name] for name in names if name in extra}
        if "access_token" not in extra and not options:
            secret = None  # With no client, it would be shown to the mail server as a token.
        query = f"?{urlencode({'auth_type': auth_type, **options})}"
    password = f":{quote(secret, safe='')}" if secret else ""
    login = f"{quote(user, safe='')}{password}@" if user else ""
    host = connection.host or ""
    host = f"[{host}]" if ":" in host else host
    port = f":{connection.port}" if connection.port else ""
    return f"{scheme}://{login}{host}{port}{query}"
