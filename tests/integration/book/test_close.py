import datetime as dt
import errno
import html
import re
import subprocess
import time

import openpyxl
import pandas as pd
import pytest

from kmv_etl.book.close import close_if_due
from kmv_etl.services.desk import Desk
from kmv_etl.warehouse import database
from tests import book
from tests.bank import Bank
from tests.market import market, price

VIEWS = ("closes", "close_positions", "close_changes")
PARTS = {
    "new": 4000,
    "repaid": -8000,
    "exposure": -4950,
    "defaults": 411_600,
    "lgd": 2640,
    "fx": 3510,
}


def frozen(bank):
    rows = {v: sorted(bank.query(f"SELECT CAST(v AS text) AS r FROM bi.{v} v")["r"]) for v in VIEWS}
    return rows | {"page": page_of(bank, "2019-08")}


def page_of(bank, *which):
    bank.kmv("pack", *which, "--out", "pack.html")
    return (bank.folder / "pack.html").read_text()


def rows_of(page):
    lines = re.findall(r"<tr.*?</tr>", page, re.DOTALL)
    cells = [re.findall(r"<td.*?</td>", line, re.DOTALL) for line in lines]
    return [[html.unescape(re.sub("<.*?>", "", cell)) for cell in row] for row in cells if row]


def parts_of(bank, month, version=1):
    query = "SELECT part, amount FROM bi.close_changes WHERE month = :m AND version = :v"
    parts = bank.query(query, m=month, v=version).set_index("part")["amount"].round(2)
    return parts[parts != 0].to_dict()


def test_the_view_the_page_and_the_workbook_match_the_hand_to_the_cent(closed):
    totals = closed.query("SELECT * FROM bi.closes").round({"exposure": 2, "expected_loss": 2})
    assert totals["exposure"].tolist() == [7_623_333.33, 6_983_333.33]
    assert totals["expected_loss"].tolist() == [61_400, 470_200]
    assert totals[["defaulted_exposure", "unscored_exposure"]].iloc[1].tolist() == [
        700_000,
        250_000,
    ]
    assert not totals["late"].any() and parts_of(closed, "2019-08") == PARTS

    page = page_of(closed)
    rows = rows_of(page)
    # The book, and its totals by grade, sector, country and group.
    assert [(row[2], row[-1]) for row in rows if row[0] == "Total"][:5] == [
        ("6,983,333.33", "470,200.00")
    ] * 5
    assert ["At the end of July 2019", "", "61,400.00"] in rows
    assert ["Exchange rates", "", "3,510.00"] in rows
    assert "Expected loss, USD" in page and "no exchange rate: CHF 100,000" in page
    assert ["JPY", "300,000,000", "0.01", "2019-08-30"] in rows

    closed.kmv("pack", "--out", "pack.xlsx")
    sheets = pd.read_excel(closed.folder / "pack.xlsx", sheet_name=None, header=2)
    money = ["Exposure, USD", "Expected loss, USD"]
    for name in ("The book", "By grade", "By sector", "By country", "The largest groups"):
        assert sheets[name][money].iloc[-1].tolist() == [6_983_333.33, 470_200]
        assert sheets[name][money][:-1].sum().round(2).tolist() == [6_983_333.33, 470_200]
    assert len(sheets["Positions"]) == sheets["The book"]["Positions"].iloc[-1]
    assert sheets["Positions"][money].sum().round(2).tolist() == [6_983_333.33, 470_200]
    assert [x for x in sheets["Why expected loss changed"][money[1]] if x] == [
        61_400,
        *PARTS.values(),
        470_200,
    ]


def test_names_that_look_like_formulas_or_markup_stay_text(closed):
    page = page_of(closed)
    assert "<script" not in page and book.MARKUP in [row[0] for row in rows_of(page)]
    closed.kmv("pack", "--out", "pack.xlsx")
    cells = [
        c
        for sheet in openpyxl.load_workbook(closed.folder / "pack.xlsx")
        for row in sheet
        for c in row
    ]
    assert {book.FORMULA, book.MARKUP} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}


