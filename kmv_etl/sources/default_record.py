"""Read a record of firm-years and their outcomes, by the same rules as any input file."""

from pathlib import Path

import pandas as pd

from kmv_etl.config.files import FileOptions
from kmv_etl.credit.edf.methods import AMOUNTS
from kmv_etl.domain.batch import ROW, UNREADABLE
from kmv_etl.domain.datasets import Column, Dataset
from kmv_etl.domain.errors import InputError
from kmv_etl.sources.files import reader

_FAILED = {"bankrupt": True, "defaulted": True, "continued": False, "left": False}
_RECORD = Dataset(
    "record",
    (
        Column("firm_id", "text", required=True),
        Column("year", "number", required=True),
        Column("outcome", "text", required=True),
        *(Column(name, "money") for name in [*AMOUNTS, "market_cap"]),
        Column("dd", "number"),
    ),
    key=(),
)


def read_record(path: Path) -> pd.DataFrame:
    """firm, year, failed, and the columns that `credit.edf.rows` reads."""
    batches = [batch.rows for batch in reader.read(path, _RECORD, FileOptions())]
    if not batches:
        raise InputError(f"{path.name} has no rows.")
    rows = pd.concat(batches).set_index(ROW)
    failed = rows["outcome"].str.lower().map(_FAILED)
    faults = {
        "a cell cannot be read": rows[UNREADABLE].notna(),
        "firm_id is empty": rows["firm_id"].isna(),
        "year must be a whole number": rows["year"] % 1 != 0,
        f"outcome must be one of {', '.join(_FAILED)}": failed.isna(),
        "this firm and year are given twice": rows.duplicated(["firm_id", "year"]),
    }
    for cause, wrong in faults.items():
        if wrong.any():
            detail = rows.loc[wrong, UNREADABLE].fillna(cause).iloc[0]
            raise InputError(f"{path.name}, row {wrong.idxmax()}: {detail}.")
    numbers = rows.reindex(columns=_RECORD.names[3:]).astype(float)
    keys = {
        "firm": rows["firm_id"],
        "year": rows["year"].astype(int),
        "failed": failed.astype(bool),
    }
    return numbers.assign(**keys).reset_index(drop=True)
