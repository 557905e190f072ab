import datetime as dt

import openpyxl
import pandas as pd
import pytest

from kmv_etl.config.files import FileOptions
from kmv_etl.domain.datasets import DATASETS
from kmv_etl.quality import gate
from kmv_etl.sources.files import reader

FIRMS = ("000002", "NA", "AIG", "LEH")


class Loaded:
    def __init__(self, batches):
        self.batches = batches
        self.findings = [finding for batch in batches for finding in batch.findings]
        self.rows = pd.concat([b.rows for b in batches], ignore_index=True) if batches else None

    def __getitem__(self, name):
        """A column as plain values: ISO dates, and None for what is missing."""
        column = self.rows[name]
        if column.dtype.kind == "M":
            column = column.dt.strftime("%Y-%m-%d")
        return [None if pd.isna(value) else value for value in column]

    @property
    def checks(self):
        return sorted(finding.check_name for finding in self.findings)

    def judged(self):
        """The gate's verdict on the rows."""
        dataset, rows = DATASETS[self.batches[0].dataset], self.rows.assign(load_id=1)
        return gate.inspect(rows, dataset, pd.Index(FIRMS), dt.date(2026, 12, 31))

    def table(self, *names):
        assert set(self["unreadable"]) == {None}
        return sorted(zip(*(self[name] for name in names), strict=True), key=str)


@pytest.fixture
def save(tmp_path):
    """Writes text, bytes, or a workbook given as {sheet: rows}."""

    def save(content, name):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def load(save):
    def load(content, dataset="prices", name=None, firms=FIRMS, **options):
        suffix = "xlsx" if isinstance(content, dict) else "csv"
        path = (
            content if hasattr(content, "exists") else save(content, name or f"{dataset}.{suffix}")
        )
        return Loaded(list(reader.read(path, DATASETS[dataset], FileOptions(**options), firms)))

    return load


@pytest.fixture
def tape(load):
    """Loads a loan for each row of cells."""

    def tape(header, *rows, **options):
        lines = [f"AIG;L{number};2026-11-30;{row}\n" for number, row in enumerate(rows)]
        return load(f"firm_id;facility_id;date;{header}\n{''.join(lines)}", "exposures", **options)

    return tape
