"""Run checks with Great Expectations, and say which rows failed each."""

import functools
import logging
import os
from typing import Any

import numpy as np
import pandas as pd

from kmv_etl.domain.errors import KmvError
from kmv_etl.quality import counts
from kmv_etl.quality.check import Check

#: These judge an empty cell too. Every other expectation passes over it.
_ON_EMPTINESS = ("ExpectColumnValuesToNotBeNull", "ExpectColumnValuesToBeNull")


def validate(
    dataset: str, rows: pd.DataFrame, checks: list[Check]
) -> list[tuple[Check, np.ndarray]]:
    """The `failures`, which are also counted. Checks that share a name count a row once."""
    failed = failures(rows, checks)
    for name in dict.fromkeys(check.name for check in checks):
        judged, wrong = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
        for check in (check for check in checks if check.name == name):
            cells = np.logical_and.reduce([pd.notna(rows[one].array) for one in check.columns])
            judged |= True if check.expectation in _ON_EMPTINESS else cells
        for positions in (positions for check, positions in failed if check.name == name):
            wrong[positions] = True
        counts.add(dataset, name, judged.sum(), wrong.sum())
    return failed


def failures(rows: pd.DataFrame, checks: list[Check]) -> list[tuple[Check, np.ndarray]]:
    """The positions of the rows that fail each check, in the order of the checks."""
    checks = [check for check in checks if _can_fail(rows, check)]
    # Only COMPLETE lists every failing row, but it takes twice as long even if there is none.
    suspect = [check for check, _ in _unmet(rows, checks, "BOOLEAN_ONLY")]
    failed = []
    for check, result in _unmet(rows, suspect, "COMPLETE"):
        if not (positions := result.get("unexpected_index_list")):
            raise KmvError(
                f"The check {check.name} could not be run, so the data was not accepted."
            )
        failed.append((check, np.asarray(positions)))
    return failed


def _can_fail(rows: pd.DataFrame, check: Check) -> bool:
    """Every expectation costs time, so one with no cell to find fault with is not run."""
    if check.expectation == "ExpectColumnValuesToNotBeNull":
        return bool(rows[check.columns[0]].hasnans)
    return all(rows[column].count() for column in check.columns)


def _unmet(rows: pd.DataFrame, checks: list[Check], detail: str) -> list[tuple[Check, Any]]:
    """The checks that did not succeed, each with its result in the format `detail`."""
    if not checks:
        return []
    gx, definition = _start()
    suite = gx.ExpectationSuite(
        "gate",
        expectations=[
            getattr(gx.expectations, check.expectation)(**check.arguments, meta={"number": number})
            for number, check in enumerate(checks)
        ],
    )
    used = sorted({column for check in checks for column in check.columns})
    batch = definition.get_batch({"dataframe": rows[used].reset_index(drop=True)})
    # Results come back in an order of their own.
    results = batch.validate(suite, result_format=detail).results
    by_number = {result.expectation_config.meta["number"]: result for result in results}
    return [
        (check, getattr(result, "result", {}))
        for number, check in enumerate(checks)
        if (result := by_number.get(number)) is None or not result.success
    ]


@functools.cache
def _start() -> tuple[Any, Any]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.WARNING)
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("staged").add_dataframe_asset("rows")
    return gx, asset.add_batch_definition_whole_dataframe("all")
