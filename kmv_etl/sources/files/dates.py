"""Parse dates as people write them. The order of day and month is decided once per file."""

import calendar
import datetime as dt
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.compute as pc

from kmv_etl.sources.files.grid import Cells, Place, matches, quoted
from kmv_etl.sources.files.months import fold, month_number, squeeze
from kmv_etl.sources.files.numbers import is_missing, unwrap

_TIME = re.compile(
    r"(?P<day>.+?)(?:t|,? +|(?<=[a-z]{3}\d{4}):)"
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap]m)? ?(?:(?P<utc>z|utc|gmt)|[a-z]{2,3}t)? ?(?P<offset>[-+]\d\d(?::?\d\d)?)?"
)
_TRIPLE = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. 年년] ?(\d\d?)[-/. 月월] ?(\d\d?)[日일.]?")
#: What languages put around the numbers of a date: 1st of, 3 de, and words for the year or the era.
_ENDINGS = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b|(?<=\d{4}) ?[гр]\.?$|[พค]\.ศ\.")
_FAR = r"(?:[2-9]999|2[12]99|[3-9]000|2500|4712|9998|1753|1899|1900|000[01])"
#: What loan systems write for no date: a far year, its number in a spreadsheet, zeros, or words.
_NO_END = re.compile(
    rf"{_FAR}([-/.]?)\d\d\1\d\d|\w{{1,9}}[-/. ]\w{{1,9}}[-/., ]+{_FAR}"
    r"|(?:2958465|401768)(?:[.,]\d+)?|[0/.:-]+|99\W99\W99(?:99)?|9{8}"
    r"|open(?:[- ]end(?:ed)?)?|(?:on[- ])?demand|perp(?:etual)?|evergreen|revolving|indefinite"
    r"|u\.?f\.?n\.?|until further notice|undated|no (?:fixed )?maturity|b\.?a\.?w\.?|unbefristet"
)
_PLACEHOLDERS = {
    dt.date(1970, 1, 1),
    dt.date(2099, 12, 31),
    dt.date(2100, 1, 1),
    dt.date(2199, 12, 31),
}
_BUDDHIST_ERA = 543
_ORDER = 'date_order = "dmy" or "mdy"'


class UnclearDate(Exception):
    """A cell has two readings. The arguments are the cause and any setting that chooses."""


@dataclass(frozen=True)
class DateStyle:
    #: Asked only when a cell needs it, as the answer may take a pass over the file.
    order: Callable[[], str]
    timezone: str | None = None
    #: How many years from now a year of two digits may be.
    ahead: int = 10
    #: Whether a day such as 9999-12-31, or a word such as `on demand`, stands for no date.
    open_ended: bool = False
    #: Whether the table has Buddhist years. Like `order`, it is asked only when a cell needs it.
    buddhist: Callable[[], bool] = bool


def _day(year: int, month: int, day: int) -> dt.date:
    if 2443 <= year <= 2743:
        year -= _BUDDHIST_ERA
    # 9999-12-31 is how databases say "no end".
    if not (1800 <= year <= 2200 or year == 9999):
        raise ValueError(year)
    return dt.date(year, month, day)


def _year(digits: str, ahead: int) -> int:
    if len(digits) == 4:
        return int(digits)
    year = 2000 + int(digits)
    return year if year <= dt.date.today().year + ahead else year - 100


def _month_end(year: int, month: int) -> dt.date:
    first = _day(year, month, 1)
    return first.replace(day=calendar.monthrange(first.year, month)[1])


def _ordered(triple: re.Match[str], order: str, ahead: int = 10) -> dt.date:
    parts = dict(zip(order, (triple[1], triple[3], triple[4]), strict=True))
    if len(parts["y"]) == 1:
        raise ValueError(triple[0])
    return _day(_year(parts["y"], ahead), int(parts["m"]), int(parts["d"]))


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    text = fold(unwrap(cell)[:80]).replace("–", "-")
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", "", text)
    # DB2 writes 2030-06-30-17.45.00.
    text = re.sub(r"^(\d{4}-\d\d-\d\d)-(\d\d)\.(\d\d)\.", r"\1 \2:\3:", text)
    time = _TIME.fullmatch(text)
    return (time["day"] if time else text), time


