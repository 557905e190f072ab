"""A row leaves quarantine when it is released or corrected, or its firm or its day arrives."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from kmv_etl.domain.batch import ROW
from kmv_etl.domain.datasets import DATASETS, DTYPES, Dataset
from kmv_etl.domain.errors import ForbiddenError, NotFoundError
from kmv_etl.pipeline.job import Job, StepContext
from kmv_etl.quality import gate
from kmv_etl.quality.suites import RELEASABLE
from kmv_etl.warehouse import facts, findings, quarantine, staging
from kmv_etl.warehouse.database import Transaction

ORIGIN = "quarantine"
_ADVICE = {
    "unknown_firm": "Add the firm, and the row comes back by itself.",
    "future_date": "It comes back by itself when its day has come.",
}


@dataclass(frozen=True)
class Readmission:
    """Quarantined rows of one earlier load, to be checked again as a new load."""

    load_id: int
    rows: pd.DataFrame
    #: Where they first came from.
    origin: str
    released: bool


def release(job: Job, finding_id: int, who: str, reason: str) -> None:
    """Record the release. The next run stores the row and scores it."""
    with job.warehouse.transaction() as tx:
        found = quarantine.locked(tx, finding_id)
        if found.empty:
            raise NotFoundError(f"There is no finding {finding_id}. See: kmv quarantine list")
        if cause := _release_obstacle(tx, found):
            raise ForbiddenError(f"Finding {finding_id} cannot be released: {cause}")
        quarantine.release(tx, finding_id, who, reason)


def _release_obstacle(tx: Transaction, found: pd.DataFrame) -> str | None:
    row = found.iloc[0]
    if pd.notna(row["released_by"]):
        return f"{row['released_by']} has released it already."
    if row["action"] != "quarantined":
        return "it is not a row in quarantine."
    if pd.isna(row["cells"]):
        return "its whole batch was refused. Correct the source and load it again."
    if pd.notna(row["resolved_by"]):
        return f"run {row['resolved_by']} has stored a row in its place."
    if row["check_name"] in RELEASABLE:
        # A finding names only the first check that failed, which may hide a worse failure.
        dataset = DATASETS[row["dataset"]]
        rows = gate.from_cells(found["cells"], dataset).assign(**{ROW: 0, "load_id": 0})
        firms = facts.firm_keys(tx).index
        verdict = gate.inspect(rows, dataset, firms, gate.latest_today(), released=True)
        if len(verdict.passed):
            return None
        row = verdict.findings.iloc[0]
    instead = "No score can use such a row. Correct it in its source and load it again."
    return f"{row['detail']}. {_ADVICE.get(row['check_name'], instead)}"


def held_keys(tx: Transaction, dataset: Dataset) -> pd.DataFrame:
    """The key of each held row that a correction could replace, by finding."""
    return _keys(
        gate.from_cells(quarantine.replaceable(tx, dataset.name)["cells"], dataset), dataset
    )


def corrected(held: pd.DataFrame, passed: pd.DataFrame, dataset: Dataset) -> list[int]:
    """Return the findings among `held` whose key now has a row that passed the gate."""
    if held.empty:
        return []
    key = list(dataset.key)
    for name in reversed(key):
        passed = passed[passed[name].isin(held[name].unique())]
    return held.reset_index(names="finding").merge(passed[key])["finding"].unique().tolist()


def readmissions(context: StepContext, dataset: Dataset) -> Iterator[Readmission]:
    """Yield the rows that are due to leave quarantine, oldest first so that the newest wins."""
    tx, run_id = context.tx, context.run.run_id
    due = quarantine.due(tx, dataset.name, gate.latest_today())
    findings.resolve_each(tx, run_id, due.index.tolist())
    for (_, released), held in due.groupby(["load_id", "released"]):
        rows = gate.from_cells(held["cells"], dataset).assign(**{ROW: held[ROW].fillna(0)})
        if released:
            rows = rows[~_keys(rows, dataset).duplicated(keep="last")]
        source = f"{held['source'].iloc[0]} (out of quarantine)"
        load_id = staging.begin_load(tx, run_id, dataset.name, ORIGIN, source)
        yield Readmission(
            load_id, rows.assign(load_id=load_id), held["origin"].iloc[0], bool(released)
        )


def _keys(rows: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    types = {name: DTYPES[dataset.column(name).kind] for name in dataset.key}
    return rows.reindex(columns=list(types)).astype(types)
