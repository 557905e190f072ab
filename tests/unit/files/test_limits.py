"""Small files that stand for huge ones, cells past a limit, and files that end inside a cell."""

import datetime as dt
import io
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from kmv_etl.domain.batch import OPEN_CELL, OpenCell
from kmv_etl.domain.datasets import DATASETS
from kmv_etl.domain.errors import InputError
from kmv_etl.quality import cut_off, gate


def parquet(rows, extra, **options):
    """Prices, and a column that has `extra` in every row."""
    same = np.zeros(rows, np.int32)
    given = {"firm_id": pa.array(["AIG"]), "date": pa.array(["2008-09-15"]), "note": extra}
    columns = {name: pa.DictionaryArray.from_arrays(same, one) for name, one in given.items()}
    if options:
        columns = {name: column.dictionary_decode() for name, column in columns.items()}
    saved, table = io.BytesIO(), pa.table(columns | {"close": same + 1.0})
    pq.write_table(table, saved, compression="zstd", store_schema=False, **options)
    return saved.getvalue()


def test_parquet_is_measured_by_what_it_decodes_to(load):
    long = pa.array(["x" * 100_000])
    with pytest.raises(InputError, match=r"200 times its size.*largest column is 'note'"):
        load(parquet(100_000, long))
    with pytest.raises(InputError, match="200 times its size"):
        load(parquet(3_000_000, pa.array([1])))
    assert load(parquet(10, long))["close"] == [1] * 10


def test_parquet_text_that_cannot_be_measured_first_is_read_in_small_steps(load):
    delta = {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}
    assert load(parquet(2500, pa.array(["x"]), **delta))["row"] == list(range(1, 2501))
    with pytest.raises(InputError, match="200 times its size"):
        load(parquet(8000, pa.array(["x" * 10_000]), **delta))


def test_a_parquet_column_of_lists_is_never_decoded(load):
    saved = io.BytesIO()
    table = {"tags": [["a"]], "firm_id": ["AIG"], "date": ["2008-09-15"], "close": [4.8]}
    pq.write_table(pa.table(table), saved)
    assert load(saved.getvalue()).table("firm_id", "close") == [("AIG", 4.8)]


def test_a_workbook_is_measured_by_the_text_that_its_cells_show(load):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["firm_id", "date", "close"])
        sheet.write_column(200, 0, ["x" * 32_000] * 3000)
    with pytest.raises(InputError, match=r"row 2\d{3}: it decompresses to more than 200 times"):
        load(saved.getvalue())


def test_a_firm_s_ticks_are_refused_for_their_number(load):
    with pytest.raises(InputError, match="'AIG' has more rows than the limit of 100,000"):
        load("firm_id,date,close\n" + "AIG,2008-09-15,1\n" * 100_001)


def verdict(load, text, dataset):
    rows = load(text, dataset).rows.assign(load_id=1)
    return gate.inspect(rows, DATASETS[dataset], pd.Index(["AIG"]), dt.date(2020, 1, 1))


def test_a_cell_past_its_limit_holds_its_row_or_is_emptied(load):
    rows = ["x" * 4000 + ",2008-09-12,1,1", "AIG,2008-09-15,1e308,1", "AIG,2008-09-16,1e-300,1"]
    text = "\n".join(["firm_id,date,close,volume", *rows, "AIG,2008-09-17,2,1e99\n"])
    found = verdict(load, text, "prices")
    assert found.findings["action"].tolist() == ["quarantined"] * 3 + ["adjusted"]
    assert found.findings["detail"].iloc[0] == "firm_id has 4,000 characters, and the limit is 255"
    assert found.findings["firm_id"].str.len().max() < 50
    assert found.passed[["close", "volume"]].fillna(-1).to_numpy().tolist() == [[2, -1]]


