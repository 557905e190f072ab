"""An export holds every row, with its types, and text stays text."""

import csv
import datetime as dt

import openpyxl
import pandas as pd
import pytest
from pyarrow import parquet

from kmv_etl.reporting import export
from kmv_etl.services.export import export_view
from kmv_etl.warehouse import database, views
from tests.report_pages import ODD_NAMES


def exported(bank, view, suffix, code=0):
    out = bank.folder / f"{view}{suffix}"
    return out, bank.kmv("export", view, "--out", out, code=code)


def with_view(bank, query):
    with database.connect(database.parse_url(bank.url)).transaction() as tx:
        database.execute(tx, f"CREATE VIEW bi.own AS {query}")
    return bank


def test_every_view_exports_whole_in_every_format(odd_bank):
    job = odd_bank.job()
    with job.warehouse.snapshot() as tx:
        names = views.names(tx)
    assert {"dd_history", "edf_history"} < set(names) and len(odd_bank.view("edf_history")) > 2000
    for name in names:
        count = odd_bank.value(f"SELECT count(*) FROM bi.{name}")
        readers = {".parquet": pd.read_parquet, ".csv": pd.read_csv}
        # Workbooks are slow, and the long views have no type that the short ones lack.
        readers |= {".xlsx": pd.read_excel} if count < 200 else {}
        for suffix, read in readers.items():
            out = odd_bank.folder / f"every{suffix}"
            assert export_view(job, name, out).rows == len(read(out)) == count, name


def test_parquet_has_the_exact_figures_types_and_descriptions(odd_bank, monkeypatch):
    monkeypatch.setattr(views, "_ROWS_AT_ONCE", 500)
    table = parquet.read_table(exported(odd_bank, "bi.dd_history", ".parquet")[0])
    stored = odd_bank.query("SELECT * FROM bi.dd_history ORDER BY firm_id, date")
    pd.testing.assert_frame_equal(
        table.to_pandas(date_as_object=False), stored, check_dtype=False, check_exact=True
    )
    assert str(table.schema.field("date").type) == "date32[day]"
    assert b"never for expected loss" in table.schema.field("pd").metadata[b"description"]


def test_a_workbook_keeps_text_as_text_and_the_order_of_the_view(odd_bank):
    book = openpyxl.load_workbook(exported(odd_bank, "watchlist", ".xlsx")[0])
    header, *rows = book["watchlist"].rows
    assert [cell.value for cell in header[:3]] == ["firm_id", "name", "date"]
    stored = odd_bank.query("SELECT firm_id, name, dd FROM bi.watchlist")
    assert [row[0].value for row in rows] == stored["firm_id"].tolist()
    assert [row[1].value for row in rows] == stored["name"].tolist()
    assert {cell.data_type for row in rows for cell in row[:2]} == {"s"}
    assert rows[0][2].value == dt.datetime(2019, 9, 30)
    assert rows[0][4].value == pytest.approx(stored["dd"][0], rel=1e-15)
    assert "never for expected loss" in dict(book["About the columns"].values)["pd"]


def test_csv_disarms_a_formula_and_says_so(odd_bank):
    out, result = exported(odd_bank, "firms", ".csv")
    with out.open(encoding="utf-8-sig", newline="") as file:
        names = {row["firm_id"]: row["name"] for row in csv.DictReader(file)}
    assert names.items() >= (ODD_NAMES | {"NA": "'" + ODD_NAMES["NA"]}).items()
    assert "apostrophe: 1." in result.out


def test_rows_beyond_a_sheet_go_on_to_the_next(bank, monkeypatch):
    monkeypatch.setattr(export, "SHEET_ROWS", 4)
    out, result = exported(with_view(bank, "SELECT generate_series(1, 9) n"), "own", ".xlsx")
    sheets = pd.read_excel(out, sheet_name=None)
    assert list(sheets) == ["own", "own (2)", "own (3)", "About the columns"]
    assert [n for sheet in list(sheets.values())[:3] for n in sheet["n"]] == list(range(1, 10))
    assert "over 3 sheets" in result.out


def test_text_too_long_for_a_cell_is_refused_and_parquet_keeps_it(bank, monkeypatch):
    monkeypatch.setattr(views, "_ROWS_AT_ONCE", 2)
    texts = "chr(65279), '', NULL, repeat('x', 40000), 'NaN'"
    with_view(bank, f"SELECT unnest(ARRAY[{texts}]) words")
    out, result = exported(bank, "own", ".xlsx", code=1)
    assert "bi.own, row 4: words is longer" in result.err
    assert not out.exists() and not list(bank.folder.glob(".*"))
    words = parquet.read_table(exported(bank, "own", ".parquet")[0])["words"].to_pylist()
    assert words == ["\ufeff", "", None, "x" * 40000, "NaN"]


def test_a_wrong_view_or_format_is_explained(odd_bank):
    assert "watchlist" in exported(odd_bank, 'firms"; --', ".csv", code=2)[1].err
    assert ".xlsx, .csv, .parquet" in exported(odd_bank, "firms", ".xls", code=2)[1].err
