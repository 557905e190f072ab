"""Tables whose columns have names and types already, such as data frames."""

import datetime as dt
from collections.abc import Callable, Iterator
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from kmv_etl.sources.files.grid import BATCH_ROWS, HEAD_ROWS, Cells, Chunk, Grid, Place, texts


def open_frame(frame: pd.DataFrame, place: Place) -> Grid:
    place.check_width(frame.shape[1])
    columns = [_series(frame.iloc[:, index]) for index in range(frame.shape[1])]

    def parts(size: int) -> Iterator[list[Cells]]:
        for start in range(0, len(frame), size):
            part = slice(start, start + size)
            yield [
                Cells(c.values[part], None if c.stored is None else c.stored[part]) for c in columns
            ]

    return named_grid(place, "frame", [str(name) for name in frame.columns], parts)


def named_grid(
    place: Place, format: str, names: list[str], parts: Callable[[int], Iterator[list[Cells]]]
) -> Grid:
    if not names:
        raise place.error("it has no columns")

    def chunks(after: int, width: int) -> Iterator[Chunk]:
        first = 1
        for columns in parts(BATCH_ROWS):
            count = len(columns[0].values)
            yield Chunk(np.arange(first, first + count), columns)
            first += count

    sample = zip(*(cells.text.to_pylist() for cells in next(parts(HEAD_ROWS), [])), strict=True)
    head = [(0, names), *((row, list(cells)) for row, cells in enumerate(sample, start=1))]
    return Grid(place, format, head, chunks, named=True)


def _series(series: pd.Series) -> Cells:
    if series.dtype != object:
        try:
            return as_cells(pa.array(series, from_pandas=True))
        except pa.ArrowException:
            pass
    values = series.astype(object).where(series.notna(), None).tolist()
    stored = [isinstance(value, int | float | Decimal | np.number) for value in values]
    return Cells(texts([_text(value) for value in values]), np.array(stored, dtype=bool))


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def as_cells(column: pa.Array | pa.ChunkedArray) -> Cells:
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_integer(kind) or pa.types.is_float64(kind):
        return Cells(column)
    if isinstance(kind, pa.ExtensionType) and kind.extension_name == "pandas.period":
        return _series(column.to_pandas().astype(object))
    if pa.types.is_timestamp(kind):
        # A column has few distinct time stamps, and formatting one is slow.
        coded = pc.dictionary_encode(column)
        return Cells(coded.dictionary.cast(pa.string()).take(coded.indices).fill_null(""))
    try:
        text = column.cast(pa.string()).fill_null("")
    except pa.ArrowException:
        text = texts([_text(value) for value in column.to_pylist()])
    # Through text, a 32-bit 20.23 stays 20.23.
    stored = pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    return Cells(text, np.full(len(text), True) if stored else None)
