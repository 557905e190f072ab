"""Units that differ from row to row: a column of them, or `100 JPY` and `kEUR` as a currency."""

import re

import numpy as np
import pyarrow.compute as pc

from kmv_etl.sources.files.body import Part
from kmv_etl.sources.files.grid import Cells, Place, quoted
from kmv_etl.sources.files.header import Request
from kmv_etl.sources.files.names import plain
from kmv_etl.sources.files.numbers import is_missing, unwrap
from kmv_etl.sources.files.units import Measure, Unit, parse_unit, power_for

#: Under these headers, SDMX among them, 2 stands for hundreds.
_EXPONENTS = ("unitmult", "exponent", "poweroften", "powercodecode")
#: These may as well head a bank's business units, or their numbers.
_VAGUE = ("unit", "units", "einheit", "单位")
_ALSO_A_CODE = re.compile(r"(?i)[mb][mn]?|\d+")
#: No rate is quoted for more than ten thousand units.
_MOST_QUOTED = 4
_WORDS = {"one": 0, "ones": 0, "tens": 1, "hundred": 2, "hundreds": 2}
_COUNTED = re.compile(r"(?i)(?:per |x ?)?(10*)(?: units?)?")
_COUNTED_CURRENCY = re.compile(r"(10*) ?([A-Z]{3})|([A-Z]{3}) ?\(?(?:per |x ?)?(10*)\)?")


def split_currency(cell: str) -> tuple[str, int]:
    """The currency of `100 JPY` or `EUR m`, and the power of ten. Any other cell is as it is."""
    if m := _COUNTED_CURRENCY.fullmatch(cell):
        return m[2] or m[3], len(m[1] or m[4]) - 1
    unit = parse_unit(cell) if len(cell) > 3 else None
    return (unit.currency, unit.power) if unit and unit.currency and unit.power > 0 else (cell, 0)


def powers(part: Part, of: Measure, request: Request, place: Place) -> np.ndarray | None:
    """Each row's power of ten for a column of that measure. None if no row has one."""
    found = None
    named = "base" if of == "exchange" else "currency"
    if of in ("money", "exchange") and named in part.cells:
        distinct, codes = _distinct(part.cells[named])
        if any(stated := [split_currency(cell)[1] for cell in distinct]):
            found = np.array(stated)[codes]
    if of in ("money", "exchange", "rate", "spread") and "multiplier" in part.cells:
        own = _column(part, of, request, place)
        found = own if found is None else np.where(own, own, found)
    if found is None or not found.any():
        return None
    # A rate for 100 yen is a hundred times that for one.
    return -found if of == "exchange" else found


def currencies(cells: Cells) -> list[str | None]:
    distinct, codes = _distinct(cells)
    named = [unit.currency if (unit := parse_unit(cell)) else None for cell in distinct]
    return [named[code] for code in codes]


def _column(part: Part, of: Measure, request: Request, place: Place) -> np.ndarray:
    label = part.labels["multiplier"]
    vague = plain(label) in _VAGUE
    distinct, codes = _distinct(part.cells["multiplier"])
    units = [_unit(cell, label, vague and of != "exchange") for cell in distinct]
    stated = np.array([(_power(unit, of) if unit else 0) for unit in units])[codes]
    unknown = np.array([unit is None for unit in units])[codes]
    unknown &= ~np.isin(part.rows, list(part.faults))
    if unknown.any() and (stated.any() or not vague):
        at = int(unknown.argmax())
        cause = f"{quoted(distinct[codes[at]])} under {quoted(label)} is no unit that is known"
        raise place.error(cause, int(part.rows[at]), 'columns.multiplier = "" to leave it unread,')
    if odd := _odd(units, of, request, vague):
        cause = f"{quoted(odd.text)} under {quoted(label)} may be no unit of these figures"
        setting = f'columns.multiplier = "" to leave it unread, or "{label}" if it is one,'
        raise place.error(cause, int(part.rows[(codes == units.index(odd)).argmax()]), setting)
    return stated


def _odd(units: list[Unit | None], of: Measure, request: Request, vague: bool) -> Unit | None:
    """`MM` is also the middle market, a limit may be in `%` of capital, and 1,000,000 a deal."""
    stated = [unit for unit in units if unit and unit.power]
    if "multiplier" in request.options.columns or not stated:
        return None
    if of == "exchange":
        return next((unit for unit in stated if unit.power > _MOST_QUOTED), None)
    if of != "money" or request.dataset.name == "statements":
        return None
    if vague and all(_ALSO_A_CODE.fullmatch(unit.text) for unit in stated):
        return stated[0]
    return next((unit for unit in stated if unit.power < 0), None)


def _power(unit: Unit, of: Measure) -> int:
    return (power_for(unit, of) or 0) if unit.power > 0 or of in ("rate", "spread") else 0


def _unit(cell: str, label: str, thousands_only: bool) -> Unit | None:
    if is_missing(cell):
        return Unit(0, cell)
    if plain(label) in _EXPONENTS and re.fullmatch(r"\d\d?", cell):
        return Unit(int(cell), cell)
    digits = re.sub(r"[,.'\s](?=000)", "", re.sub(r"[.,]00?$", "", cell))
    if counted := _COUNTED.fullmatch(digits):
        power = len(counted[1]) - 1
        return None if thousands_only and power % 3 else Unit(power, cell)
    if (power := _WORDS.get(cell.casefold(), split_currency(cell)[1] or -1)) >= 0:
        return Unit(power, cell)
    return parse_unit(cell)


def _distinct(cells: Cells) -> tuple[list[str], np.ndarray]:
    coded = pc.dictionary_encode(cells.text)
    return [unwrap(cell) for cell in coded.dictionary.to_pylist()], coded.indices.to_numpy()
