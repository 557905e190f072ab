"""Parse numbers as people write them. Scaling is decimal, so 3.22% is exactly 0.0322."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kmv_etl.sources.files.grid import Cells, Place, mask, matches, quoted
from kmv_etl.sources.files.units import CURRENCIES, Measure, parse_unit, power_for

_MISSING = re.compile(
    r"|[-–—.]+|n\.?/?a\.?|n\.?m\.?|nan|nat|null|none|nd|<na>|\\n|#n/a.*|#nv|\$\$er:.*"
    # What registries and statistical offices print for a figure that is not given.
    r"|n[./] ?[acdsv]\.?|ns|k\. ?a\.?|s\.o\.|[:…]|not (available|applicable|reported|disclosed)",
    re.IGNORECASE,
)
_SYMBOL = rf"(?:[A-Z]{{0,2}}\$|[€£¥₹฿]|Rs\.?|(?i:{CURRENCIES}))"
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?{_SYMBOL}? ?(?P<inner>[-+]?)(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)"
    r"(?P<exponent>[eE][-+]?[0-9]{1,3})? ?(?P<unit>[^-0-9]*)(?P<after>-?)"
)
_GROUPS = r"[1-9]\d{0,2}(?:G\d{3})+|[1-9]\d?(?:G\d\d)+G\d{3}"
_FOR = re.compile(r"(\d{1,9}(?:\.\d+)?)[- ]for[- ]([1-9]\d*(?:\.\d+)?)")
_BARE = r"^[-+(\s$€£]*[\d.,]+[)%\s]*$"
#: What may stand before or after a number. A point there ends a word, as in `Dr.`.
_AROUND = r"(?:[A-Za-z]{2}\.|[^\d.,])*"
_AMBIGUOUS = rf"^{_AROUND}[1-9]\d{{0,2}}[.,]\d{{3}}{_AROUND}$"


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def unwrap(cell: str) -> str:
    """Strip padding, invisible marks, and the quoting that stops Excel from converting a cell."""
    cell = re.sub("[\u200b\u200e\u200f\ufeff]", "", cell).strip()
    wrapped = re.fullmatch(r"""="(.*)"|'([\d.,/-]+)""", cell)
    return (wrapped[1] or wrapped[2] or "") if wrapped else cell


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _decisive_pattern(mark: str) -> str:
    """Matches the numbers that make sense with this decimal mark only."""
    point, group = re.escape(mark), re.escape(_other(mark))
    grouped = _GROUPS.replace("G", f"[{group}' \u00a0\u202f’]")
    shapes = (
        rf"\d*{point}(\d\d?|\d{{4,}})",
        rf"(0?|\d{{4,}}){point}\d{{3}}",
        rf"({grouped}){point}\d+",
        rf"(\d+|{grouped}){point}[-–—]",
        rf"[1-9]\d{{0,2}}({group}\d\d\d?)+{group}\d{{3}}",
    )
    return rf"^{_AROUND}({'|'.join(shapes)}){_AROUND}$|^\s*-?\d{point}\d+[eE][-+]?\d+\s*$"


Columns = Iterable[list[tuple[np.ndarray, Cells]]]


def decide_mark(parts: Columns, unread: Columns, place: Place, usual: str | None) -> str:
    """Decide the file's decimal mark, from the first numbers that can be read only one way.

    The `unread` columns are looked at only if the others leave a doubt.
    """
    doubt: dict[str, tuple[int, str]] = {}
    for columns in parts:
        counts, examples = _proofs(columns, doubt)
        mark = max(counts, key=counts.__getitem__)
        # A few cells in the other style are typing slips, and are unreadable one by one.
        if counts[_other(mark)] * 5 > counts[mark]:
            (row, cell), (other_row, other) = examples[","], examples["."]
            cause = f"{quoted(cell)} has a decimal comma, but {quoted(other)} in row {other_row}"
            raise place.error(f"{cause} has a decimal point", row, 'decimal = "." or ","')
        if counts[mark]:
            return mark
    for columns in unread if doubt else ():
        # Words may stand around anything, such as the number of a note.
        bare = [(rows, cells, matches(cells.text, _BARE)) for rows, cells in columns]
        _, examples = _proofs([(rows[keep], cells.filter(keep)) for rows, cells, keep in bare], {})
        if len(examples) == 1:
            return next(iter(examples))
        if examples:
            break
    for mark, (row, cell) in doubt.items():
        if mark != usual:
            cause = f"the {mark!r} in {quoted(cell)} could mark decimals or thousands"
            raise place.error(cause, row, 'decimal = "." or ","')
    return "."