def test_nothing_that_comes_later_moves_a_close(closed, new_database, tmp_path):
    before = frozen(closed)
    closed.run(
        prices=price("CALM", "2019-08-29", 41),
        fx="base,quote,date,rate\nEUR,USD,2019-08-30,1.25\n",
        rates="currency,date,tenor,rate\nUSD,2019-08-30,1Y,0.031\n",
        exposures="firm_id,facility_id,date,exposure\nCALM,L6,2019-08-05,900000\n",
        counterparties="counterparty_id,name,exposure,firm_id\nC1,Renamed,0,WEAK\n",
    )
    closed.kmv("retract", "defaults", "--firm", "000002", "--date", "2019-08-21", "--reason", "No")
    closed.configure(
        book.SETTINGS.replace("0.02\n", "0.021\nlgd = 0.9\n") + '[models.default]\nmethod = "naive"'
    )
    closed.run()
    assert frozen(closed) == before
    for month in ("2019-07", "2019-08"):
        assert "0 rows differ" in closed.kmv("verify", "--close", month).out

    restored = Bank(new_database("template0"), tmp_path)
    closed.kmv("db", "backup", tmp_path / "all.zip")
    restored.kmv("db", "restore", tmp_path / "all.zip")
    assert frozen(restored) == before
    restored.kmv("verify", "--close", "2019-08")

    assert "--reason" in closed.kmv("close", "2019-08", code=2).err
    closed.kmv("close", "2019-08", "--reason", "The default was wrong", "--by", "Ann")
    closes = closed.query("SELECT * FROM bi.closes")
    assert closes[["version", "latest"]].to_numpy().tolist() == [[1, True], [1, False], [2, True]]
    old = page_of(closed, "2019-08", "--version", "1")
    assert rows_of(old) == rows_of(before["page"]) and "has been replaced by version 2" in old
    assert "The default was wrong" in page_of(closed)
    parts = parts_of(closed, "2019-08", 2)
    assert "defaults" not in parts and "model" not in parts
    kept = closed.query("SELECT * FROM bi.close_positions WHERE version = 2").set_index("firm_id")
    assert kept.loc["000002", "edf"] == 0.02 and kept.loc["RATED", "lgd"] == 0.45
    closed.kmv("verify", "--close", "2019-08")
    assert sum(parts.values()) == pytest.approx(closes["expected_loss"][2] - 61_400, abs=0.05)
    assert closed.view("change_log").query("action == 'close'")["changed_by"].iloc[-1] == "Ann"


def test_verify_finds_a_close_that_was_tampered_with(closed):
    closed.query("UPDATE kmv.close_position SET lgd = 0.1 WHERE facility_id = 'L2' RETURNING 1")
    closed.query("DELETE FROM kmv.close_position WHERE facility_id = 'L4' RETURNING 1")
    out = closed.kmv("verify", "--close", "2019-07", code=1).out
    assert "2 rows differ" in out and re.search(r"CALM L2 +lgd +0.1 +0.45", out)


def test_a_late_close_is_marked_and_takes_nothing_from_the_months_after(july):
    july.run(**market() | {"firms": "firm_id,name,currency,exposure\nKID,Calm Leasing,USD,1\n"})
    assert "closed late" in july.kmv("close", "2019-07").out
    row = july.query("SELECT * FROM bi.closes").iloc[0]
    assert row["late"] and round(row["expected_loss"], 2) == 61_400


@pytest.mark.parametrize(
    ("month", "code", "cause"),
    [
        ("2019-08", 1, "reach only 2019-07-31"),
        ("2999-01", 1, "has not ended"),
        ("2001-01", 1, "the figures begin"),
        ("July", 2, "not a month"),
    ],
)
def test_a_month_that_cannot_be_closed_says_why(july, month, code, cause):
    assert cause in july.kmv("close", month, code=code).err
    assert "No month has been closed" in july.kmv("pack", "--out", "pack.html", code=2).err


def closed_by_schedule(bank, today):
    job = bank.job()
    with job.warehouse.transaction() as tx:
        return close_if_due(tx, job.settings, today, "airflow")


def test_the_schedule_closes_a_month_once_and_leaves_a_new_warehouse_alone(july, bank):
    assert closed_by_schedule(bank, dt.date(2019, 8, 5)) is None
    assert closed_by_schedule(july, dt.date(2019, 9, 5)) is None
    assert closed_by_schedule(july, dt.date(2019, 8, 5)).month == "2019-07"
    assert closed_by_schedule(july, dt.date(2019, 8, 6)) is None


def test_an_empty_book_has_a_pack_that_says_so(bank):
    tables = market()
    bank.run(**tables | {"firms": tables["firms"].drop(columns="exposure")})
    for month in ("2019-08", "2019-09"):
        bank.kmv("close", month)
    assert "The book is empty" in page_of(bank)
    bank.kmv("pack", "--out", "pack.xlsx")
    bank.kmv("verify", "--close", "2019-09")


