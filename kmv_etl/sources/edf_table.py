"""Read the bank's own DD-to-PD table, by the same rules as any input file."""

from pathlib import Path

import pandas as pd

from kmv_etl.config.settings import Settings, beside_config
from kmv_etl.credit.edf.table import curve_from_table
from kmv_etl.domain.batch import ROW, UNREADABLE
from kmv_etl.domain.datasets import Column, Dataset
from kmv_etl.domain.errors import InputError
from kmv_etl.sources.files import reader

_EDF_TABLE = Dataset(
    "edf_table",
    (
        Column("dd", "number", required=True),
        Column("edf", "rate"),
        # What most banks call it.
        Column("pd", "rate"),
        Column("horizon", "number"),
    ),
    key=(),
)


def read_edf_table(path: Path, settings: Settings) -> pd.DataFrame:
    """Read and check the curve. Raises InputError with the file, the row and the cause."""
    path = beside_config(path)
    if not path.is_file():
        raise InputError(f"studies.edf_table names {path}, which is not a file.")
    options = settings.file_options(_EDF_TABLE.name, path)
    batches = [batch.rows for batch in reader.read(path, _EDF_TABLE, options)]
    if not batches:
        raise InputError(f"{path.name}: the EDF table has no rows.")
    rows = pd.concat(batches).filter([ROW, UNREADABLE, *_EDF_TABLE.names]).set_index(ROW)
    if len(unreadable := rows.pop(UNREADABLE).dropna()):
        raise InputError(f"{path.name}, row {unreadable.index[0]}: {unreadable.iloc[0]}")
    # A column passed over might be the horizon under another name.
    header = [label for label in reader.read_cells(path, _EDF_TABLE, options) if label]
    if ("edf" in rows) == ("pd" in rows) or len(header) > len(rows.columns):
        raise InputError(
            f"{path.name}: an EDF table has the columns dd, either edf or pd, and perhaps horizon. "
            f"This has {', '.join(header)}."
        )
    try:
        return curve_from_table(rows.rename(columns={"pd": "edf"}), settings.studies.edf_floor)
    except InputError as fault:
        raise InputError(f"{path.name}: {fault}") from None
