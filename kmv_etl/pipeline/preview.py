"""What a publication would change on the watch list."""

from dataclasses import replace

import numpy as np
import pandas as pd

from kmv_etl.pipeline import nightly
from kmv_etl.pipeline.job import Job
from kmv_etl.warehouse import alerts, runs

_STANDING = ["status", "severity", "grade", "other_alerts"]


def moves(job: Job, stored_by: int) -> pd.DataFrame:
    """Publish what an open run has stored, in a warehouse that is going to be rolled back.

    Gives the firms whose DD, grade, severity or alerts move, with their `_before` too.
    """
    with job.warehouse.transaction() as tx:
        runs.finish(tx, stored_by, "loaded")
        before, run_id = alerts.watchlist(tx), runs.begin(tx, "load", None, None)
    nightly.run_steps(without_sources(job), run_id)
    with job.warehouse.transaction() as tx:
        after = alerts.watchlist(tx)
    both = after.merge(before, "outer", "firm_id", suffixes=("", "_before"))
    moved = ~np.isclose(both["dd"], both["dd_before"], rtol=0, atol=0.005, equal_nan=True)
    for name in _STANDING:
        moved |= both[name].fillna("") != both[f"{name}_before"].fillna("")
    return both.assign(name=both["name"].fillna(both["name_before"]))[moved].sort_values("dd")


def without_sources(job: Job) -> Job:
    """The job for a run that only scores what is stored."""
    none: dict[str, object] = {"input": None, "vendors": {}, "queries": {}}
    return replace(job, settings=job.settings.model_copy(update=none))