def test_the_latest_revision_counts_and_other_twins_are_told_apart(load):
    text = "firm_id,period_end,total_liabilities,{}\nAIG,2008-09-30,9,1\nAIG,2008-09-30,8,0\n"
    revised = verdict(load, text.format("update_flag"), "statements")
    assert revised.passed["total_liabilities"].tolist() == [9] and revised.findings.empty
    twins = verdict(load, text.format("Scope"), "statements").findings["detail"]
    assert "they differ in 'Scope' ('0', '1'), so set where" in twins.iloc[0]


def is_held(load, dataset, before, last):
    """Whether a file that ends in `last` is held, where `before` is stored."""
    header = before.split("\n")[0]
    row = load(f"{header}\n{last}", dataset).rows
    if OPEN_CELL not in row:
        return False
    cell = OpenCell(**json.loads(row[OPEN_CELL].iloc[-1]))
    stored = load(before + "\n", dataset).rows
    return bool(cut_off.doubt(cell, row.tail(1), stored, DATASETS[dataset]))


@pytest.mark.parametrize(
    ("stored", "last", "held"),
    [
        ("163.2", "16", True),
        ("1.95", "1", True),
        ("0.41", "0.", True),
        ("1.7e9", "1.75", True),
        ("163.2", "164", False),
        ("163.2", "164.", False),
        ("163.2", "80", False),
        ("3.65", "0.21", False),
        ("163.2", "16.31", False),
        ("163.2", '"16"', False),
        ("163.2", "16\n", False),
        ("16", "1630", False),
    ],
)
def test_only_a_number_that_a_cut_explains_is_held(load, stored, last, held):
    before = f"firm_id,date,close\nAIG,2008-09-12,{stored}"
    assert is_held(load, "prices", before, f"AIG,2008-09-15,{last}") is held


@pytest.mark.parametrize(
    ("dataset", "before", "last", "held"),
    [
        ("prices", "date,LEH,AIG\n2008-09-12,3,163", "2008-09-15,3,16", True),
        ("prices", "firm_id,date,close,volume\nAIG,2008-09-12,3,900", "AIG,2008-09-15,3,9", False),
        ("prices", "firm_id,close,date\nAIG,3,2008-09-12", "AIG,3,2008-09-1", True),
        ("prices", "firm_id,close,date\nAIG,3,2008-09-12", "AIG,3,20080912\nAIG,3,20080", True),
        (
            "prices",
            "firm_id,close,date\nAIG,3,2008-09-12",
            "AIG,3,2008/9/30\nAIG,3,2008/10/1",
            False,
        ),
        (
            "rates",
            "currency,date,tenor,rate\nUSD,2008-09-12,1Y,0.02",
            "USD,2008-09-15,1Y,0.0",
            True,
        ),
        ("firms", "firm_id,currency,name\nAIG,USD,American", "AIG,USD,Ameri", True),
        ("firms", "firm_id,currency,name\nAIG,USD,American", "AIG,USD,AIG Inc", False),
        ("firms", "firm_id,currency,name,exposure\nAIG,USD,A,500", "AIG,USD,A,", True),
        ("splits", "firm_id,date,ratio\nAIG,2008-09-12,20", "AIG,2009-09-15,2", False),
    ],
)
def test_a_cut_is_judged_in_every_kind_of_last_cell(load, dataset, before, last, held):
    assert is_held(load, dataset, before, last) is held


def test_every_cut_that_loses_a_whole_digit_is_held_and_no_whole_number_is(load):
    random = np.random.default_rng(3)
    for size in 10 ** random.uniform(1, 11, 25):
        before = f"firm_id,period_end,total_liabilities\nAIG,2008-06-30,{size:.0f}"
        whole = f"{size * random.uniform(0.5, 2):.0f}"
        cut = whole[: random.integers(1, max(2, len(whole)))]
        assert not is_held(load, "statements", before, f"AIG,2008-09-30,{whole}")
        assert is_held(load, "statements", before, f"AIG,2008-09-30,{cut}") is (cut != whole)
