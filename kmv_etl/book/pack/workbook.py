"""The pack as a workbook: a sheet for each table, and one with every position."""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from kmv_etl.book.pack.contents import Pack
from kmv_etl.book.pack.table import Kind, Table
from kmv_etl.domain.errors import KmvError
from kmv_etl.reporting.export import SHEET_ROWS, write_text
from kmv_etl.reporting.rounding import cents

_FORMATS = {
    "text": "@",
    "money": "#,##0.00",
    "number": "#,##0.00",
    "share": "0.00%",
    "count": "#,##0",
    "date": "yyyy-mm-dd",
    "rate": "General",
}
_POSITION: dict[str, tuple[str, Kind]] = {
    "name": ("Borrower", "text"),
    "counterparty_id": ("Counterparty id", "text"),
    "facility_id": ("Facility", "text"),
    "firm_id": ("Firm id", "text"),
    "group_name": ("Group", "text"),
    "sector": ("Sector", "text"),
    "country": ("Country", "text"),
    "coverage": ("Coverage", "text"),
    "currency": ("Currency", "text"),
    "amount": ("Amount", "number"),
    "fx_rate": ("Exchange rate", "rate"),
    "exposure": ("Exposure", "money"),
    "edf": ("EDF (twelve-month PD)", "share"),
    "lgd": ("LGD", "share"),
    "expected_loss": ("Expected loss", "money"),
    "grade": ("Grade", "text"),
    "model_edf": ("EDF before any override", "share"),
    "edf_method": ("EDF method", "text"),
    "edf_source": ("Whose EDF", "text"),
    "edf_from": ("EDF of the firm", "text"),
    "edf_stale": ("Last known EDF", "text"),
    "parent_edf": ("EDF of the firm's parent", "share"),
    "lgd_assumed": ("LGD assumed", "text"),
    "originated_on": ("Originated on", "date"),
    "maturity": ("Maturity", "date"),
    "lifetime_pd": ("Lifetime PD", "share"),
    "origination_pd": ("PD at origination", "share"),
    "significant_increase": ("Significant increase", "text"),
}
_HEADER_ROW = 2


def write(pack: Pack, path: Path) -> None:
    if len(pack.positions) >= SHEET_ROWS - _HEADER_ROW:
        raise KmvError("The positions do not fit on an Excel sheet. Export close_positions.")
    note = "These amounts are not rounded, so each column sums to the total of the other sheets."
    with (
        tempfile.TemporaryDirectory() as scratch,
        xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": scratch}) as book,
    ):
        summary = book.add_worksheet("Summary")
        summary.set_column(0, 0, 110)
        write_text(summary, 0, 0, pack.title, book.add_format({"bold": True, "font_size": 14}))
        wrapped = book.add_format({"text_wrap": True, "valign": "top"})
        for row, words in enumerate([*pack.lead, *pack.notices, "", *pack.basis], start=2):
            write_text(summary, row, 0, words, wrapped)
        for table in pack.tables:
            _sheet(book, table, pack.close.reporting_currency, rounded=True)
        positions = Table("Positions", pack.positions, _POSITION, note)
        _sheet(book, positions, pack.close.reporting_currency, rounded=False)


def _sheet(book: Any, table: Table, currency: str | None, rounded: bool) -> None:
    sheet = book.add_worksheet(table.title)
    columns = {name: about for name, about in table.columns.items() if about[1] != "bar"}
    plain, bold = (
        {
            kind: book.add_format({"num_format": form, "bold": is_})
            for kind, form in _FORMATS.items()
        }
        for is_ in (False, True)
    )
    write_text(sheet, 0, 0, table.title, bold["text"])
    write_text(sheet, 1, 0, table.note if len(table.rows) else table.if_empty, None)
    for place, (heading, kind) in enumerate(columns.values()):
        heading += f", {currency}" * bool(kind == "money" and currency)
        width = 36 if place == 0 else 20 if kind in ("money", "number", "text") else 11
        sheet.set_column(place, place, max(width, len(heading) + 3))
        side = book.add_format({"bold": True, "align": "left" if kind == "text" else "right"})
        write_text(sheet, _HEADER_ROW, place, heading, side)
    sheet.freeze_panes(_HEADER_ROW + 1, 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    kinds, last = [kind for _, kind in columns.values()], _HEADER_ROW + len(table.rows)
    cells = table.rows[list(columns)].astype(object).itertuples(index=False, name=None)
    for row, values in enumerate(cells, start=_HEADER_ROW + 1):
        styles = bold if table.totalled and row == last else plain
        for place, (value, kind) in enumerate(zip(values, kinds, strict=True)):
            if pd.isna(value):
                continue
            if kind == "text":
                words = value if isinstance(value, str) else "yes" if value else "no"
                write_text(sheet, row, place, words, styles[kind])
            else:
                value = cents(value) if rounded and kind == "money" else value
                sheet.write(row, place, value, styles[kind])
