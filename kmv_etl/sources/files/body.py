"""Reshape the rows under a header to our column names, with one row for each fact."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kmv_etl.sources.files import qualifiers
from kmv_etl.sources.files.grid import BATCH_ROWS, Cells, Chunk, texts
from kmv_etl.sources.files.header import Request
from kmv_etl.sources.files.layout import Field, Layout
from kmv_etl.sources.files.scales import check_note, scale_of

_NOTE = re.compile(
    r"#(?!N/A)|(data )?(sources?|notes?)\b.*[: ]|(exported|generated|downloaded|printed) "
    r"|end of |page \d|\(?\d+ rows|\* |©|```"
    r"|数据来源|注[:：]|单位|(all )?(amounts|figures|values) |\(?in ",
    re.IGNORECASE,
)
_STACK_BYTES = 64 * 2**20
TOTAL_WORDS = (
    "total g[eé]n[eé]ral|(?:grand |sub[- ]?|sous[- ])?total[se]?|(?:sub)?totaal|gesamtergebnis"
    "|(?:gesamt|zwischen)?summe|gesamt|ergebnis|sum|итого|всего|合计|总计|小计|合計"
)
_TOTAL = re.compile(rf"({TOTAL_WORDS}|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Part:
    rows: np.ndarray
    cells: dict[str, Cells]
    #: The file's own name for each column.
    labels: dict[str, str]
    scales: dict[str, float]
    faults: dict[int, str]
    #: The position and the column of the cell in which the file ends, with no line break.
    open_cell: tuple[int, str] | None = None
    revision: Cells | None = None
    #: The columns that are not read, by their labels.
    unread: dict[str, Cells] = field(default_factory=dict)


def data_rows(layout: Layout, request: Request) -> Iterator[Chunk]:
    """Drop blank rows, comments, notes on the source, totals, and repeats of the header."""
    labels = layout.header.labels
    starts = {"", *(cells[0] for cells in (labels, *layout.header.name_rows))}
    for chunk in layout.grid.chunks(layout.header.end, len(labels)):
        coded = pc.dictionary_encode(chunk.columns[0].text)
        firsts = [cell.strip() for cell in coded.dictionary.to_pylist()]
        odd = [
            cell in starts or bool(_NOTE.match(cell) or _TOTAL.fullmatch(cell)) for cell in firsts
        ]
        suspects = np.flatnonzero(np.array(odd, dtype=bool)[coded.indices.to_numpy()])
        keep = np.full(len(chunk.rows), True)
        for start in range(0, len(suspects), 1000):
            some = suspects[start : start + 1000]
            columns = (Cells(cells.values.take(some)).text.to_pylist() for cells in chunk.columns)
            for at, cells in zip(some, zip(*columns, strict=True), strict=True):
                row = int(chunk.rows[at])
                keep[at] = _is_data(
                    [*map(str.strip, cells)], row, row in chunk.faults, layout, request
                )
        if layout.where:
            keep &= qualifiers.chosen(chunk, layout)
        if keep.any():
            yield chunk if keep.all() else chunk.filter(keep)


def _is_data(cells: list[str], row: int, ragged: bool, layout: Layout, request: Request) -> bool:
    (first, *rest), labels = cells, layout.header.labels
    if (not any(cells) and not ragged) or cells in (labels, *layout.header.name_rows):
        return False
    if first in request.firms.codes:
        return True
    if _NOTE.match(first) and (not any(rest) or (ragged and first.startswith("# "))):
        check_note(" ".join(cells), row, layout, request)
        return False
    if not _TOTAL.fullmatch(first):
        return True
    if (facility := layout.fields.get("facility_id")) and not (
        facility.index and cells[facility.index]
    ):
        return False
    # Total is a company too, so the row must also lack what every real one has.
    kinds = {c.name: c.kind for c in request.dataset.columns if c.required}
    needed = [
        found.index
        for name, found in layout.fields.items()
        if kinds.get(name) == "date" or (kinds.get(name) == "text" and found.index)
    ]
    return not needed or any(cells[index] for index in needed if index)


def parts(layout: Layout, request: Request) -> Iterator[Part]:
    def scales(fields: dict[str, Field]) -> dict[str, float]:
        return {name: scale_of(name, found, layout, request) for name, found in fields.items()}

    shared = scales(layout.fields)
    labels = {name: found.label or name for name, found in layout.fields.items()}
    # Columns of a wide table are stacked, as far as they share a unit.
    stacks: dict[tuple[tuple[str, float], ...], list[tuple[str, dict[str, Field]]]] = {}
    for key, fields in layout.groups:
        stacks.setdefault(tuple(sorted(scales(fields).items())), []).append((key, fields))
    ignored = {label: layout.header.labels.index(label) for label in layout.ignored[:100]}
    for chunk in data_rows(layout, request):
        cells = {name: chunk.columns[found.index] for name, found in layout.fields.items()}
        if not layout.across:
            end = _open_cell(chunk, [layout.fields])
            revision = None if layout.revision is None else chunk.columns[layout.revision]
            unread = {label: chunk.columns[index] for label, index in ignored.items()}
            yield Part(chunk.rows, cells, labels, shared, chunk.faults, end, revision, unread)
            continue
        # The shared cells are copied for each column, however long they are.
        copied = 1 + sum(column.values.nbytes for column in cells.values())
        step = max(1, min(BATCH_ROWS // len(chunk.rows), _STACK_BYTES // copied))
        # Each source of PDs has a unit of its own, which its cells may have to show.
        step = 1 if layout.across == "source" else step
        for scale, groups in stacks.items():
            for start in range(0, len(groups), step):
                some = groups[start : start + step]
                stacked = {name: _stack([column] * len(some)) for name, column in cells.items()}
                for name in some[0][1]:
                    stacked[name] = _stack([chunk.columns[f[name].index] for _, f in some])
                keys = np.repeat(np.arange(len(some)), len(chunk.rows))
                stacked[layout.across] = Cells(texts([key for key, _ in some]).take(keys))
                rows = np.tile(chunk.rows, len(some))
                end = _open_cell(chunk, [fields for _, fields in some])
                own = {n: f.label for n, f in some[0][1].items() if layout.across == "source"}
                yield Part(rows, stacked, labels | own, shared | dict(scale), chunk.faults, end)


def _open_cell(chunk: Chunk, stacked: list[dict[str, Field]]) -> tuple[int, str] | None:
    if chunk.rows[-1] == chunk.open_row and chunk.open_row not in chunk.faults:
        for count, fields in enumerate(stacked, start=1):
            for name, found in fields.items():
                if found.index == len(chunk.columns) - 1:
                    return count * len(chunk.rows) - 1, name
    return None


def _stack(columns: list[Cells]) -> Cells:
    if len({cells.values.type for cells in columns}) == 1 and all(
        c.stored is None for c in columns
    ):
        return Cells(pa.concat_arrays([cells.values for cells in columns]))
    stored = [
        np.full(len(cells.values), cells.numeric) if cells.stored is None else cells.stored
        for cells in columns
    ]
    return Cells(pa.concat_arrays([cells.text for cells in columns]), np.concatenate(stored))
