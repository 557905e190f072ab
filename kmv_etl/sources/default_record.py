"""Read a record of firms and their outcomes, by the same rules as any input file."""

from pathlib import Path

import numpy as np
import pandas as pd

from kmv_etl.config.files import FileOptions
from kmv_etl.credit.edf.method import DDS
from kmv_etl.credit.edf.methods import AMOUNTS
from kmv_etl.domain.batch import ROW, UNREADABLE
from kmv_etl.domain.datasets import Column, Dataset
from kmv_etl.domain.errors import InputError
from kmv_etl.sources.files import reader

_FAILED = {"bankrupt": True, "defaulted": True, "continued": False, "left": False}
_FIGURES = (
    *(Column(name, "money") for name in [*AMOUNTS, "market_cap"]),
    *(Column(name, "number") for name in DDS),
)
_RECORD = Dataset(
    "record",
    (
        Column("firm_id", "text", required=True),
        Column("year", "number"),
        Column("outcome", "text"),
        Column("period_end", "date"),
        Column("failed_on", "date"),
        Column("sector", "text"),
        Column("is_financial", "flag"),
        *_FIGURES,
    ),
    key=(),
)


def read_record(path: Path) -> pd.DataFrame:
    """What a fit takes, from rows of year and outcome, or of period_end and failed_on."""
    batches = [batch.rows for batch in reader.read(path, _RECORD, FileOptions())]
    if not batches:
        raise InputError(f"{path.name} has no rows.")
    rows = pd.concat(batches).set_index(ROW)
    faults = {
        "a cell cannot be read": rows[UNREADABLE].notna(),
        "firm_id is empty": rows["firm_id"].isna(),
    }
    if {"year", "outcome"} <= set(rows):
        month, failed = 12 * rows["year"] + 11, rows["outcome"].str.lower().map(_FAILED)
        faults["year must be a whole number"] = rows["year"] % 1 != 0
        faults[f"outcome must be one of {', '.join(_FAILED)}"] = failed.isna()
        faults["this firm and year are given twice"] = rows.duplicated(["firm_id", "year"])
    elif {"period_end", "failed_on"} <= set(rows):
        month = 12 * rows["period_end"].dt.year + rows["period_end"].dt.month - 1
        ahead = (rows["failed_on"] - rows["period_end"]).dt.days
        failed = (ahead <= 365).mask(ahead <= 0)
        faults["period_end is empty"] = month.isna()
        faults["this firm and month are given twice"] = rows.assign(m=month).duplicated(
            ["firm_id", "m"]
        )
    else:
        raise InputError(
            f"{path.name} needs the columns year and outcome, or period_end and failed_on."
        )
    for cause, wrong in faults.items():
        if wrong.any():
            detail = rows.loc[wrong, UNREADABLE].fillna(cause).iloc[0]
            raise InputError(f"{path.name}, row {wrong.idxmax()}: {detail}.")
    record = rows.reindex(columns=[column.name for column in _FIGURES]).astype(float)
    record = record.join(rows.filter(["sector", "is_financial"]))
    # A firm that has failed already has no outcome ahead of it.
    record = record.assign(firm=rows["firm_id"], month=month.astype(int), failed=failed).dropna(
        subset="failed"
    )
    months_apart = record.sort_values("month").groupby("firm")["month"].diff().median()
    return (
        record.astype({"failed": bool})
        .assign(weight=np.fmin(months_apart / 12, 1))
        .reset_index(drop=True)
    )
