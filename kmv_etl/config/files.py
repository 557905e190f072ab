"""The table `[files.<data set>]` of kmv.toml: what a file cannot say about itself."""

import codecs
import datetime as dt
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    TypeAdapter,
)


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, UnicodeError):
        raise ValueError(f"{name!r} is not an encoding such as utf-8 or cp1252") from None
    return codecs.lookup(name).name


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone such as Asia/Kolkata") from None
    return name


def _usable_scales(scales: dict[str, float]) -> dict[str, float]:
    for name, scale in scales.items():
        if scale <= 0:
            raise ValueError(f"the scale of {name} must be above 0")
    return scales


class FileOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    #: A name or a glob, relative to the input folder. A `*` may stand for the firm.
    file: str | None = Field(None, min_length=1)
    sheet: str | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    delimiter: str | None = Field(None, pattern=r"^[\t -!#-~]$")
    header_row: int | None = Field(None, ge=1)
    #: Our column, and the file's header (or sheet) that holds it. "" leaves ours unread.
    columns: dict[str, str] = {}
    #: Our column, and its value in every row.
    constants: dict[str, str | bool | int | float | dt.date] = {}
    #: Our column, or "money" or "shares", and what one unit in the file is worth.
    scale: Annotated[dict[str, FiniteFloat], AfterValidator(_usable_scales)] = {}
    #: Our column, and the values that stand for an empty cell.
    missing: dict[str, tuple[str | float, ...]] = {}
    #: The column that the cells hold, in a table with one column per firm, series or tenor.
    wide: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    #: The zone whose calendar day a time stamp with an offset is read in.
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    #: Prices only: `close` is already adjusted for splits.
    split_adjusted: bool = False
    #: A header of the file, and the value or values of the rows that are read.
    where: dict[str, str | int | tuple[str | int, ...]] = {}
    #: Splits only: which way round `2:1` is written.
    ratio_order: Literal["new:old", "old:new"] | None = None
    #: Exposures and counterparties: "-" if the ledger writes a loan with a minus, or in credit.
    loan_sign: Literal["+", "-"] | None = None
    #: Exposures only: whether a file is the whole book, or changes to it.
    whole_book: bool | None = None

    def takes(self, path: Path) -> bool:
        """Whether `file`, a name, a glob or a folder, takes in the file."""
        if not self.file:
            return False
        parts = Path(self.file.casefold()).parts
        return any(
            len(parts) <= len(place.parts)
            and all(
                name == part or fnmatchcase(name, part)
                for name, part in zip(place.parts[-len(parts) :], parts, strict=True)
            )
            for place in (Path(str(path).casefold()), Path(str(path.parent).casefold()))
        )

    def as_text(self) -> str:
        """The same in every release, or an upgrade would have all watched files read again."""
        unset = {name for name in ("where", "ratio_order", "loan_sign") if not getattr(self, name)}
        return self.model_dump_json(exclude={*unset, "whole_book"})


def _one_or_several(given: object) -> FileOptions | list[FileOptions]:
    if not isinstance(given, list):
        return FileOptions.model_validate(given)
    tables = TypeAdapter(list[FileOptions]).validate_python(given)
    if len({table.file for table in tables}) < len(tables):
        raise ValueError("each table needs a file of its own, and only one may have none")
    return tables


#: `[files.<data set>]`, or any number of `[[files.<data set>]]`.
FileTables = Annotated[FileOptions | list[FileOptions], BeforeValidator(_one_or_several)]


def in_order(tables: FileOptions | list[FileOptions]) -> list[FileOptions]:
    """Of several tables, the one with no `file` comes last. It is for the files that are left."""
    if not isinstance(tables, list):
        return [tables]
    rest = next((table for table in tables if not table.file), FileOptions())
    return [*(table for table in tables if table.file), rest]