def _proofs(
    columns: list[tuple[np.ndarray, Cells]], doubt: dict[str, tuple[int, str]]
) -> tuple[dict[str, int], dict[str, tuple[int, str]]]:
    """For each mark, how many cells prove it and the first. Ambiguous ones are added to `doubt`."""
    counts = {".": 0, ",": 0}
    examples: dict[str, tuple[int, str]] = {}
    for rows, cells in columns:
        if cells.numeric:
            continue
        written = True if cells.stored is None else ~cells.stored
        for mark in counts:
            marked = mask(pc.match_substring(cells.values, mark)) & written
            if not marked.any():
                continue
            text, lines = cells.values.filter(marked), rows[marked]
            if (unsure := matches(text, _AMBIGUOUS)).any():
                doubt.setdefault(mark, _first(unsure, lines, text))
            for meant in counts:
                if (proof := matches(text, _decisive_pattern(meant))).any():
                    counts[meant] += int(proof.sum())
                    examples.setdefault(meant, _first(proof, lines, text))
    return counts, examples


def _first(flags: np.ndarray, rows: np.ndarray, text: pa.Array) -> tuple[int, str]:
    at = int(flags.argmax())
    return int(rows[at]), text[at].as_py()


def parse_number(cell: str, mark: str, scale: float, of: Measure) -> float:
    """NaN for a missing value; ValueError for anything else that is no number."""
    cell = unicodedata.normalize("NFKC", unwrap(cell)).replace("−", "-").replace("’", "'")
    if is_missing(cell) or re.fullmatch(rf"{_SYMBOL} *-", cell):
        return math.nan
    if of == "money" and cell.casefold() == "nil":
        return 0.0
    if of == "count" and (split := _FOR.fullmatch(cell.lower())):
        return float(split[1]) / float(split[2])
    # In German and Swiss use, 500,- has no cents.
    cell = re.sub(r"(?<=\d[.,])[-–—]{1,2}(?!\d)", "00", cell)
    bracketed = re.fullmatch(r"([^\d(]*)\(([^()]+)\)([^\d)]*)", cell)
    match = _NUMBER.fullmatch("".join(bracketed.groups()) if bracketed else cell.replace("–", "-"))
    if not match:
        raise ValueError(cell)
    signs = match["sign"] + match["inner"] + match["after"] + ("-" if bracketed else "")
    whole, _, fraction = match["digits"].partition(mark)
    grouped = _GROUPS.replace("G", f"[{_other(mark)}' ]")
    if len(signs) > 1 or not re.fullmatch(rf"(\d*|{grouped})\|\d*", f"{whole}|{fraction}"):
        raise ValueError(cell)
    factor = Decimal(repr(scale))
    if match["unit"].strip():
        unit = parse_unit(match["unit"])
        # A letter after a price is more often a footnote or a bid than a billion.
        power = power_for(unit, of) if unit and not (of == "price" and unit.power) else None
        if unit is None or power is None:
            raise ValueError(cell)
        if unit.power:
            factor = Decimal(10) ** power
    digits = re.sub(r"\D", "", whole)
    value = float(Decimal(f"{signs}{digits}.{fraction}{match['exponent'] or ''}") * factor)
    if math.isinf(value):
        raise ValueError(cell)
    return value


