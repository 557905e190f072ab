"""Open a file according to its content, since its extension is often wrong."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from kmv_etl.config.files import FileOptions
from kmv_etl.sources.files import limits
from kmv_etl.sources.files.delimited import open_text
from kmv_etl.sources.files.grid import Grid, Place
from kmv_etl.sources.files.parquet import open_parquet
from kmv_etl.sources.files.workbook import open_sheets

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF document",
}


def check_size(path: Path, place: Place) -> None:
    """Refuse a file that would take too long to read, before any of it is read."""
    if path.stat().st_size > limits.FILE_BYTES:
        limit = limits.size(limits.FILE_BYTES)
        raise place.error(f"it is larger than the limit of {limit}; split it")
    if not path.is_file():
        raise place.error("it is not an ordinary file")


@contextmanager
def open_grids(
    path: Path, place: Place, options: FileOptions, rate_header: Callable[[list[str]], int]
) -> Iterator[list[Grid]]:
    """The file's table, or one for each sheet. `rate_header` helps to choose a delimiter."""
    try:
        check_size(path, place)
        with path.open("rb") as file:
            start = file.read(4)
        if start in _UNREAD:
            raise place.error(f"it is {_UNREAD[start]}: save it as plain xlsx or CSV")
        if start == b"PK\x03\x04":
            with open_sheets(path, place, options) as sheets:
                yield sheets
        elif start == b"PAR1":
            yield [open_parquet(path, place)]
        else:
            yield [open_text(path, place, options, rate_header)]
    except OSError as error:
        raise place.error(f"it cannot be read ({error.strerror or error})") from None