def _calendar_day(text: str, order: Callable[[], str], ahead: int = 10) -> dt.date:
    if m := _YEAR_FIRST.fullmatch(text) or re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)(?:\.0|t\d{6}z?|\d{6})?", text
    ):
        return _day(int(m[1]), int(m[2]), int(m[3]))
    if m := _TRIPLE.fullmatch(text):
        return _ordered(m, order(), ahead)
    # Excel's serial numbers, for 1927 to 2119. Smaller ones could as well be years or counts.
    if (m := re.fullmatch(r"([1-7]\d{4})(?:[.,]\d+)?", text)) is not None:
        return dt.date(1899, 12, 30) + dt.timedelta(days=int(m[1]))
    if m := re.fullmatch(r"q([1-4])[-/ ']*(\d{4}|\d\d)", text) or re.fullmatch(
        r"([1-4])q[-/ ']*(\d{4}|\d\d)", text
    ):
        return _month_end(_year(m[2], ahead), 3 * int(m[1]))
    if m := re.fullmatch(r"(\d{4})[-/: ]?q([1-4])", text):
        return _month_end(int(m[1]), 3 * int(m[2]))
    if m := re.fullmatch(r"(\d{4})[-/m年](\d\d)月?", text):
        return _month_end(int(m[1]), int(m[2]))
    words = _ENDINGS.sub(" ", text)
    words = " ".join(filter(None, map(squeeze, re.findall(r"\d+|\D+", words))))
    if m := re.fullmatch(r"(\d\d?) (\D{2,}) (\d{4}|\d\d)", words):
        # Under a Thai month, a short year is Buddhist.
        thai = len(m[3]) == 2 and int(m[3]) >= 43 and re.match("[ก-๛]", m[2])
        return _day(2500 + int(m[3]) if thai else _year(m[3], ahead), month_number(m[2]), int(m[1]))
    if m := re.fullmatch(r"(\D{2,}) (\d\d?) (\d{4}|\d\d)", words):
        return _day(_year(m[3], ahead), month_number(m[1]), int(m[2]))
    if m := re.fullmatch(r"(\d{4}) (\D{2,}) (\d\d?)", words):
        return _day(int(m[1]), month_number(m[2]), int(m[3]))
    # An id such as F0042 is spared the loading of every language's months.
    if m := re.fullmatch(r"(\D{2,}) ([12]\d{3})", words):
        return _month_end(int(m[2]), month_number(m[1]))
    raise ValueError(text)


def _local_day(moment: dt.datetime, cell: str, timezone: str | None) -> dt.date:
    # Midnight UTC is how databases and pandas store a bare date.
    if not moment.utcoffset() and moment.time() == dt.time():
        return moment.date()
    if timezone:
        return moment.astimezone(ZoneInfo(timezone)).date()
    if not moment.utcoffset() and moment.hour >= 11 and not (moment.minute % 30 or moment.second):
        cause = f"{quoted(cell)} is in UTC, and is midnight of the next day further east"
        raise UnclearDate(cause, 'timezone (the market\'s, such as "Asia/Kolkata", or "UTC")')
    return moment.date()


def parse_date(cell: str, style: DateStyle) -> dt.date | None:
    """None for a missing value; ValueError for anything else that is no date."""
    if is_missing(cell):
        return None
    text, time = _split(cell)
    if style.open_ended and _NO_END.fullmatch(text):
        return None
    if epoch := re.fullmatch(r"(\d{9,10})(\d{3})?", text):
        return _local_day(dt.datetime.fromtimestamp(int(epoch[1]), dt.UTC), cell, style.timezone)
    day = _calendar_day(text, style.order, style.ahead)
    if style.open_ended and (day in _PLACEHOLDERS or day.year == 9999):
        return None
    short = day.year % 100 >= 43 and not re.search(r"\d{4}", text)
    if short and (day.year < 1980 or style.buddhist()):
        year = 2500 + day.year % 100
        cause = f"{quoted(cell)} could be in {day.year} or in the Buddhist year {year}"
        raise UnclearDate(f"{cause}; save the years with four digits", None)
    if not time or not (time["utc"] or time["offset"]) or day.year == 9999:
        return day
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + 12 * (time["half"] == "pm")
    clock = f"{hour:02}:{time['minute']}:{time['second'] or '00'}{time['offset'] or 'Z'}"
    return _local_day(dt.datetime.fromisoformat(f"{day}T{clock}"), cell, style.timezone)


def has_buddhist_year(cells: Cells) -> bool:
    return bool(matches(cells.text, r"(^|\D)25[4-9]\d(\D|$)").any())


def looks_like_date(cell: str) -> bool:
    """Whether a cell is a date and not a label. A bare number counts only if like 20080915."""
    if not re.search(r"\d", cell) or re.fullmatch(r"\d{5}([.,]\d+)?|\d{9,}", cell.strip()):
        return False
    text, _ = _split(cell)
    try:
        return bool(_TRIPLE.fullmatch(text) or _calendar_day(text, lambda: "dmy"))
    except ValueError:
        return False


