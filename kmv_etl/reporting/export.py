"""Write a stream of Arrow tables as xlsx, CSV or Parquet. Text stays text in each."""

import codecs
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter
from pyarrow import csv, parquet

from kmv_etl.domain.errors import KmvError

Receive = Callable[[pa.Table], None]
#: From a path, the columns, and a list to which it adds what the user must be told.
Writer = Callable[[Path, pa.Schema, list[str]], AbstractContextManager[Receive]]

#: Excel's limits. A sheet's first row is the header.
SHEET_ROWS = 1_048_576
_CELL_LETTERS, _SHEET_NAME_LETTERS = 32_767, 31
_FORMULA = r"^([=+\-@\t\r])"


@contextmanager
def _parquet(path: Path, columns: pa.Schema, _notes: list[str]) -> Iterator[Receive]:
    with parquet.ParquetWriter(path, columns, compression="zstd") as writer:
        yield writer.write_table


@contextmanager
def _csv(path: Path, columns: pa.Schema, notes: list[str]) -> Iterator[Receive]:
    guarded = 0

    def receive(rows: pa.Table) -> None:
        nonlocal guarded
        for place, field in enumerate(columns):
            if field.type != pa.string():
                continue
            if found := pc.sum(pc.match_substring_regex(rows[place], _FORMULA)).as_py():
                guarded += found
                safe = pc.replace_substring_regex(rows[place], _FORMULA, r"'\1")
                rows = rows.set_column(place, field, safe)
        writer.write_table(rows)

    with path.open("wb") as file:
        # Without the mark, Excel reads UTF-8 as the local code page.
        file.write(codecs.BOM_UTF8)
        with csv.CSVWriter(file, columns) as writer:
            yield receive
    if guarded:
        notes.append(
            f"Cells of text that a spreadsheet would run as a formula now start with an "
            f"apostrophe: {guarded:,}. xlsx and Parquet keep such text unchanged."
        )


@contextmanager
def _xlsx(path: Path, columns: pa.Schema, notes: list[str]) -> Iterator[Receive]:
    with tempfile.TemporaryDirectory() as scratch:
        options = {"constant_memory": True, "use_zip64": True, "tmpdir": scratch}
        options |= {"remove_timezone": True, "nan_inf_to_errors": True}
        book = _Workbook(xlsxwriter.Workbook(path, options), columns)
        yield book.receive
        book.close()
    if len(book.sheets) > 1:
        notes.append(
            f"An Excel sheet holds {SHEET_ROWS - 1:,} rows, so they run over "
            f"{len(book.sheets)} sheets."
        )


WRITERS: dict[str, Writer] = {".xlsx": _xlsx, ".csv": _csv, ".parquet": _parquet}


class _Workbook:
    def __init__(self, book: xlsxwriter.Workbook, columns: pa.Schema) -> None:
        self._book, self._columns = book, columns
        self._view = columns.metadata[b"view"].decode()
        self._bold = book.add_format({"bold": True})
        self._styles = [book.add_format({"num_format": _format(f.type)}) for f in columns]
        self.sheets: list[Any] = []
        self._written = 0
        self._add_sheet()

    def receive(self, rows: pa.Table) -> None:
        for cells in zip(*(column.to_pylist() for column in rows.columns), strict=True):
            if self._row == SHEET_ROWS:
                self._add_sheet()
            sheet = self.sheets[-1]
            for place, cell in enumerate(cells):
                if isinstance(cell, str):
                    self._require_room(cell, place)
                    write_text(sheet, self._row, place, cell, self._styles[place])
                elif isinstance(cell, float):
                    sheet.write_number(self._row, place, cell)
                elif cell is not None:
                    sheet.write(self._row, place, cell, self._styles[place])
            self._row += 1
            self._written += 1

    def close(self) -> None:
        about = self._book.add_worksheet("About the columns")
        about.set_column(0, 0, 24)
        about.set_column(1, 1, 120, self._book.add_format({"text_wrap": True}))
        described = [(self._view, self._columns), *((f.name, f) for f in self._columns)]
        for row, (name, thing) in enumerate(described):
            write_text(about, row, 0, name, self._bold)
            write_text(about, row, 1, thing.metadata[b"description"].decode(), None)
        for number, sheet in enumerate(self.sheets, start=1):
            rows = self._row if number == len(self.sheets) else SHEET_ROWS
            sheet.autofilter(0, 0, rows - 1, len(self._columns) - 1)
        self._book.close()

    def _add_sheet(self) -> None:
        number = f" ({len(self.sheets) + 1})" if self.sheets else ""
        name = "".join(c if c.isalnum() else "_" for c in self._view.removeprefix("bi."))
        sheet = self._book.add_worksheet(name[: _SHEET_NAME_LETTERS - len(number)] + number)
        sheet.freeze_panes(1, 0)
        for place, field in enumerate(self._columns):
            wide = field.name in ("name", "detail", "crisis") or pa.types.is_timestamp(field.type)
            sheet.set_column(place, place, max(len(field.name) + 4, 28 if wide else 13))
            write_text(sheet, 0, place, field.name, self._bold)
        self.sheets.append(sheet)
        self._row = 1

    def _require_room(self, text: str, place: int) -> None:
        # Excel counts in UTF-16, where some letters take two units.
        if len(text) > _CELL_LETTERS // 2 and len(text.encode("utf-16-le")) > 2 * _CELL_LETTERS:
            raise KmvError(
                f"{self._view}, row {self._written + 1:,}: {self._columns.names[place]} is longer "
                f"than the {_CELL_LETTERS:,} characters of an Excel cell. Export to CSV or Parquet."
            )


def _format(kind: pa.DataType) -> str:
    if pa.types.is_timestamp(kind):
        return "yyyy-mm-dd hh:mm:ss"
    return {pa.date32(): "yyyy-mm-dd", pa.string(): "@"}.get(kind, "General")


def write_text(sheet: Any, row: int, place: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own rich text, and copy it into the XML unescaped.
        sheet.write_rich_string(row, place, *text)
    else:
        sheet.write_string(row, place, text, style)
