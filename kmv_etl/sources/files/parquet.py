"""Read Parquet. A few bytes can stand for gigabytes, so it is measured before it is decoded."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kmv_etl.sources.files import limits
from kmv_etl.sources.files.dataframes import as_cells, named_grid
from kmv_etl.sources.files.grid import Cells, Grid, Place, quoted

_CHUNK_CELLS = 2_000_000
_CHUNK_BYTES = 64 * 2**20
#: Text in these encodings cannot be measured first, so it is decoded a few rows at a time.
_UNMEASURED, _FEW_ROWS = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}, 1000
_DAMAGE = (pa.ArrowException, OSError, ValueError)


def open_parquet(path: Path, place: Place) -> Grid:
    import pyarrow.parquet as pq

    with place.decompressing("Parquet file", *_DAMAGE):
        meta = pq.read_metadata(path)
        schema = meta.schema.to_arrow_schema()
    place.check_width(len(schema))
    if meta.num_rows > limits.PARQUET_ROWS:
        raise place.error(f"it has more rows than the limit of {limits.PARQUET_ROWS:,}; split it")
    compressed = path.stat().st_size
    if cause := limits.decompressed_excess(
        compressed, _least_bytes(meta), limits.DECOMPRESSED_BYTES
    ):
        raise place.error(cause)
    # No column of ours holds lists or records.
    names = [field.name for field in schema if not pa.types.is_nested(field.type)]
    wanted = None if len(names) == len(schema) else names
    text = _text_columns(meta)
    measured = [index for index, can in text.items() if can]

    def parts(size: int) -> Iterator[list[Cells]]:
        size = min(size, max(1, _CHUNK_CELLS // len(names)))
        step = size if all(text.values()) else min(size, _FEW_ROWS)
        with (
            place.decompressing("Parquet file", *_DAMAGE),
            pq.ParquetFile(path, read_dictionary=measured) as file,
        ):
            batches = _within_limits(file.iter_batches(step, columns=wanted), compressed, place)
            for table in _gathered(batches, size):
                yield [as_cells(column) for column in table.columns]

    return named_grid(place, "parquet", names, parts)


def _least_bytes(meta: Any) -> int:
    """What the footer shows of the decompressed size. A run of equal values is stored only once."""
    groups = [meta.row_group(index) for index in range(meta.num_row_groups)]
    widths = (max(8, meta.schema.column(index).length) for index in range(meta.num_columns))
    return int(max(sum(group.total_byte_size for group in groups), meta.num_rows * sum(widths)))


def _text_columns(meta: Any) -> dict[int, bool]:
    """For each column of text, whether it can be read as distinct values and pointers to them."""
    groups = [meta.row_group(index) for index in range(meta.num_row_groups)]
    return {
        index: not any(_UNMEASURED & set(group.column(index).encodings) for group in groups)
        for index in range(meta.num_columns)
        if meta.schema.column(index).physical_type == "BYTE_ARRAY"
    }


def _decoded_bytes(column: pa.Array) -> int:
    if not pa.types.is_dictionary(column.type) or pa.types.is_primitive(column.type.value_type):
        return int(column.nbytes)
    return pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0


def _within_limits(
    batches: Iterator[pa.RecordBatch], compressed: int, place: Place
) -> Iterator[tuple[pa.RecordBatch, int]]:
    """Yield pieces that are small enough to decode, each with its decoded size."""
    total = 0
    for batch in batches:
        sizes = [_decoded_bytes(column) for column in batch.columns]
        total += sum(sizes)
        if cause := limits.decompressed_excess(compressed, total, limits.DECOMPRESSED_BYTES):
            largest = batch.schema.names[sizes.index(max(sizes))]
            raise place.error(f"{cause}; its largest column is {quoted(largest)}")
        step = max(1, len(batch) // (1 + sum(sizes) // _CHUNK_BYTES))
        for start in range(0, len(batch), step):
            piece = batch.slice(start, step)
            yield piece, sum(sizes) * len(piece) // len(batch)


def _gathered(pieces: Iterator[tuple[pa.RecordBatch, int]], size: int) -> Iterator[pa.Table]:
    waiting, rows, held = [], 0, 0
    for piece, decoded in pieces:
        waiting.append(piece)
        rows, held = rows + len(piece), held + decoded
        if rows >= size or held >= _CHUNK_BYTES // 2:
            yield pa.Table.from_batches(waiting)
            waiting, rows, held = [], 0, 0
    if waiting:
        yield pa.Table.from_batches(waiting)
