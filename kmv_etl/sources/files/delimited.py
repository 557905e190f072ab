"""Read delimited text with Arrow, and number its rows as an editor would."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from kmv_etl.config.files import FileOptions
from kmv_etl.sources.files import encoding, limits
from kmv_etl.sources.files.grid import (
    HEAD_ROWS,
    Cells,
    Chunk,
    Grid,
    Place,
    Row,
    matches,
    quoted,
    texts,
)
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
    top = b"".join(line + b"\n" for line in start.split(b"\n", count)[:-1])
    if declared := re.match(rb'"?sep=(.)"?[,;\t ]*$', top, re.MULTILINE):
        top = top[declared.end() :]

    def head(delimiter: str) -> list[Row]:
        records = _records(_lines(_unpadded(top, delimiter)), 1, delimiter, None, place)
        filled = ((row, cells) for row, cells, _ in records if any(map(str.strip, cells)))
        return list(islice(filled, HEAD_ROWS + (options.header_row or 0)))

    def delimiter_score(delimiter: str) -> tuple[int, int]:
        rows = [cells for _, cells in head(delimiter) if len(cells) > 1]
        widths = Counter(map(len, rows))
        return max(map(rate_header, rows[:30]), default=0), max(widths.values(), default=0)

    stated = declared[1].decode() if declared and declared[1] in b",;\t|:~ " else None
    delimiter = options.delimiter or stated or max(",;\t|", key=delimiter_score)

    unended = ends_in_a_cell(path)

    def chunks(after: int, width: int) -> Iterator[Chunk]:
        return _chunks(encoding.blocks(path, name, place), delimiter, after, width, place, unended)

    return Grid(
        place,
        "text",
        head(delimiter),
        chunks,
        encoding=name,
        encoding_guessed=guessed,
        delimiter=delimiter,
    )


def _unpadded(data: bytes, delimiter: str) -> bytes:
    """Drop the spaces before each cell. Arrow would take a quote after them for text."""
    # One byte is far quicker to look for than two.
    if delimiter != " " and not all(sign in data for sign in (b" ", b'"', b' "')):
        return data
    mark = re.escape(delimiter)
    # A quoted cell is matched whole, so that the spaces inside it stay.
    cell = rf'(?<![^{mark}\n]) *("(?:[^"]+|"")*+"(?= *[{mark}\n]))?'
    return re.sub(cell.encode(), rb"\1", data)


def _misquoted(delimiter: str) -> str:
    """The pattern of a record with text after a closing quote. Arrow would join the two."""
    mark, closed = f"\\x{ord(delimiter):02x}", '"(?:[^"]|"")*"'
    closed += "" if delimiter == " " else " *"
    return rf'^(?:(?:{closed}|[^"\n{mark}][^\n{mark}]*)?{mark})*{closed}[^" \n{mark}]'


def _parse(data: bytes, delimiter: str, width: int) -> tuple[pa.Table, list[arrow_csv.InvalidRow]]:
    """The records that have `width` fields, and the others."""
    names, others = [str(index) for index in range(width)], []

    def set_aside(record: arrow_csv.InvalidRow) -> str:
        others.append(record)
        return "skip"

    table = arrow_csv.read_csv(
        pa.BufferReader(data),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        arrow_csv.ParseOptions(
            delimiter=delimiter, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    return table, others


def _lines(data: bytes) -> list[str]:
    return data.decode().split("\n")[:-1]


def _cells(
    lines: list[str], first: int, delimiter: str, width: int, place: Place
) -> Iterator[tuple[str, ...]]:
    """The cells of every record, however many it has."""

    def parse(text: list[str], count: int) -> tuple[Iterator[tuple[str, ...]], list]:
        table, others = _parse("\n".join([*text, ""]).encode(), delimiter, count)
        return zip(*(column.to_pylist() for column in table.columns), strict=True), others

    usual, others = parse(lines, width)
    # Arrow takes one width at a time and pays for each column, so these are padded to a few widths.
    sizes = [1 << (record.actual_columns - 1).bit_length() for record in others]
    padded = defaultdict(list)
    for record, size in zip(others, sizes, strict=True):
        if record.actual_columns > limits.COLUMNS:
            row = first + lines.index(record.text.partition("\n")[0])
            place.check_width(record.actual_columns, row)
        padded[size].append(record.text + delimiter * (size - record.actual_columns))
    rest = {size: parse(text, size)[0] for size, text in padded.items()}
    done = 0
    for record, size in zip(others, sizes, strict=True):
        yield from islice(usual, record.number - done - 1)
        # A quote that is never closed takes in the padding too.
        yield next(rest[size], (f"{record.text}\n",))[: record.actual_columns]
        done = record.number
    yield from usual


def _records(
    lines: list[str], first: int, delimiter: str, width: int | None, place: Place
) -> Iterator[tuple[int, list[str], bool]]:
    """Yield each record's row, its cells, and whether it is a line with a stray quote."""
    at, span, misquoted = 0, len(lines), re.compile(_misquoted(delimiter))
    while at < len(lines):
        start, end = at, at + span
        for cells in _cells(lines[start:end], first + start, delimiter, width or 1, place):
            stop = at + 1 + "".join(cells).count("\n")
            if stop > at + 1 and _swallows(lines[at : min(stop, end)], cells, delimiter, width):
                break
            if '"' in lines[at] and misquoted.match("\n".join(lines[at:stop])):
                break
            yield first + at, list(cells), False
            at = stop
        else:
            span *= 2
            continue
        # Further on, the quote may only have been cut off by the end of the span.
        if at == start:
            yield first + at, lines[at].split(delimiter), True
            at += 1
        span = _CELL_LINES


