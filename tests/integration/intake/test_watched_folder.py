"""Files that are dropped into the watched folder."""

import gzip
import io
import os
import shutil

import pandas as pd
import pytest

from kmv_etl.config.files import FileOptions
from kmv_etl.domain.datasets import PRICES
from kmv_etl.pipeline.loading import folder
from kmv_etl.sources.files import reader
from kmv_etl.sources.files.folder import find
from kmv_etl.sources.files.unfinished import looks_unfinished
from tests.cases import case
from tests.market import CRASH, price


@pytest.fixture
def drop(on_eve):
    on_eve.configure('input = "drop"')
    (on_eve.folder / "drop").mkdir()
    return on_eve.folder / "drop"


def close(bank):
    query = """SELECT close FROM kmv.prices JOIN kmv.firm_key USING (firm_key)
               WHERE firm_id = 'CALM' AND date = :day ORDER BY load_id DESC LIMIT 1"""
    return bank.query(query, day=CRASH)["close"].tolist()


def test_dated_files_are_ordered_by_their_dates_and_then_their_numbers(tmp_path):
    names = [
        "prices.csv",
        "prices_20190916.xlsx",
        "Prices 2019-09-17.csv",
        "prices_20190917_9.csv",
        "prices_20190917_10.csv.gz",
        "prices-2019-10-01T0800.csv",
    ]
    for name in [*names, "prices_old.csv", "prices_17.09.2019.csv", "prices_20191002.csv.part"]:
        (tmp_path / name).touch()
    assert [path.name for path in find(tmp_path, PRICES, FileOptions())] == names


def test_the_newest_drop_wins_even_when_an_older_one_comes_late(on_eve, drop):
    (drop / "prices_2019-09-17.csv").write_text(price("CALM", CRASH, 50.2))
    (drop / "prices_18.09.2019.csv").write_text(price("CALM", CRASH, 50.3))
    assert "1 ignored_file" in on_eve.run().out
    (drop / "prices_2019-09-16.csv").write_text(price("CALM", CRASH, 50.1))
    assert "0 of 2 read" in on_eve.run().out
    assert close(on_eve) == [50.2]
    assert "0 of 0 read" in on_eve.run().out


def test_a_file_that_is_still_arriving_waits_for_a_later_run(on_eve, drop):
    whole, path = price("CALM", CRASH, 50.25), drop / "prices.csv"
    path.write_text(whole.removesuffix("0.25\n"))
    assert "1 unfinished_file" in on_eve.run().out
    assert close(on_eve) == []

    # Long at rest, it is taken to be whole, though with a warning.
    path.write_text(whole.removesuffix("\n"))
    os.utime(path, (0, path.stat().st_mtime - folder.ARRIVING_SECONDS))
    assert "1 unfinished_file" in on_eve.run().out
    assert close(on_eve) == [50.25]


def at_rest(drop):
    for path in drop.iterdir():
        os.utime(path, (0, path.stat().st_mtime - 2 * folder.ARRIVING_SECONDS))


def test_a_file_with_no_rows_is_passed_over_with_one_finding(on_eve, drop):
    workbook = io.BytesIO()
    pd.DataFrame().to_excel(workbook)
    empties = {
        "prices_2019-09-01.csv": b"",
        "prices_2019-09-02.csv": b" \r\n\t\n ",
        "prices_2019-09-03.csv": "".encode("utf-8-sig"),
        "prices_2019-09-04.csv": "\r\n".encode("utf-16"),
        "prices_2019-09-05.csv": b"firm_id,date,close\n",
        "prices_2019-09-06.csv": b"firm_id,date,close",
        "prices_2019-09-07.csv": b"date,CALM,WEAK\n",
        "prices_2019-09-08.csv.gz": gzip.compress(b""),
        "prices_2019-09-09.xlsx": workbook.getvalue(),
        "prices_2019-09-16.parquet": b"",
        "firms.csv": b"",
        "statements.csv": b",,,\n",
        "rates.csv": b"currency,date,tenor,rate\n",
    }
    for name, content in empties.items():
        (drop / name).write_bytes(content)
    (drop / "prices_2019-09-16.csv").write_text(price("CALM", CRASH, 50.25))
    at_rest(drop)
    said = on_eve.run().out
    assert f"{len(empties)} empty_file" in said and "unfinished_file" not in said
    assert close(on_eve) == [50.25]

    # A later one does not have the newer drops read again, and one that is filled is read.
    (drop / "prices_2019-09-10.csv").write_text("\n")
    (drop / "rates.csv").write_text(f"currency,date,tenor,rate\nUSD,{CRASH},1Y,0.03\n")
    said = on_eve.run().out
    assert "1 empty_file" in said and "0 of 1 read" in said


def test_the_case_of_the_old_empty_drop_mails_the_crash_beside_it(caught_up):
    at_rest(shutil.copytree(case("old-empty-drop"), caught_up.folder / "drop"))
    caught_up.configure('input = "drop"')
    assert "1 empty_file" in caught_up.run().out
    assert any("critical" in mail["Subject"] for mail in caught_up.mails())


def test_a_file_that_changes_while_it_is_read_is_not_loaded(on_eve, drop, monkeypatch):
    read = reader.read

    def read_while_it_grows(path, *arguments):
        yield from read(path, *arguments)
        with path.open("a") as file:
            file.write("\n")

    monkeypatch.setattr(reader, "read", read_while_it_grows)
    (drop / "prices.csv").write_text(price("CALM", CRASH, 50.25))
    assert "1 unfinished_file" in on_eve.run().out
    assert "changed while it was being read" in on_eve.run("--input", drop, code=1).err
    assert close(on_eve) == []


@pytest.mark.parametrize("form", ["utf-8", "utf-16", "gzip", "xlsx", "parquet"])
def test_a_cut_is_seen_in_every_format(form, tmp_path):
    text, saved = price("CALM", CRASH, 50.25), io.BytesIO()
    table = pd.read_csv(io.StringIO(text))
    if form == "xlsx":
        table.to_excel(saved)
    elif form == "parquet":
        table.to_parquet(saved)
    else:
        saved.write(gzip.compress(text.encode()) if form == "gzip" else text.encode(form))
    whole, path = saved.getvalue(), tmp_path / "prices"
    seen = []
    for size in (0, 3, len(whole) - 6, len(whole)):
        path.write_bytes(whole[:size])
        seen.append(looks_unfinished(path))
    assert seen == [True, True, True, False]
