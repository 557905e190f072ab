"""A table of any format as numbered rows of cells, before any of them has a meaning."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kmv_etl.domain.batch import Action, Finding
from kmv_etl.domain.errors import InputError
from kmv_etl.sources.files import limits

BATCH_ROWS = 250_000
#: How many rows are looked at to find the header and the layout.
HEAD_ROWS = 100

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Place:
    """The file and sheet that an error names, and the table of kmv.toml that could fix it."""

    source: str
    dataset: str

    def error(self, cause: str, row: int | None = None, setting: str | None = None) -> InputError:
        where = self.source if row is None else f"{self.source}, row {row}"
        advice = f" Set {setting} under [files.{self.dataset}] in kmv.toml." if setting else ""
        return InputError(f"{where}: {cause}.{advice}")

    def finding(self, check: str, action: Action, detail: str, firm: str | None = None) -> Finding:
        return Finding(self.dataset, check, action, f"{self.source}: {detail}", firm)

    @contextmanager
    def decompressing(self, what: str, *errors: type[Exception]) -> Iterator[None]:
        """Report these errors of a library as damage to the file."""
        try:
            yield
        except InputError:
            raise
        except errors as error:
            raise self.error(f"the {what} is cut off or damaged ({error})") from None

    def check_width(self, width: int, row: int | None = None) -> None:
        if width > limits.COLUMNS:
            raise self.error(
                f"{width:,} columns are more than the limit of {limits.COLUMNS:,}", row
            )


@dataclass(frozen=True)
class Cells:
    """Part of a column: text, or numbers from a typed source."""

    values: pa.Array
    #: Which of the texts spell a stored number, whose decimal mark is therefore a point.
    stored: np.ndarray | None = None

    @property
    def numeric(self) -> bool:
        return not pa.types.is_string(self.values.type)

    @property
    def text(self) -> pa.Array:
        if not self.numeric:
            return self.values
        return self.values.cast(pa.string()).fill_null("")

    def filter(self, keep: np.ndarray) -> "Cells":
        return Cells(self.values.filter(keep), None if self.stored is None else self.stored[keep])


@dataclass(frozen=True)
class Chunk:
    rows: np.ndarray
    columns: list[Cells]
    #: Rows that could not be split into cells, and why.
    faults: dict[int, str] = field(default_factory=dict)
    #: The row in whose last cell the file ends, with no line break.
    open_row: int | None = None

    def filter(self, keep: np.ndarray) -> "Chunk":
        columns = [cells.filter(keep) for cells in self.columns]
        return replace(self, rows=self.rows[keep], columns=columns)


@dataclass(frozen=True)
class Grid:
    place: Place
    format: str
    #: The first rows that are not blank.
    head: list[Row]
    #: Takes the last row to skip and the number of columns. Each call reads the table anew.
    chunks: Callable[[int, int], Iterator[Chunk]]
    #: The format itself names the columns, in `head[0]`.
    named: bool = False
    sheet: str | None = None
    encoding: str | None = None
    encoding_guessed: bool = False
    delimiter: str | None = None
    #: The lines above the header of a `named` table.
    titles: list[Row] = field(default_factory=list)
    #: The first row in which a workbook's format shows a number in thousands or millions.
    shown_scaled: int | None = None


def texts(values: Sequence[str]) -> pa.Array:
    return pa.array(values, pa.string())


def mask(flags: pa.Array) -> np.ndarray:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    return mask(pc.match_substring_regex(text, pattern))


def quoted(cell: str) -> str:
    """A cell as a message shows it: short, and with no control character."""
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")
