"""What all the DAGs share. Airflow imports this on every parse, so it must stay light."""

import datetime as dt
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote, unquote, urlencode, urlsplit

from pydantic import SecretStr

from kmv_etl.config.settings import Settings, load_settings
from kmv_etl.domain.errors import InputError, KmvError, UsageError
from kmv_etl.pipeline.scheduling.smtp_connection import mail_settings

_WAREHOUSE, _SMTP = "kmv_warehouse", "kmv_smtp"
#: A run keeps its turn this long for a retry, so a site's own delay may only shorten it.
RETRY_SECONDS = 120


def dag_options() -> dict[str, Any]:
    from airflow.sdk import conf

    delay = min(conf.getint("core", "default_task_retry_delay"), RETRY_SECONDS)
    return {
        "start_date": dt.datetime(2026, 1, 1, tzinfo=dt.UTC),
        "catchup": False,
        "max_active_runs": 1,
        "tags": {"kmv"},
        "default_args": {
            "owner": "kmv-etl",
            "retries": 2,
            "retry_delay": dt.timedelta(seconds=delay),
            "execution_timeout": dt.timedelta(hours=2),
            "on_failure_callback": [tell_operator],
        },
    }


@contextmanager
def no_retry_on_bad_input() -> Iterator[None]:
    """The same input or setting would fail again."""
    from airflow.sdk.exceptions import AirflowFailException

    try:
        yield
    except (InputError, UsageError) as error:
        raise AirflowFailException(str(error)) from None


def tell_operator(context: Any) -> None:
    from kmv_etl.pipeline.scheduling.tasks import report_failure

    task = context["ti"]
    error = context.get("exception")
    report_failure(task_settings(), task.dag_id, task.run_id, task.task_id, error)


def task_settings() -> Settings:
    """The settings as a running task sees them: Airflow's connections come first."""
    settings, warehouse, smtp = load_settings(), _connection(_WAREHOUSE), _connection(_SMTP)
    # Airflow also says "not found" when its secrets store is down. On a site's own workers, the
    # embedded server or a folder of .eml files would then take the night's work in silence.
    if os.environ.get("AIRFLOW_HOME") != str(settings.home / "airflow"):
        if not (warehouse or settings.database_url):
            raise KmvError(f"Airflow has no connection {_WAREHOUSE}, and no KMV_DATABASE_URL.")
        if warehouse and not (smtp or settings.smtp_url):
            raise KmvError(f"Airflow has no connection {_SMTP}, and no KMV_SMTP_URL.")
    given = mail_settings(smtp, settings.alert_from) if smtp else {}
    if warehouse:
        given["database_url"] = SecretStr(_database_url(warehouse))
    settings = settings.model_copy(update=given)
    _mask_secrets(settings)
    return settings


def _connection(name: str) -> Any:
    from airflow.sdk import Connection
    from airflow.sdk.exceptions import AirflowNotFoundException

    try:
        return Connection.get(name)
    except AirflowNotFoundException:
        return None


def _database_url(connection: Any) -> str:
    """Of the extras, libpq's own are passed on. The rest are meant for Airflow's hook."""
    ours = ("ssl", "gss", "krb", "keepalives", "connect_timeout", "target_session_attrs")
    options = {name: v for name, v in connection.extra_dejson.items() if name.startswith(ours)}
    # As an option, the host may also be a socket's folder or an IPv6 address.
    options |= {name: v for name in ("host", "port") if (v := getattr(connection, name))}
    return f"postgresql://{_login(connection)}/{connection.schema or ''}?{urlencode(options)}"


def _login(connection: Any) -> str:
    password = f":{quote(connection.password, safe='')}" if connection.password else ""
    return f"{quote(connection.login, safe='')}{password}@" if connection.login else ""


def _mask_secrets(settings: Settings) -> None:
    """Our messages hold no secret. This also covers those of libraries."""
    from airflow.sdk.log import mask_secret

    urls = [url.get_secret_value() for url in (settings.database_url, settings.smtp_url) if url]
    urls += [os.environ.get(query.url_variable, "") for query in settings.queries.values()]
    of_vendors = tuple(f"KMV_{name.upper()}_" for name in settings.vendors)
    secrets = {value.strip() for name, value in os.environ.items() if name.startswith(of_vendors)}
    for url in urls:
        with suppress(ValueError):
            password = urlsplit(url).password or ""
            secrets |= {password, unquote(password)}
    for secret in filter(None, secrets):
        mask_secret(secret)