def stops_short(cell: str, above: list[str]) -> bool:
    """Whether a date may be the start of another: 2024-05-1, or 15/09/20 under 14/09/2024."""
    digits = [len(m[0]) if (m := re.search(r"\d+$", text)) else 0 for text in (cell, *above)]
    usual = min(filter(None, digits[1:]), default=0)
    return bool(re.fullmatch(r"\d{4}-\d\d-[1-3]", cell)) or (usual >= 4 and 0 < digits[0] < usual)


def parse_dates(
    cells: Cells, rows: np.ndarray, style: DateStyle, seen: dict[str, int], place: Place
) -> tuple[np.ndarray, np.ndarray]:
    """The days, and which cells are unreadable. `seen` remembers cells from earlier batches."""
    missing = np.iinfo(np.int64).min
    unreadable = missing + 1
    coded = pc.dictionary_encode(cells.text)
    codes, distinct = coded.indices.to_numpy(), coded.dictionary.to_pylist()
    if len(seen) > 200_000:
        seen.clear()
    for code, cell in enumerate(distinct):
        if cell in seen:
            continue
        try:
            day = parse_date(cell, style)
            seen[cell] = (day - dt.date(1970, 1, 1)).days * 86_400 if day else missing
        except ValueError:
            seen[cell] = unreadable
        except UnclearDate as doubt:
            cause, setting = doubt.args
            raise place.error(cause, int(rows[(codes == code).argmax()]), setting) from None
    seconds = np.array([seen[cell] for cell in distinct], dtype=np.int64)[codes]
    bad = seconds == unreadable
    seconds[bad] = missing
    return seconds.view("datetime64[s]"), bad


def decide_order(columns: Iterable[tuple[np.ndarray, Cells]], place: Place) -> str:
    """The one order that fits every date of the file."""
    first_rows: dict[str, int] = {}
    for rows, cells in columns:
        coded = pc.dictionary_encode(cells.text)
        _, starts = np.unique(coded.indices.to_numpy(), return_index=True)
        for cell, row in zip(coded.dictionary.to_pylist(), rows[starts].tolist(), strict=True):
            first_rows.setdefault(cell, row)
    dotted = any(re.match(r"\s*\d{4}\.\s?\d\d?\.", cell) for cell in first_rows)
    readings = {cell: found for cell in first_rows if (found := _readings(cell, dotted))}
    proof = {
        order: [cell for cell, found in readings.items() if order in found and other not in found]
        for order, other in (("dmy", "mdy"), ("mdy", "dmy"))
    }
    if proof["dmy"] and proof["mdy"]:
        day, month = proof["dmy"][0], proof["mdy"][0]
        cause = f"{quoted(day)} has the day first, but {quoted(month)} in row {first_rows[month]}"
        raise place.error(f"{cause} has the month first", first_rows[day], _ORDER)
    order = "mdy" if proof["mdy"] else "dmy"
    torn = [cell for cell, found in readings.items() if {"dmy", "mdy"} <= found.keys()]
    torn = [cell for cell in torn if readings[cell]["dmy"] != readings[cell]["mdy"]]
    # A single date that decides the order could be a typo.
    if torn and len(proof[order]) < 2:
        cause = f"{quoted(torn[0])} could have the day or the month first"
        raise place.error(cause, first_rows[torn[0]], _ORDER)
    if readings and all("ymd" in found for found in readings.values()):
        cell = next(iter(readings))
        cause = f"{quoted(cell)} could have the year first or last"
        raise place.error(cause, first_rows[cell], 'date_order = "dmy", "mdy" or "ymd"')
    if proof[order] and not torn:
        _check_not_swapped(first_rows, proof[order][0], place)
    return order


def _readings(cell: str, dotted: bool) -> dict[str, dt.date]:
    found = {}
    if triple := _TRIPLE.fullmatch(_split(cell)[0]):
        # With dots, a short year comes first only in a table whose long years do.
        short = len(triple[4]) == 2 and (dotted or triple[2] != ".")
        for order in ("dmy", "mdy", "ymd")[: 3 if short else 2]:
            try:
                found[order] = _ordered(triple, order)
            except ValueError:
                continue
    return found


def _check_not_swapped(first_rows: dict[str, int], written: str, place: Place) -> None:
    """A spreadsheet in the wrong locale turns 01/09 into 9 January, and leaves 15/09 as text."""
    converted = {c: m for c in first_rows if (m := _YEAR_FIRST.fullmatch(_split(c)[0]))}
    swappable = [cell for cell, m in converted.items() if int(m[2]) != int(m[3])]
    if len(swappable) > 1 and all(int(m[3]) <= 12 for m in converted.values()):
        cause = (
            f"dates past the 12th are text, like {quoted(written)}, and the others are not, like"
            f" {quoted(swappable[0])}: a spreadsheet may have swapped their day and month."
            " Export the file again, or vouch for it"
        )
        raise place.error(cause, first_rows[swappable[0]], _ORDER)
