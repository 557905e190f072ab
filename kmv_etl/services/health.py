"""Whether the job is well."""

import datetime as dt

from kmv_etl.config.settings import Settings
from kmv_etl.pipeline.monitoring.status import Status, look
from kmv_etl.pipeline.monitoring.watchdog import watch


def status(settings: Settings, mail: bool = False) -> Status:
    """With `mail`, waiting mail is sent, and new problems are mailed to the operator."""
    return (watch if mail else look)(settings, dt.datetime.now(dt.UTC))
