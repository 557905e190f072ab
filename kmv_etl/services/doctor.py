"""Try each connection that the settings name. No fact is stored, and no mail is sent."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from kmv_etl.config.settings import Settings
from kmv_etl.domain.batch import UNREADABLE
from kmv_etl.domain.datasets import DATASETS
from kmv_etl.domain.errors import KmvError
from kmv_etl.pipeline.job import open_job
from kmv_etl.pipeline.loading import queries
from kmv_etl.quality import calendars, gate
from kmv_etl.reporting.mail import transport
from kmv_etl.reporting.wording import count
from kmv_etl.sources.files.folder import find_all
from kmv_etl.sources.vendors import registry
from kmv_etl.sources.vendors.pulling import probe
from kmv_etl.warehouse import facts, neighbours

_SAMPLE_ROWS = 100
#: Time enough for a bank to approve an upgrade.
_NOTICE = dt.timedelta(days=90)


@dataclass(frozen=True)
class Checked:
    subject: str
    passed: bool
    detail: str
    #: It works, but needs attention.
    warning: bool = False


def check_connections(settings: Settings, progress: Callable[[str], None]) -> Iterator[Checked]:
    tests: dict[str, Callable[[], str]] = {"database": partial(_database, settings)}
    if settings.input:
        tests["input"] = partial(_folder, settings)
    tests |= {f"vendors.{name}": partial(_vendor, settings, name) for name in settings.vendors}
    if len(settings.vendors) > 1:
        tests["vendors"] = partial(_vendors_together, settings)
    tests |= {f"queries.{name}": partial(_query, settings, name) for name in settings.queries}
    tests["mail"] = partial(_mail, settings)
    for subject, test in tests.items():
        progress(f"Trying: {subject}")
        try:
            yield Checked(subject, True, test())
        except (KmvError, OSError) as error:
            yield Checked(subject, False, str(error))
        else:
            if subject == "database":
                yield from _calendars(settings)


def _calendars(settings: Settings) -> Iterator[Checked]:
    """The trading calendars that tracked firms use, with a warning for each that is running out."""
    with open_job(settings).warehouse.snapshot() as tx:
        firms = neighbours.firms(tx)
    used, today = calendars.of_firms(firms[firms["tracked"].astype(bool)]), gate.latest_today()
    for name, number in used[used != ""].value_counts().sort_index().items():
        subject, users = f"calendar.{name}", count(number, "firm")
        if (end := calendars.last_day(str(name))) is None or end > today + _NOTICE:
            yield Checked(subject, True, users)
            continue
        detail = (
            f"{users}; it {'ended' if end < today else 'ends'} on {end}. After that, only a gap of "
            "ten weekdays in their prices is noticed. Upgrade the package exchange-calendars"
        )
        yield Checked(subject, True, detail, warning=True)


def _database(settings: Settings) -> str:
    with open_job(settings).warehouse.snapshot() as tx:
        count = len(facts.firm_keys(tx))
    which = "KMV_DATABASE_URL" if settings.database_url else f"embedded, in {settings.home}"
    return f"{which}; {count:,} firms"


def _folder(settings: Settings) -> str:
    assert settings.input
    found = [
        dataset.name
        for dataset in DATASETS.values()
        if find_all(settings.input, dataset, settings.file_tables(dataset.name))
    ]
    return f"{settings.input} has {', '.join(found) or 'no input file yet'}"


def _vendor(settings: Settings, name: str) -> str:
    outcome = probe(name, settings.vendors[name])
    if outcome.status != "ok":
        raise KmvError(outcome.detail)
    return "answers with real data"


def _vendors_together(settings: Settings) -> str:
    registry.configure(settings.vendors)
    return "their settings agree"


def _query(settings: Settings, name: str) -> str:
    dataset, options = queries.dataset_of(name), settings.queries[name]
    since = max(options.start, dt.date.today() - dt.timedelta(400))
    rows = next(queries.batches(dataset, options, since, (), _SAMPLE_ROWS)).rows
    faults = rows[UNREADABLE].dropna()
    if len(faults) > len(rows) / 2:
        raise KmvError(f"{len(faults)} of its first {len(rows)} rows fail: {faults.iloc[0]}")
    columns = ", ".join(column for column in dataset.names if column in rows)
    return f"gives {columns}" + ("" if len(rows) else f", but no rows since {since}")


def _mail(settings: Settings) -> str:
    if settings.smtp_url is None:
        return f"KMV_SMTP_URL is not set, so mail is written to {settings.home / 'outbox'}"
    server = transport.parse_server(settings.smtp_url.get_secret_value())
    with transport.session(server):
        done = f"took the {'OAuth2 ' * server.oauth2}login" if server.user else "answers"
    return f"{server} {done}" + ("" if settings.alert_to else ", but KMV_ALERT_TO is not set")