def test_a_kill_leaves_a_whole_close_or_none(july, kmv_program):
    waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"
    with july.active(), july.job().warehouse.transaction() as tx:
        # The log is written last, so every row of the close is in by the time that it waits.
        database.execute(tx, "LOCK kmv.change")
        with subprocess.Popen([*kmv_program, "close", "2019-07"]) as process:
            while process.poll() is None and not july.value(waiting):
                time.sleep(0.1)
            process.kill()
    assert process.returncode == -9 and july.value("SELECT count(*) FROM kmv.close_position") == 0
    assert "version 1" in july.kmv("close", "2019-07").out


def test_the_inputs_for_ifrs_9_and_the_stress_follow_the_edf(scored):
    loans = "firm_id,facility_id,date,exposure,originated_on,maturity\n" + "".join(
        f"{firm},{name},2019-06-30,1000,{made},{due}\n"
        for firm, name, made, due in [
            ("SLIDE", "old", "2019-06-03", "2022-09-30"),
            ("SLIDE", "new", "2019-09-27", "2020-03-31"),
            ("CALM", "ancient", "2001-01-01", ""),
        ]
    )
    scored.run(exposures=loans)
    scored.kmv("close", "2019-09")
    rows = scored.view("close_positions").set_index("facility_id")
    old, new, ancient = (rows.loc[name] for name in ("old", "new", "ancient"))
    history = "SELECT edf FROM bi.edf_history WHERE firm_id = 'SLIDE' AND date = '2019-06-03'"
    assert old["origination_pd"] == scored.value(history)
    assert old["significant_increase"] and not new["significant_increase"]
    assert old["stage_reason"] == "significant_increase" and new["stage"] == 1
    assert ancient[["origination_pd", "significant_increase", "lifetime_pd"]].isna().all()
    assert new["lifetime_pd"] == pytest.approx(1 - (1 - new["edf"]) ** (183 / 365.25))
    within_three = re.search(r"3 years ([\d.]+)%", scored.kmv("explain", "SLIDE").out)[1]
    assert 100 * old["lifetime_pd"] == pytest.approx(float(within_three), abs=0.06)

    scored.kmv("study", "stress")
    study = "SELECT scenario, expected_loss_stressed FROM bi.stress_summary WHERE sector = 'All'"
    pack = scored.query("SELECT scenario, expected_loss_stressed FROM kmv.close_stress")
    both = pack.merge(scored.query(study), on="scenario")
    assert len(both) == 5
    assert both.iloc[:, 1].tolist() == pytest.approx(both.iloc[:, 2].tolist())


def test_a_stress_that_followed_older_rules_is_named_and_the_rest_is_checked(closed):
    older = "UPDATE kmv.close SET edition = 1; UPDATE kmv.close_stress SET stressed_exposure = 1"
    closed.query(f"{older} RETURNING 1")
    out = closed.kmv("verify", "--close", "2019-08").out
    assert "0 rows differ" in out and "changed: its stress" in out


def test_a_close_waits_for_stored_corrections_and_keeps_its_currency(closed):
    again = ("close", "2019-08", "--reason", "A correction")
    unpublished = """INSERT INTO kmv.load (run_id, dataset, origin, source, stored, first_day)
                     VALUES (9, 'prices', 'files', 'f', 1, :day) RETURNING 1"""
    closed.query(unpublished, day="2019-09-02")
    assert "no version was added" in closed.kmv(*again, code=1).err
    closed.query(unpublished, day=None)
    assert "not yet published" in closed.kmv(*again, code=1).err
    closed.configure(book.SETTINGS.replace("USD", "EUR"))
    closed.run()
    assert "was closed in USD" in closed.kmv(*again, code=1).err


def test_a_pack_is_for_its_owner_alone_and_a_full_disk_is_a_plain_error(closed, monkeypatch):
    closed.kmv("pack", "--out", "pack.xlsx")
    assert (closed.folder / "pack.xlsx").stat().st_mode & 0o777 == 0o600

    def full(*_arguments, **_options):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("xlsxwriter.workbook.ZipFile", full)
    assert "No space left" in closed.kmv("pack", "--out", "pack.xlsx", code=1).err


def test_a_study_leaves_out_a_delisted_firms_dd_and_gives_a_new_loan_no_other_loans_lgd(scored):
    scored.run(
        firms="firm_id,name,currency,listed\nCALM,Calm Co,USD,false\n",
        exposures="firm_id,facility_id,date,exposure,lgd\nWEAK,1,2019-01-31,1e6,0.05\n",
    )
    scored.kmv("study", "stress")
    assert scored.view("stress").query("firm_id == 'CALM'")["dd"].isna().all()
    desk = Desk(scored.job().settings)
    assert "takes an LGD of 45%" in " ".join(desk.what_if("WEAK", None, 1e6, 0).notes)