def _swallows(lines: list[str], cells: tuple[str, ...], delimiter: str, width: int | None) -> bool:
    """Whether a record with line breaks is really several rows, joined by a stray quote."""
    text = "\n".join(lines)
    closed = all('"' + cell.replace('"', '""') + '"' in text for cell in cells if "\n" in cell)
    if not closed or len(lines) > _CELL_LINES or len(cells) != (width or len(cells)):
        return True
    return len(lines) > 2 and all(line.count(delimiter) + 1 == width for line in lines[1:])


def _chunks(
    blocks: Iterator[tuple[int, bytes]],
    delimiter: str,
    after: int,
    width: int,
    place: Place,
    unended: bool,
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
        chunk, carried = _chunk(data, first, delimiter, width, place, last=block is None)
        if unended and block is None and len(chunk.rows):
            chunk = replace(chunk, open_row=int(chunk.rows[-1]))
        yield chunk


def _chunk(
    block: bytes, first: int, delimiter: str, width: int, place: Place, last: bool
) -> tuple[Chunk, bytes]:
    """The block's records, and the lines of one that may end in the next block."""
    data = _unpadded(block, delimiter)
    table, _ = _parse(data, delimiter, width)
    # Each line is one full record, so none needs a closer look.
    regular = len(table) == data.count(b"\n") and "\n" not in table.columns[-1][-1].as_py()
    if regular and not (
        b'"' in data and matches(pa.array([data]), f"(?m){_misquoted(delimiter)}")[0]
    ):
        columns = [Cells(column.combine_chunks()) for column in table.columns]
        return Chunk(np.arange(first, first + len(table)), columns), b""
    lines = _lines(data)
    rows, records, faults, carried = [], [], {}, b""
    for row, cells, stray in _records(lines, first, delimiter, width, place):
        at = row - first
        if stray and not last and len(lines) - at < _CELL_LINES:
            carried = block.split(b"\n", at)[-1]
            break
        if stray or len(cells) != width:
            if not any(map(str.strip, cells)):
                continue
            cause = "a stray quote" if stray else f"{len(cells)} fields where {width} are expected"
            faults[row] = f"{cause}: {quoted(lines[at])}"
            cells = (cells + [""] * width)[:width]
        rows.append(row)
        records.append(cells)
    columns = [Cells(texts([cells[index] for cells in records])) for index in range(width)]
    return Chunk(np.array(rows, dtype=np.int64), columns, faults), carried
