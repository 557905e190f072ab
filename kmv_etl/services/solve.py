"""Solve the model for each row of a file, with no database."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from kmv_etl import api
from kmv_etl.config.settings import Settings
from kmv_etl.domain.batch import ROW, UNREADABLE
from kmv_etl.domain.datasets import Column, Dataset
from kmv_etl.sources.files import reader

_CASES = Dataset(
    "cases",
    (
        Column("equity_value", "money", required=True),
        Column("equity_vol", "rate", required=True),
        Column("debt", "money", required=True),
        Column("rate", "rate", required=True),
        Column("default_point", "money"),
        Column("horizon", "number"),
        Column("growth", "rate"),
    ),
    key=(),
)
#: A volatility of 500% a year is rare, and one of 5% written as 5 is not.
_LIKELY_PERCENT = 5


@dataclass(frozen=True)
class Solved:
    #: The file's own cells, and the results beside them.
    rows: pd.DataFrame
    #: What was wrong or doubtful in the file.
    notes: list[str]


def solve_file(settings: Settings, file: Path) -> Solved:
    options = settings.file_options(_CASES.name, file)
    batches = list(reader.read(file, _CASES, options))
    rows = pd.concat([batch.rows for batch in batches] or [pd.DataFrame()])
    rows = rows.reindex(columns=[ROW, UNREADABLE, *_CASES.names]).set_index(ROW)
    # An optional cell that cannot be read must not pass for an empty one.
    cases = rows[_CASES.names].mask(rows[UNREADABLE].notna(), axis=0).fillna({"horizon": 1.0})
    solved = api.solve(**{name: cases[name] for name in _CASES.names})

    notes = [finding.detail for batch in batches for finding in batch.findings]
    notes += [
        f"row {row}: {cause}"
        for row, cause in rows.loc[solved["status"] == "bad_input", UNREADABLE]
        .fillna("an input is missing or out of range")
        .items()
    ]
    notes += [
        f"row {row}: equity_vol or rate looks like a percentage; write 5% as 0.05"
        for row in cases.index[(cases["equity_vol"] > _LIKELY_PERCENT) | (cases["rate"].abs() > 1)]
    ]
    given = reader.read_cells(file, _CASES, options).reindex(solved.index)
    given = given.drop(columns=solved.columns, errors="ignore")
    return Solved(pd.concat([given, solved], axis=1), notes)
