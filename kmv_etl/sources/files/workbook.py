"""The visible sheets of an xlsx workbook."""

import datetime as dt
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from decimal import Decimal
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from kmv_etl.config.files import FileOptions
from kmv_etl.sources.files import limits
from kmv_etl.sources.files.grid import HEAD_ROWS, Cells, Chunk, Grid, Place, texts

_CHUNK_CELLS = 1_000_000
#: openpyxl lets every kind of zip, XML and type error through.
_DAMAGE = Exception
# A formula that no spreadsheet has calculated has no value, and would pass for an empty cell.
# Some programs save 0 instead, and mark the workbook as one to calculate when it is opened.
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)'
    rb"(?:<v ?/>|<v>(0(?:\.0)?)?</v>)?</c>"
)
_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')


class _Number(str):
    """The text of a cell that holds a number."""


class _Scaled(_Number):
    """One that its format shows in thousands or millions."""


@contextmanager
def open_sheets(path: Path, place: Place, options: FileOptions) -> Iterator[list[Grid]]:
    import openpyxl

    with path.open("rb") as file:
        with place.decompressing("workbook", _DAMAGE), warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops. No value depends on them.
            warnings.simplefilter("ignore")
            _check_archive(path, place)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            yield [_grid(path, sheet, place, options) for sheet in _chosen(book, place, options)]


def _check_archive(path: Path, place: Place) -> None:
    with zipfile.ZipFile(path) as archive:
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            raise place.error("it is an archive but no xlsx workbook: extract it, or save as xlsx")
        decompressed = sum(member.file_size for member in archive.infolist())
    if cause := limits.decompressed_excess(
        path.stat().st_size, decompressed, limits.WORKBOOK_BYTES
    ):
        raise place.error(cause)


def _chosen(book: Any, place: Place, options: FileOptions) -> list[Any]:
    if options.sheet is None:
        return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    wanted = options.sheet.strip().casefold()
    if found := [sheet for sheet in book.worksheets if sheet.title.strip().casefold() == wanted]:
        return found
    cause = f"no sheet is called {options.sheet!r}; it has {', '.join(book.sheetnames)}"
    raise place.error(cause, setting="sheet")


def _grid(path: Path, sheet: Any, place: Place, options: FileOptions) -> Grid:
    place = Place(f"{place.source}[{sheet.title}]", place.dataset)
    # Some programs state a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    with place.decompressing("workbook", _DAMAGE):
        formulas = _uncalculated(path, sheet)
    rows = partial(_rows, sheet, formulas, place, path.stat().st_size)

    def chunks(after: int, width: int) -> Iterator[Chunk]:
        body = ((row, (cells + [""] * width)[:width]) for row, cells in rows() if row > after)
        while part := list(islice(body, max(1, _CHUNK_CELLS // width))):
            columns = [
                Cells(texts(column), np.array([isinstance(cell, _Number) for cell in column]))
                for column in zip(*(cells for _, cells in part), strict=True)
            ]
            yield Chunk(np.array([row for row, _ in part]), columns)

    head = list(islice(rows(), HEAD_ROWS + (options.header_row or 0)))
    width = max((len(cells) for _, cells in head), default=0)
    scaled = (row for row, cells in head if any(isinstance(cell, _Scaled) for cell in cells))
    shown_scaled = next(scaled, None)
    head = [(row, [*map(str, cells)] + [""] * (width - len(cells))) for row, cells in head]
    return Grid(place, "xlsx", head, chunks, sheet=sheet.title, shown_scaled=shown_scaled)


def _uncalculated(path: Path, sheet: Any) -> dict[int, set[int]]:
    from openpyxl.utils import column_index_from_string

    found: dict[int, set[int]] = {}
    with zipfile.ZipFile(path) as archive, archive.open(sheet._worksheet_path) as xml:
        book = next(name for name in archive.namelist() if name.endswith("workbook.xml"))
        zero_is_a_stand_in = _TO_CALCULATE.search(archive.read(book))
        tail = b""
        while block := xml.read(2**22):
            if b"<f" in (data := tail + block):
                for letters, row, zero in _UNCALCULATED.findall(data):
                    if zero and not zero_is_a_stand_in:
                        continue
                    index = column_index_from_string(letters.decode()) - 1
                    found.setdefault(int(row), set()).add(index)
            tail = data[-(2**14) :]
    return found


def _rows(
    sheet: Any, formulas: dict[int, set[int]], place: Place, compressed: int
) -> Iterator[tuple[int, list[str]]]:
    decompressed = 0
    with place.decompressing("workbook", _DAMAGE):
        for row, stored in enumerate(sheet.iter_rows(), start=1):
            if row > limits.SHEET_ROWS:
                raise place.error(f"it has more rows than the limit of {limits.SHEET_ROWS:,}")
            cells = [_text(cell) for cell in stored]
            # A text is saved once, however many cells show it.
            decompressed += sum(map(len, cells))
            if cause := limits.decompressed_excess(compressed, decompressed, limits.WORKBOOK_BYTES):
                raise place.error(cause, row)
            for index in formulas.get(row, ()):
                cells[index] = "=formula with no saved value"
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                yield row, cells


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, dt.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    percent, digits, scaled, mark = _shown_as(cell.number_format, value < 0)
    if percent:
        return _Number(f"{Decimal(repr(value)).scaleb(2):f}%")
    return (_Scaled if scaled else _Number)(repr(value).removesuffix(".0").zfill(digits) + mark)


@cache
def _shown_as(number_format: str, negative: bool) -> tuple[bool, int, bool, str]:
    """A format's percent sign, padding of a code, scaling commas, and `Dr` or `Cr`."""
    bare = re.sub(r'"[^"]*"|\\.|_.', "", number_format)
    digits = len(bare) if re.fullmatch("0+", bare) else 0
    section = number_format.split(";")[: 1 + negative][-1]
    mark = re.fullmatch(r'(?:"")?[#0,]*0(?:\.[0#]+)?[\\" ]+([DC]r)\.?"', section)
    scaled = bool(re.search(r"[0#],+(?![0#,])", bare))
    return "%" in bare, digits, scaled, f" {mark[1]}" if mark else ""
