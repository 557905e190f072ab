"""Reads a table's numeric columns, with what only the whole table can settle.

That is its decimal mark, whether `Cr` is a credit, and whether a rate is in percent.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from itertools import islice

import numpy as np

from kmv_etl.domain.datasets import Column
from kmv_etl.sources.files import multipliers, numbers, percentages, signs
from kmv_etl.sources.files.body import Part, data_rows, parts
from kmv_etl.sources.files.grid import Cells, matches
from kmv_etl.sources.files.header import Request
from kmv_etl.sources.files.layout import Layout
from kmv_etl.sources.files.scales import NUMERIC
from kmv_etl.sources.files.units import measure


class Figures:
    def __init__(self, layout: Layout, request: Request) -> None:
        self.layout, self.request, self.place = layout, request, layout.grid.place

    @cached_property
    def _only_part(self) -> list[Part] | None:
        """A small table is kept, as it may be gone through several times."""
        if self.request.dataset.name == "prices" or self.layout.across:
            return None
        first = list(islice(parts(self.layout, self.request), 2))
        return first if len(first) < 2 else None

    def parts(self) -> Iterable[Part]:
        return self._only_part or parts(self.layout, self.request)

    def columns(self, kinds: tuple[str, ...]) -> Iterator[list[tuple[np.ndarray, Cells]]]:
        kind = {column.name: column.kind for column in self.request.dataset.columns}
        for part in self.parts():
            wanted = [cells for name, cells in part.cells.items() if kind[name] in kinds]
            yield _sound(part.rows, wanted, part.faults)

    @cached_property
    def decimal(self) -> str:
        grid, labels, ignored = self.layout.grid, self.layout.header.labels, {*self.layout.ignored}
        usual = "." if grid.delimiter == "," or grid.format in ("parquet", "frame") else None
        unread = (
            _sound(
                chunk.rows,
                [cells for at, cells in enumerate(chunk.columns) if labels[at] in ignored],
                chunk.faults,
            )
            for chunk in data_rows(self.layout, self.request)
        )
        return self.request.options.decimal or numbers.decide_mark(
            self.columns(NUMERIC), unread, self.place, usual
        )

    @cached_property
    def _is_ledger(self) -> bool:
        money = [column.name for column in self.request.dataset.columns if column.kind == "money"]
        currency = self.layout.constants.get("currency", "").upper() or None
        return signs.is_ledger(self.parts(), money, currency, self.request.options, self.place)

    @cached_property
    def in_percent(self) -> list[tuple[str, str]]:
        """The columns that hold percentages and do not say so: our name, and the header."""
        judged = (self.layout.provided - {*self.request.options.scale}) & {*percentages.COLUMNS}
        bare = defaultdict(list)
        for part in self.parts() if judged else ():
            for name in sorted(judged & part.cells.keys()):
                keep = ~matches(part.cells[name].text, "[%％A-DF-Za-df-z]")
                keep &= ~np.isin(part.rows, list(part.faults))
                if (
                    powers := multipliers.powers(part, "rate", self.request, self.place)
                ) is not None:
                    keep &= powers == 0
                cells = part.cells[name].filter(keep)
                values, _ = numbers.parse_numbers(cells, lambda: self.decimal, 1, "rate")
                gaps = self.request.options.missing.get(name, ())
                values = values[~np.isin(values, [g for g in gaps if not isinstance(g, str)])]
                bare[name, part.labels.get(name, name), part.scales[name]].append(values)
        found, row = [], self.layout.header.row
        for (name, label, scale), some in bare.items():
            if scale == 0.01:
                percentages.check_stated(name, np.concatenate(some), label, row, self.place)
            elif scale == 1 and percentages.in_percent(
                name, np.concatenate(some), label, row, self.place
            ):
                found.append((name, label))
        return found

    def scale(self, name: str, part: Part) -> float:
        unstated = (name, part.labels.get(name, name)) in self.in_percent
        return 0.01 if unstated else part.scales.get(name, 1.0)

    def read(self, column: Column, cells: Cells, part: Part) -> tuple[np.ndarray, np.ndarray]:
        """The values in our units, and which cells are unreadable."""
        name, of, options = column.name, measure(column), self.request.options
        if name == "ratio" and not cells.numeric:
            cells = numbers.spell_ratios(cells, options.ratio_order)
        if name == "exposure" and not cells.numeric:
            cells = numbers.with_accounting_zeros(cells)
        sides = signs.marks(cells) if of == "money" and name != "market_cap" else np.zeros(0)
        if ledger := sides.any() and self._is_ledger:
            cells = signs.unmarked(cells)
        scale = self.scale(name, part) if name in part.scales else 1.0
        parse = partial(numbers.parse_numbers, mark=lambda: self.decimal, of=of)
        values, bad = parse(cells, scale=scale)
        for number in options.missing.get(name, ()):
            if not isinstance(number, str):
                values[np.isclose(values, number * scale, rtol=1e-14, atol=0)] = np.nan
        takes_units = "multiplier" in self.request.dataset.names
        powers = multipliers.powers(part, of, self.request, self.place) if takes_units else None
        for power in () if powers is None else np.unique(powers[powers != 0]):
            own, factor = (powers == power) & ~np.isnan(values), float(f"1e{power}")
            if own.any():
                self._check_one_unit(column, factor, part, int(part.rows[own.argmax()]))
                values[own], _ = parse(cells.filter(own), scale=factor)
        return (signs.signed(values, sides, name) if ledger else values), bad

    def _check_one_unit(self, column: Column, factor: float, part: Part, row: int) -> None:
        name, stated = column.name, part.scales.get(column.name, 1.0)
        if stated != factor and (stated != 1 or measure(column) in self.request.options.scale):
            cause = (
                f"the row gives {part.labels.get(name, name)} a unit of {factor:g}, but its "
                f"header, title or scale says {stated:g}"
            )
            raise self.place.error(cause, row, 'columns.multiplier = "", or drop the other unit,')


def _sound(
    rows: np.ndarray, columns: list[Cells], faults: dict[int, str]
) -> list[tuple[np.ndarray, Cells]]:
    """The cells of a ragged row may have slipped, so they prove nothing."""
    sound = ~np.isin(rows, list(faults))
    return [(rows[sound], cells.filter(sound)) for cells in columns]
