"""Turns the cells of one table into typed rows."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from kmv_etl.domain.batch import HINT, OPEN_CELL, REVISION, ROW, UNREADABLE, Batch, OpenCell
from kmv_etl.domain.datasets import DTYPES, Column
from kmv_etl.sources.files import codes, dates, limits, names, numbers, qualifiers
from kmv_etl.sources.files.body import Part, parts
from kmv_etl.sources.files.grid import Cells, mask, quoted, texts
from kmv_etl.sources.files.header import Request
from kmv_etl.sources.files.layout import Layout
from kmv_etl.sources.files.scales import NUMERIC, check_fractions
from kmv_etl.sources.files.statement_warnings import screen
from kmv_etl.sources.files.units import measure

_GAP = re.compile(r"[-–—]+|[nN]/[aA]|#N/A.*|NULL|null|nan|NaN|None|<NA>|\\N")
#: Daily bars have a split on every row, and this ratio on days without one.
_NO_SPLIT = {"stocksplits": 0.0, "splitfactor": 1.0}
#: CRSP negates a price that is the mean of bid and ask.
_SIGNED_PRICES = ("prc",)
_EITHER_WAY = (
    ". Markets write 2:1 both ways round, so write 2-for-1, "
    'or set ratio_order = "new:old" or "old:new"'
)


class Converter:
    """Holds what must be the same for all batches: decimal mark, date order, findings made."""

    def __init__(self, layout: Layout, request: Request) -> None:
        self.layout, self.request, self.place = layout, request, layout.grid.place
        self._style = dates.DateStyle(lambda: self.date_order, request.options.timezone)
        self._days: dict[str, int] = {}
        self._rows_by_firm = Counter[str]()
        self._restored: set[str] = set()
        self._findings = list(layout.findings)
        if layout.grid.encoding_guessed:
            detail = f"read as {layout.grid.encoding}; set encoding to confirm or correct that"
            self._findings.append(self.place.finding("encoding_guessed", "flagged", detail))

    @cached_property
    def decimal(self) -> str:
        grid = self.layout.grid
        usual = "." if grid.delimiter == "," or grid.format in ("parquet", "frame") else None
        return self.request.options.decimal or numbers.decide_mark(
            self._columns(NUMERIC), self.place, usual
        )

    @cached_property
    def date_order(self) -> str:
        every = (column for columns in self._columns(("date",)) for column in columns)
        return self.request.options.date_order or dates.decide_order(every, self.place)

    def decided(self, choice: str) -> str | None:
        """`decimal` or `date_order`, if any cell so far has depended on it."""
        return vars(self).get(choice)

    def batches(self) -> Iterator[Batch]:
        for part in parts(self.layout, self.request):
            rows = self._rows(part)
            self._findings += screen(rows, part.scales, self.layout, self.request)
            unscaled = part.scales.get("rate") == 1 and "rate" not in self.request.options.scale
            if unscaled and self.request.dataset.name == "rates":
                check_fractions(rows, self.place)
            if self.request.dataset.per_firm and "firm_id" in rows:
                self._count_by_firm(rows["firm_id"])
            if len(rows):
                findings, self._findings = tuple(self._findings), []
                yield Batch(self.request.dataset.name, self.place.source, rows, findings)

    def _count_by_firm(self, firm_ids: pd.Series) -> None:
        self._rows_by_firm.update(firm_ids.value_counts().to_dict())
        for firm, count in self._rows_by_firm.most_common(1):
            if count > limits.FIRM_ROWS:
                cause = f"{quoted(firm)} has more rows than the limit of {limits.FIRM_ROWS:,}"
                raise self.place.error(f"{cause}; give one row for each day")

    def _columns(self, kinds: tuple[str, ...]) -> Iterator[list[tuple[np.ndarray, Cells]]]:
        kind = {column.name: column.kind for column in self.request.dataset.columns}
        for part in parts(self.layout, self.request):
            # The cells of a ragged row may have slipped, so they prove nothing.
            sound = ~np.isin(part.rows, list(part.faults))
            wanted = [cells for name, cells in part.cells.items() if kind[name] in kinds]
            yield [(part.rows[sound], cells.filter(sound)) for cells in wanted]

    def _rows(self, part: Part) -> pd.DataFrame:
        count = len(part.rows)
        ragged = np.isin(part.rows, list(part.faults))
        causes = {int(at): part.faults[part.rows[at]] for at in np.flatnonzero(ragged)}
        columns: dict[str, Any] = {}
        for column in self.request.dataset.columns:
            name = column.name
            if name in self.layout.constants:
                columns[name] = self._constant(column).take(np.zeros(count, dtype=np.intp))
            elif name in part.cells:
                values, bad = self._values(column, part, ragged)
                columns[name] = values
                label, wanted = part.labels.get(name, name), _wanted(column)
                shown = Cells(part.cells[name].values.filter(bad & ~ragged)).text.to_pylist()
                for at, cell in zip(np.flatnonzero(bad & ~ragged).tolist(), shown, strict=True):
                    cause = f"{label}: {quoted(cell)} is not {wanted}"
                    if name == "ratio" and re.search(r"\d ?[:/] ?\d", cell):
                        cause += _EITHER_WAY
                    causes[at] = f"{causes[at]}; {cause}" if at in causes else cause
        slots = np.full(count, -1)
        slots[list(causes)] = np.arange(len(causes))
        unreadable = _strings(texts(list(causes.values())).take(pa.array(slots, mask=slots < 0)))
        frame = pd.DataFrame({ROW: part.rows, UNREADABLE: unreadable, **columns}, copy=False)
        if part.revision:
            frame[REVISION] = pd.to_numeric(part.revision.text.to_pandas(), errors="coerce") * 1.0
        if (hints := qualifiers.hints(frame, part.unread, self.request.dataset)) is not None:
            frame[HINT] = hints
        if part.open_cell:
            at, name = part.open_cell
            described = json.dumps(asdict(self._open_cell(part, at, name)))
            frame[OPEN_CELL] = pd.Series({at: described}, dtype="str")
        return self._facts(frame)

    def _open_cell(self, part: Part, at: int, name: str) -> OpenCell:
        column = self.request.dataset.column(name)
        text = part.cells[name].text[at].as_py().strip()[:60]
        if column.kind == "date":
            above = [cells[-1] for cells in self.layout.header.sample if cells[-1] != text]
            return OpenCell(name, text, short=dates.stops_short(text, above))
        if column.kind in NUMERIC:
            mark = self.decimal if re.search("[.,]", text) else "."
            scale = part.scales.get(name, 1.0)
            return OpenCell(name, text, *numbers.continuations(text, mark, scale, measure(column)))
        return OpenCell(name, text)

    def _facts(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Drop the filler rows that a layout has only to keep its shape."""
        void = np.full(len(frame), False)
        key, first = self.layout.groups[0] if self.layout.groups else ("", {})
        if figures := [name for name in first if name != self.request.dataset.dated_by]:
            void |= frame[figures].isna().all(axis=1).to_numpy()
        # A wide table's column is headed by a firm, even if its code is PRC.
        found = {name: field for name, field in first.items() if field.label != key}
        label = {name: names.plain(f.label) for name, f in (found | self.layout.fields).items()}
        if label.get("ratio") in _NO_SPLIT:
            void |= (frame["ratio"] == _NO_SPLIT[label["ratio"]]).to_numpy()
        if label.get("close") in _SIGNED_PRICES and (quotes := int((frame["close"] < 0).sum())):
            frame["close"] = frame["close"].abs()
            detail = f"{quotes} negative PRC values were read as CRSP's bid-ask midpoints"
            self._findings.append(self.place.finding("bid_ask_midpoint", "adjusted", detail))
        void &= frame[UNREADABLE].isna().to_numpy()
        return frame[~void].reset_index(drop=True) if void.any() else frame

    def _constant(self, column: Column) -> Any:
        text = self.layout.constants[column.name]
        cells = Cells(texts([text]), np.array([True]))
        part = Part(np.array([self.layout.header.row]), {column.name: cells}, {}, {}, {})
        values, bad = self._values(column, part, np.array([False]))
        if bad[0]:
            cause = f"the constant {quoted(text)} is not {_wanted(column)}"
            raise self.place.error(cause, setting=f"constants.{column.name}")
        return values

    def _values(self, column: Column, part: Part, ragged: np.ndarray) -> tuple[Any, np.ndarray]:
        cells = part.cells[column.name]
        absent = self.request.options.missing.get(column.name, ())
        if absent:
            words = texts([w if isinstance(w, str) else str(w).removesuffix(".0") for w in absent])
            void = mask(pc.is_in(pc.utf8_trim_whitespace(cells.text), words))
        else:
            void = np.full(len(ragged), False)
        if column.kind in NUMERIC:
            void = void | ragged
        if void.any():
            blank = None if cells.numeric else ""
            cells = Cells(pc.if_else(void, blank, cells.values), cells.stored)
        if column.kind == "date":
            return dates.parse_dates(cells, part.rows, self._style, self._days, self.place)
        if column.kind in NUMERIC:
            scale, of = part.scales.get(column.name, 1.0), measure(column)
            if column.name == "ratio" and not cells.numeric:
                cells = numbers.spell_ratios(cells, self.request.options.ratio_order)
            values, bad = numbers.parse_numbers(cells, lambda: self.decimal, scale, of)
            for number in absent:
                if not isinstance(number, str):
                    values[np.isclose(values, number * scale, rtol=1e-14, atol=0)] = np.nan
            return values, bad
        if column.kind == "flag":
            header = part.labels.get(column.name, "")
            parse = codes.flag_parser(column.name, header)
            flags, bad = _each_distinct(cells, parse, pa.bool_())
            return pd.array(flags.to_pylist(), dtype=DTYPES["flag"]), bad
        text, bad = _each_distinct(cells, lambda cell: self._text(column, cell), pa.string())
        return _strings(text), bad

    def _text(self, column: Column, cell: str) -> str | None:
        name, cell = column.name, codes.tidy_text(cell)
        if cell.startswith(("=formula with", "#REF!", "#NAME?", "#VALUE!")):
            raise ValueError(cell)
        # NA is a bank, Namibia and North America, so only an unmistakable gap counts as one.
        if (not cell or _GAP.fullmatch(cell)) and cell not in self.request.firms.codes:
            return None
        if name in ("currency", "base", "quote"):
            return codes.parse_currency(cell)
        if name == "tenor":
            return codes.parse_tenor(cell)
        return self._firm(cell) if name == "firm_id" else cell

    def _firm(self, code: str) -> str:
        found = self.request.firms.candidates(code)
        if len(found) > 1:
            raise ValueError(code)
        if found and found[0] != code and code not in self._restored:
            self._restored.add(code)
            detail = f"{quoted(code)} was read as the firm {quoted(found[0])}"
            self._findings.append(self.place.finding("leading_zeros", "adjusted", detail, found[0]))
        return found[0] if found else code


def _wanted(column: Column) -> str:
    if column.kind == "text":
        special = {"tenor": "a tenor such as 3M or 1Y", "firm_id": "the code of just one firm"}
        return special.get(column.name, "a value")
    return {"date": "a date", "flag": "true or false"}.get(column.kind, "a number")


def _strings(array: pa.Array) -> Any:
    return pd.array(array, dtype=DTYPES["text"])


def _each_distinct(
    cells: Cells, parse: Callable[[str], Any], kind: pa.DataType
) -> tuple[pa.Array, np.ndarray]:
    coded = pc.dictionary_encode(cells.values, null_encoding="encode")
    distinct = [None if v is None else str(v) for v in coded.dictionary.to_pylist()]
    parsed, bad = [], np.full(len(distinct), False)
    for index, cell in enumerate(distinct):
        if cells.numeric and cell:
            cell = "" if cell == "nan" else cell.removesuffix(".0")
        try:
            parsed.append(parse(numbers.unwrap(cell or "")))
        except ValueError:
            parsed.append(None)
            bad[index] = True
    return pa.array(parsed, kind).take(coded.indices), bad[coded.indices.to_numpy()]
