"""The whole job on a simulated market. It never shares a warehouse with real firms."""

import datetime as dt
from pathlib import Path

from kmv_etl.config.desk import PORT
from kmv_etl.config.edf import SHIPPED, EdfSettings
from kmv_etl.config.profile import Profile
from kmv_etl.config.settings import Settings
from kmv_etl.config.studies import StudySettings
from kmv_etl.domain.datasets import FIRMS
from kmv_etl.domain.errors import UsageError
from kmv_etl.pipeline import nightly
from kmv_etl.pipeline.job import Job
from kmv_etl.sources.files.folder import find_all
from kmv_etl.sources.simulated import write_market
from kmv_etl.sources.simulated.loans import write_loans
from kmv_etl.warehouse import runs, schema

#: Enough listed firms for the defaults among them to carry a backtest.
_FIRMS, _UNLISTED, _YEARS, _SEED = 200, 30, 6, 7
USERS = {
    "credit-risk@example.org": "approver",
    "banks.desk@example.org": "officer",
    "property.desk@example.org": "approver",
}
#: In the letters in which the simulated bank rates its firms, and one for those worse than any.
_MASTER_SCALE = {
    "AAA": 0.0003,
    "AA": 0.0004,
    "A": 0.0006,
    "BBB": 0.001,
    "BB": 0.004,
    "B": 0.03,
    "CCC": 1.0,
}


def settings_for(settings: Settings) -> Settings:
    """The user's warehouse, but none of their sources or profiles, and no real mail."""
    return Settings.model_construct(
        home=settings.home,
        database_url=settings.database_url,
        alert_to=next(iter(USERS)),
        models={"default": Profile(), "challenger": Profile(method="iterated")},
        reporting_currency="USD",
        bi_port=settings.bi_port,
        desk_url=settings.desk_url or f"http://127.0.0.1:{PORT}",
        edf=EdfSettings(model=SHIPPED),
        studies=StudySettings(edf_min_defaults=10, master_scale=_MASTER_SCALE),
    )


def folder(settings: Settings) -> Path:
    return settings.home / "demo"


def run(job: Job) -> int:
    with job.warehouse.transaction() as tx:
        if runs.kinds_with_firms(tx) and not _holds_demo(job):
            raise UsageError(
                "This warehouse holds real firms, and the demo would mix simulated ones in. "
                "Give it a home of its own: KMV_DATABASE_URL= KMV_HOME=~/kmv-demo kmv demo"
            )
    clear(job)
    job.progress("Simulating a market")
    yesterday = dt.date.today() - dt.timedelta(1)
    write_market(
        folder(job.settings),
        firms=_FIRMS,
        years=_YEARS,
        seed=_SEED,
        end=yesterday,
        unlisted=_UNLISTED,
    )
    write_loans(folder(job.settings), _SEED, yesterday)
    return nightly.run(job, folder(job.settings), kind="demo")


def make_room(job: Job, given: Path | None) -> None:
    """Clear the demo away when a folder or a query brings firms of its own."""
    if FIRMS.name in job.settings.queries:
        clear(job)
    source = given or job.settings.input
    if source is None or source == folder(job.settings) or not source.is_dir():
        return
    if _holds_demo(job) and find_all(source, FIRMS, job.settings.file_tables("firms")):
        clear(job)


def clear(job: Job) -> None:
    """Empty the warehouse if its firms are the demo's."""
    if _holds_demo(job):
        job.progress("Removing the demo's simulated market")
        with job.warehouse.transaction() as tx:
            # Opening a run proves that no other is open, and keeps it so.
            runs.begin(tx, "demo", None, None)
            schema.clear_demo(tx)


def _holds_demo(job: Job) -> bool:
    with job.warehouse.transaction() as tx:
        return runs.kinds_with_firms(tx) == {"demo"}
