"""The table `[files.<data set>]` of kmv.toml: what a file cannot say about itself."""

import codecs
import datetime as dt
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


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
    scale: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=False)]] = {}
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