def with_accounting_zeros(cells: Cells) -> Cells:
    """A spreadsheet's accounting format saves 0 as a dash, with padding or a currency."""
    dash = rf"^\s*(?:{_SYMBOL}\s*-\s*|-\s*{_SYMBOL}\s*|-\s+)$"
    return Cells(pc.replace_substring_regex(cells.values, dash, "0"), cells.stored)


def spell_ratios(cells: Cells, order: str | None) -> Cells:
    """Write `2:1` and `2/1` as `2-for-1` or `1-for-2`, if kmv.toml says which is meant."""
    if order is None:
        return cells
    spelt = r"\1-for-\2" if order == "new:old" else r"\2-for-\1"
    text = pc.replace_substring_regex(cells.values, r"^\s*([\d.]+) ?[:/] ?([\d.]+)\s*$", spelt)
    return Cells(text, cells.stored)


def continuations(
    cell: str, mark: str, scale: float, of: Measure
) -> tuple[float, float] | tuple[None, None]:
    """If the number had gone on: the most that decimals could make of it, and the least factor."""
    if not re.search(r"[\d.,]$", cell):
        return None, None
    # After a decimal mark, only an exponent or a unit such as `bn` can change the size.
    whole = mark not in cell or bool(re.search("[eE]", cell))
    try:
        most = cell if re.search("[eE]", cell) else cell + mark * whole + "999"
        return abs(parse_number(most, mark, scale, of)), 10 if whole else 1000
    except ValueError:
        return None, None


def parse_numbers(
    cells: Cells, mark: Callable[[], str], scale: float, of: Measure
) -> tuple[np.ndarray, np.ndarray]:
    """The values, and which cells are unreadable. `mark` is asked only if it matters."""
    if cells.numeric and scale == 1:
        values = _floats(cells.values.cast(pa.float64(), safe=False))
        bad = np.isinf(values)
        return np.where(bad, np.nan, values), bad
    if cells.numeric:
        return _parse(cells.text, ".", scale, of)
    if cells.stored is None:
        marked = pc.any(pc.match_substring_regex(cells.values, "[.,．，]")).as_py()
        return _parse(cells.values, mark() if marked else ".", scale, of)
    values, bad = np.full(len(cells.values), np.nan), np.full(len(cells.values), False)
    stored, written = cells.stored, ~cells.stored
    values[stored], bad[stored] = _parse(cells.values.filter(stored), ".", scale, of)
    values[written], bad[written] = parse_numbers(
        Cells(cells.values.filter(written)), mark, scale, of
    )
    return values, bad


def _floats(array: pa.Array) -> np.ndarray:
    return array.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)


def _parse(text: pa.Array, mark: str, scale: float, of: Measure) -> tuple[np.ndarray, np.ndarray]:
    values, rest = _plain(text, mark, scale)
    if rest.any():
        coded = pc.dictionary_encode(text.filter(rest))
        parsed = np.full(len(coded.dictionary), np.inf)
        for index, cell in enumerate(coded.dictionary.to_pylist()):
            with suppress(ValueError):
                parsed[index] = parse_number(cell, mark, scale, of)
        values[rest] = parsed[coded.indices.to_numpy()]
    bad = np.isinf(values)
    values[bad] = np.nan
    return values, bad


def _plain(text: pa.Array, mark: str, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """What Arrow can convert at once, and which cells are left over."""
    filled = mask(pc.not_equal(text, ""))
    if mark == "." and scale == 1:
        with suppress(pa.ArrowInvalid):
            values = _floats(text if filled.all() else pc.if_else(filled, text, None))
            return values, np.isnan(values) & filled
    group = _other(mark)
    simple = matches(text, rf"^-?(\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d+)?$")
    digits = pc.replace_substring(pc.replace_substring(text.filter(simple), group, ""), mark, ".")
    power = round(math.log10(scale))
    values = np.full(len(text), np.nan)
    if scale == float(f"1e{power}"):
        values[simple] = _floats(pc.binary_join_element_wise(digits, f"e{power}", ""))
    else:
        with np.errstate(over="ignore"):
            values[simple] = _floats(digits) * scale
    return values, filled & ~simple
