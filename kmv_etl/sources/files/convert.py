"""Turns the cells of one table into typed rows."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from kmv_etl.domain.batch import HINT, OPEN_CELL, REVISION, ROW, UNREADABLE, Batch, OpenCell
from kmv_etl.domain.datasets import DTYPES, Column
from kmv_etl.domain.ratings import agency
from kmv_etl.sources.files import (
    codes,
    currencies,
    dates,
    extras,
    limits,
    multipliers,
    names,
    numbers,
    qualifiers,
    signs,
)
from kmv_etl.sources.files.body import Part
from kmv_etl.sources.files.figures import Figures
from kmv_etl.sources.files.grid import Cells, mask, quoted, texts
from kmv_etl.sources.files.header import Request
from kmv_etl.sources.files.layout import Layout
from kmv_etl.sources.files.scales import NUMERIC, check_fractions
from kmv_etl.sources.files.statement_warnings import screen
from kmv_etl.sources.files.titles import IN_ONE_CURRENCY
from kmv_etl.sources.files.totals import Totals
from kmv_etl.sources.files.units import measure

_GAP = re.compile(r"[-–—]+|[nN]/[aA]|n\.[as]\.|#N/A.*|NULL|null|nan|NaN|None|<NA>|\\N")
#: Daily bars have a split on every row, and this ratio on days without one.
_NO_SPLIT = {"stocksplits": 0.0, "splitfactor": 1.0}
#: CRSP negates a price that is the mean of bid and ask.
_SIGNED_PRICES = ("prc",)
#: A loan stays in the book, and a statement is scored, without these.
_DISPENSABLE = ("interest_rate", "days_past_due", "commitment", "months", *extras.FOR_TOTALS)
#: How a loan's dates differ from others: a maturity of 45 is in 2045, and there may be none.
_LOAN_DATES = {"maturity": 79, "originated_on": 10}
_FIRM_CODES = ("firm_id", "guarantor_id")
_PARSERS: dict[str, Callable[[str], str]] = {
    **dict.fromkeys(("currency", "base", "quote"), codes.parse_currency),
    "tenor": codes.parse_tenor,
    "scope": codes.parse_scope,
    "dr_cr": signs.parse_side,
    "source": lambda cell: agency(cell) or cell,
}
_EITHER_WAY = (
    ". Markets write 2:1 both ways round, so write 2-for-1, "
    'or set ratio_order = "new:old" or "old:new"'
)


class Converter:
    """Holds what must be the same for all batches: the figures' form, date order, findings made."""

    def __init__(self, layout: Layout, request: Request) -> None:
        self.layout, self.request, self.place = layout, request, layout.grid.place
        self._style = dates.DateStyle(
            lambda: self.date_order, request.options.timezone, buddhist=lambda: self._buddhist
        )
        self.figures = Figures(layout, request)
        self._days: dict[str, dict[str, int]] = defaultdict(dict)
        self._negative: list[int] = []
        self._positive = 0
        self._totals = Totals(request.firms.codes)
        self._rows_by_firm = Counter[str]()
        self._restored: set[str] = set()
        self._findings = list(layout.findings)
        if layout.grid.encoding_guessed:
            detail = f"read as {layout.grid.encoding}; set encoding to confirm or correct that"
            self._findings.append(self.place.finding("encoding_guessed", "flagged", detail))

    @cached_property
    def date_order(self) -> str:
        every = (column for columns in self.figures.columns(("date",)) for column in columns)
        return self.request.options.date_order or dates.decide_order(every, self.place)

    @cached_property
    def _buddhist(self) -> bool:
        every = (cells for columns in self.figures.columns(("date",)) for _, cells in columns)
        return any(map(dates.has_buddhist_year, every))

    def decided(self, choice: str) -> str | None:
        """`decimal` or `date_order`, if any cell so far has depended on it."""
        return (vars(self) | vars(self.figures)).get(choice)

    def batches(self) -> Iterator[Batch]:
        for name, label in self.figures.in_percent:
            detail = (
                f"{quoted(label)} was read as percentages; set scale.{name} = 0.01 to confirm that"
            )
            self._findings.append(self.place.finding("read_as_percent", "adjusted", detail))
        for part in self.figures.parts():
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
        if self._negative and not self.request.options.loan_sign:
            signs.check_convention(
                len(self._negative), self._positive, self._negative[0], self.place
            )

    def _count_by_firm(self, firm_ids: pd.Series) -> None:
        self._rows_by_firm.update(firm_ids.value_counts().to_dict())
        for firm, count in self._rows_by_firm.most_common(1):
            if count > limits.FIRM_ROWS:
                cause = f"{quoted(firm)} has more rows than the limit of {limits.FIRM_ROWS:,}"
                raise self.place.error(f"{cause}; give one row for each day")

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
                    if name in _DISPENSABLE:
                        self._left_empty(cause, part.rows[at], int((bad & ~ragged).sum()))
                        break
                    causes[at] = f"{causes[at]}; {cause}" if at in causes else cause
        slots = np.full(count, -1)
        slots[list(causes)] = np.arange(len(causes))
        unreadable = _strings(texts(list(causes.values())).take(pa.array(slots, mask=slots < 0)))
        frame = pd.DataFrame({ROW: part.rows, UNREADABLE: unreadable, **columns}, copy=False)
        self._join_cells(frame, part)
        totals = self._totals.found(frame) if "dr_cr" in self.request.dataset.names else None
        if part.revision:
            frame[REVISION] = pd.to_numeric(part.revision.text.to_pandas(), errors="coerce") * 1.0
        if (hints := qualifiers.hints(frame, part.unread, self.request.dataset)) is not None:
            frame[HINT] = hints
        if part.open_cell:
            at, name = part.open_cell
            described = json.dumps(asdict(self._open_cell(part, at, name)))
            frame[OPEN_CELL] = pd.Series({at: described}, dtype="str")
        return self._facts(frame if totals is None else frame[~totals].reset_index(drop=True))

    def _left_empty(self, cause: str, row: int, count: int) -> None:
        others = f", as were {count - 1:,} more" if count > 1 else ""
        detail = f"row {row}, {cause}; it was left empty{others}"
        self._findings.append(self.place.finding("cell_unreadable", "adjusted", detail))

    def _join_cells(self, frame: pd.DataFrame, part: Part) -> None:
        """Apply what one cell of a row says about another."""
        dataset, options = self.request.dataset, self.request.options
        if "dr_cr" in dataset.names:
            if "dr_cr" in frame:
                sides = frame["dr_cr"].map({"debit": 1, "credit": -1}).fillna(0).to_numpy()
                frame["exposure"] = signs.signed(frame["exposure"].to_numpy(), sides, "exposure")
            if options.loan_sign == "-":
                frame["exposure"] *= -1
            self._negative += frame[ROW][frame["exposure"] < 0].tolist()
            self._positive += int((frame["exposure"] > 0).sum())
        if dataset.name == "limits":
            of_firms = frame["name"][frame["scope"].isin(["firm", "group"])].dropna()
            clear = (c for c in of_firms.unique() if len(self.request.firms.candidates(c)) == 1)
            frame.loc[of_firms.index, "name"] = of_firms.replace({c: self._firm(c) for c in clear})
        if dataset.name in IN_ONE_CURRENCY and "currency" not in options.columns:
            self._take_currency(frame, part)
        if "currency" not in options.constants and options.columns.get("currency") != "":
            currencies.take_from_amounts(frame, part, dataset, self.place)

    def _take_currency(self, frame: pd.DataFrame, part: Part) -> None:
        if "currency" not in frame and "multiplier" in part.cells:
            if any(stated := multipliers.currencies(part.cells["multiplier"])):
                frame["currency"] = pd.array(stated, dtype="str")
            return
        # A tape may give each loan's own currency beside an amount that is converted already.
        amount = self.layout.fields.get("exposure") or self.layout.fields.get("amount")
        if amount and amount.unit and (code := amount.unit.currency) and "currency" in part.cells:
            other = frame[frame["currency"].fillna(code) != code]
            if len(other):
                label, first = part.labels["currency"], other["currency"].iloc[0]
                cause = f"{quoted(amount.label)} is in {code}, but {quoted(label)} says {first}"
                setting = (
                    f'columns.currency = "" and constants.currency = "{code}" if the amounts are '
                    f'converted, or else columns.currency = "{label}",'
                )
                raise self.place.error(cause, other[ROW].iloc[0], setting)

    def _open_cell(self, part: Part, at: int, name: str) -> OpenCell:
        column = self.request.dataset.column(name)
        text = part.cells[name].text[at].as_py().strip()[:60]
        if column.kind == "date":
            above = [cells[-1] for cells in self.layout.header.sample if cells[-1] != text]
            return OpenCell(name, text, short=dates.stops_short(text, above))
        if column.kind in NUMERIC:
            mark = self.figures.decimal if re.search("[.,]", text) else "."
            scale = self.figures.scale(name, part)
            return OpenCell(name, text, *numbers.continuations(text, mark, scale, measure(column)))
        return OpenCell(name, text)

    def _facts(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Drop the filler rows that a layout has only to keep its shape."""
        void = np.full(len(frame), False)
        key, first = self.layout.groups[0] if self.layout.groups else ("", {})
        figures = [name for name in first if name != self.request.dataset.dated_by]
        if self.layout.across == "source":
            figures = [name for name in ("rating", "pd") if name in frame]
        if figures:
            void |= frame[figures].isna().all(axis=1).to_numpy()
        # A wide table's column is headed by a firm, even if its code is PRC.
        found = {name: field for name, field in first.items() if field.label != key}
        label = {name: names.plain(f.label) for name, f in (found | self.layout.fields).items()}
        if label.get("ratio") in _NO_SPLIT:
            void |= (frame["ratio"] == _NO_SPLIT[label["ratio"]]).to_numpy()
        # British accounts print creditors in brackets, as they are taken off the assets.
        for name in [name for name in label if label[name].startswith("creditors")]:
            frame[name] = frame[name].abs() if name.endswith("liabilities") else frame[name]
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
            style, seen = self._style, self._days[column.name]
            if column.name in _LOAN_DATES:
                style = replace(style, ahead=_LOAN_DATES[column.name], open_ended=True)
            return dates.parse_dates(cells, part.rows, style, seen, self.place)
        if column.kind in NUMERIC:
            return self.figures.read(column, cells, part)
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
        if name == "dr_cr" and cell == "-":
            return signs.parse_side(cell)
        # NA is a bank, Namibia and North America, so only an unmistakable gap counts as one.
        if (not cell or _GAP.fullmatch(cell)) and cell not in self.request.firms.codes:
            return None
        if name == "base" or (name == "currency" and self.request.dataset.name in IN_ONE_CURRENCY):
            # A constant has no row to carry its multiplier.
            cell = cell if name in self.layout.constants else multipliers.split_currency(cell)[0]
        if name in _PARSERS:
            return _PARSERS[name](cell)
        return self._firm(cell) if name in _FIRM_CODES else cell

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
        special = {"tenor": "a tenor such as 3M or 1Y", "dr_cr": "Dr or Cr"}
        special |= dict.fromkeys(_FIRM_CODES, "the code of just one firm")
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
