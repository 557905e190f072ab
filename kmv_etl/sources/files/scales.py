"""Find the factor that converts a file's column to our units."""

import re

import pandas as pd

from kmv_etl.domain.batch import ROW
from kmv_etl.sources.files.grid import Place, quoted
from kmv_etl.sources.files.header import Request
from kmv_etl.sources.files.layout import Field, Layout
from kmv_etl.sources.files.names import plain
from kmv_etl.sources.files.units import Measure, Unit, measure, parse_unit, power_for, title_units

NUMERIC = ("number", "money", "rate")
_PER = re.compile(r"(?i)(?<![a-z])(?:per|for|je|pro)[ _]?(1[,.]?0+)(?!\d)")
#: Government yields in these stay under 20%.
_LOW_RATE_CURRENCIES = ("USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "CNY", "HKD", "SGD", "THB")


def scale_of(name: str, found: Field, layout: Layout, request: Request) -> float:
    """Take the scale from kmv.toml, else the header, unit row, title or vendor's convention."""
    column, place, row = request.dataset.column(name), layout.grid.place, layout.header.row
    if column.kind not in NUMERIC:
        return 1.0
    of = measure(column)
    if stated := request.options.scale.get(name) or request.options.scale.get(of):
        return stated
    setting = _setting(name, of)
    if of == "exchange" and (quoted_for := _quoted_for(found, layout)):
        return 1 / quoted_for
    if found.unit and found.unit.power:
        if (power := power_for(found.unit, of)) is None:
            raise place.error(f"{quoted(found.unit.text)} is no unit for {name}", row, setting)
        return _applied(power, layout, of, setting)
    if of == "shares" or "multiplier" not in request.dataset.names:
        _check_unit_column(layout, of, setting)
    titles = [
        (at, unit)
        for at, cells in layout.header.above
        for unit in title_units(" ".join(cells))
        if _concerns(unit, of)
    ]
    if titles and not (found.unit and of == "shares"):
        at, unit = titles[0]
        # "In millions" often leaves out share counts, and seldom says so in a form we could read.
        if of == "shares" or found.unit or len({unit.power for _, unit in titles}) > 1:
            cause = f"the title says {quoted(unit.text)}, which may not hold for {found.label}"
            raise place.error(cause, at or None, setting)
        return _applied(power_for(unit, of) or 0, layout, of, setting)
    if found.power is None:
        cause = f"{quoted(found.label)} comes in units or in millions, as the export was set up"
        raise place.error(cause, row, setting)
    return float(f"1e{found.power}")


def check_note(note: str, row: int, layout: Layout, request: Request) -> None:
    """Check a footnote for a unit, which comes too late to be applied but must not be ignored."""
    for unit in title_units(note):
        for name, found in layout.every_field:
            column = request.dataset.column(name)
            of = measure(column)
            if column.kind not in NUMERIC or {name, of} & request.options.scale.keys():
                continue
            if _concerns(unit, of) and scale_of(name, found, layout, request) == 1:
                cause = f"the note says {quoted(unit.text)}, which may hold for {name}"
                raise layout.grid.place.error(cause, row, _setting(name, of))


def check_fractions(rates: pd.DataFrame, place: Place) -> None:
    """Look for rates in percent: 0.3 for 0.3% would pass every check of a single row."""
    known = rates[rates["rate"].notna()]
    ceiling = known["currency"].isin(_LOW_RATE_CURRENCIES).map({True: 0.2, False: 1.0})
    high = known[known["rate"].abs() > ceiling]
    # One or two are slips, which the gate deals with row by row.
    if len(high) > max(2, len(known) / 10):
        rate = high["rate"].iloc[0]
        cause = f"the rates look like percentages: {rate:g} would be {rate:.0%} a year"
        raise place.error(cause, high[ROW].iloc[0], "scale.rate = 0.01 (or 1, if that is so)")


def _applied(power: int, layout: Layout, of: Measure, setting: str) -> float:
    if layout.grid.shown_scaled and power > 0 and of in ("money", "shares"):
        cause = (
            "the format of its cells shows them in thousands or millions, so the stated unit may "
            "be that of what is shown, and not of what is saved"
        )
        raise layout.grid.place.error(cause, layout.grid.shown_scaled, setting)
    return float(f"1e{power}")


def _quoted_for(found: Field, layout: Layout) -> int | None:
    """The 100 of `Rate per 100`, in a header or a title."""
    if per := _PER.search(found.label):
        return int(re.sub(r"\D", "", per[1]))
    for row, cells in layout.header.above:
        if (per := _PER.search(" ".join(cells))) and "multiplier" not in layout.fields:
            cause = f"the title says {quoted(per[0])}, which may hold for only some currencies"
            raise layout.grid.place.error(cause, row or None, "scale.rate (1 for plain units)")
    return None


def _check_unit_column(layout: Layout, of: Measure, setting: str) -> None:
    for index, label in enumerate(layout.header.labels):
        if plain(label) not in ("unit", "units", "scale", "multiplier", "单位"):
            continue
        for cells in layout.header.sample:
            if (unit := parse_unit(cells[index])) and _concerns(unit, of):
                cause = f"the column {quoted(label)} says {quoted(unit.text)}, and is not applied"
                raise layout.grid.place.error(cause, layout.header.row or None, setting)


def _concerns(unit: Unit, of: Measure) -> bool:
    if of in ("money", "shares"):
        return unit.power > 0
    return unit.power < 0 and of in ("rate", "spread")


def _setting(name: str, of: Measure) -> str:
    return f"scale.{of if of in ('money', 'shares') else name} (1 for plain units)"
