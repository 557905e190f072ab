"""Read delimited text. Arrow parses regular blocks; any other is split line by line."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from kmv_etl.config.files import FileOptions
from kmv_etl.sources.files import encoding
from kmv_etl.sources.files.grid import HEAD_ROWS, Cells, Chunk, Grid, Place, Row, quoted, texts
from kmv_etl.sources.files.unfinished import ends_in_a_cell

#: A quoted cell may run over this many lines; past that, its quote was left open by mistake.
_CELL_LINES = 50


def open_text(
    path: Path, place: Place, options: FileOptions, rate_header: Callable[[list[str]], int]
) -> Grid:
    name, guessed = (options.encoding, False) if options.encoding else encoding.detect(path, place)
    _, start = next(encoding.blocks(path, name, place), (1, b""))
    if re.match(rb'\s*(<[!?a-zA-Z][^,;\t]*>\s*<|<[!?]|<html|\{\s*"|\[\s*[{\[])', start):
        raise place.error("it holds HTML, XML or JSON, not a table: save it as CSV or xlsx")
    count = 2 * HEAD_ROWS + (options.header_row or 0)
    lines = [line.decode() + "\n" for line in start.split(b"\n", count)[:-1]]
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0]) if lines else None
    if declared:
        lines[0] = "\n"

    def head(delimiter: str) -> list[Row]:
        records = _records(lines, 1, delimiter)
        filled = ((row, cells) for row, cells, _ in records if any(map(str.strip, cells)))
        return list(islice(filled, HEAD_ROWS + (options.header_row or 0)))

    def delimiter_score(delimiter: str) -> tuple[int, int]:
        rows = [cells for _, cells in head(delimiter) if len(cells) > 1]
        widths = Counter(map(len, rows))
        return max(map(rate_header, rows[:30]), default=0), max(widths.values(), default=0)

    stated = declared[1] if declared and declared[1] in ",;\t|:~ " else None
    delimiter = options.delimiter or stated or max(",;\t|", key=delimiter_score)

    unended = ends_in_a_cell(path)

    def chunks(after: int, width: int) -> Iterator[Chunk]:
        return _chunks(encoding.blocks(path, name, place), delimiter, after, width, unended)

    return Grid(
        place,
        "text",
        head(delimiter),
        chunks,
        encoding=name,
        encoding_guessed=guessed,
        delimiter=delimiter,
    )


def _records(
    lines: list[str], first: int, delimiter: str, width: int | None = None
) -> Iterator[tuple[int, list[str], int]]:
    """Yield each record's row, cells and number of lines, which is 0 for a stray quote."""
    at = 0
    while at < len(lines):
        if '"' not in lines[at] and delimiter != " ":
            cells, used = lines[at][:-1].split(delimiter), 1
        else:
            cells, used = _quoted_record(lines[at : at + _CELL_LINES], delimiter)
            # Two stray quotes would swallow the rows between them.
            inner = lines[at + 1 : at + used]
            if width and inner and (len(cells) != width or _all_rows(inner, delimiter, width)):
                cells, used = lines[at][:-1].split(delimiter), 0
        yield first + at, cells, used
        at += used or 1


def _all_rows(lines: list[str], delimiter: str, width: int) -> bool:
    return len(lines) > 1 and all(line.count(delimiter) == width - 1 for line in lines)


def _quoted_record(lines: list[str], delimiter: str) -> tuple[list[str], int]:
    unpadded = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', lines[0])
    for attempt in (lines, [unpadded]):
        reader = csv.reader(attempt, delimiter=delimiter, strict=True, skipinitialspace=True)
        try:
            return next(reader), reader.line_num
        except csv.Error:
            continue
    return lines[0][:-1].split(delimiter), 0


def _chunks(
    blocks: Iterator[tuple[int, bytes]], delimiter: str, after: int, width: int, unended: bool
) -> Iterator[Chunk]:
    carried = b""
    block = next(blocks, None)
    while block is not None:
        first, data = block[0] - carried.count(b"\n"), carried + block[1]
        block, carried = next(blocks, None), b""
        if first <= after:
            *skipped, data = data.split(b"\n", after - first + 1)
            first += len(skipped)
        if not data:
            continue
        chunk = _regular(data, first, delimiter, width)
        if chunk is None:
            chunk, carried = _irregular(data, first, delimiter, width, last=block is None)
        if unended and block is None and len(chunk.rows):
            chunk = replace(chunk, open_row=int(chunk.rows[-1]))
        yield chunk


def _regular(data: bytes, first: int, delimiter: str, width: int) -> Chunk | None:
    """Parse the block with Arrow, or return None unless each line is one full record."""
    if delimiter == " ":
        return None
    if b'"' in data and (data.count(b'"') % 2 or f'{delimiter} "'.encode() in data):
        return None
    names = [str(index) for index in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != data.count(b"\n"):
        return None
    columns = [Cells(column.combine_chunks()) for column in table.columns]
    return Chunk(np.arange(first, first + len(table)), columns)


def _irregular(
    data: bytes, first: int, delimiter: str, width: int, last: bool
) -> tuple[Chunk, bytes]:
    """The block's records, and the lines of one that may end in the next block."""
    lines = [line + "\n" for line in data.decode().split("\n")[:-1]]
    rows, records, faults, carried = [], [], {}, b""
    for row, cells, used in _records(lines, first, delimiter, width):
        at = row - first
        if not used and not last and len(lines) - at < _CELL_LINES:
            carried = "".join(lines[at:]).encode()
            break
        if not used or len(cells) != width:
            if not any(map(str.strip, cells)):
                continue
            cause = f"{len(cells)} fields where {width} are expected" if used else "a stray quote"
            faults[row] = f"{cause}: {quoted(lines[at][:-1])}"
            cells = (cells + [""] * width)[:width]
        rows.append(row)
        records.append(cells)
    columns = [Cells(texts([cells[index] for cells in records])) for index in range(width)]
    return Chunk(np.array(rows, dtype=np.int64), columns, faults), carried
