"""Input past a limit, and files that were cut off inside their last cell."""

import hashlib
import random

import pytest

from kmv_etl.quality import limits
from kmv_etl.sources.files.limits import FILE_BYTES
from tests.cases import case
from tests.market import CRASH, market, price

HELD = """SELECT check_name, detail FROM bi.quality_findings
          WHERE cells IS NOT NULL AND run_id > 1"""
DD = "SELECT dd FROM bi.watchlist WHERE firm_id = :firm"


def test_each_oversized_case_is_held_or_refused_by_name_and_costs_no_later_run(base):
    said = base.run("--input", case("oversized/parquet"), code=1).err
    assert "prices.parquet: it decompresses to more than 200 times" in said
    said = base.run("--input", case("oversized/exposure"), code=1).err
    assert "counterparties.csv, row 2: exposure is 1e+308" in said
    base.run("--input", case("oversized/long-id"))
    assert base.query(HELD).to_numpy().tolist() == [
        ["past_limit", "firm_id has 4,000 characters, and the limit is 255"]
    ]


def test_cells_at_their_limits_go_through_a_whole_run(on_eve):
    draw = random.Random(1)

    def longest():
        return "".join(chr(draw.randrange(0x20000, 0x2A000)) for _ in range(limits.TEXT_CHARACTERS))

    firm, given = longest(), market()
    tables = {name: given[name].query("firm_id == 'WEAK'") for name in ("prices", "statements")}
    tables = {name: rows.assign(firm_id=firm) for name, rows in tables.items()}
    tables["prices"] = tables["prices"].query(f"date < '{CRASH}'")
    tables["prices"]["shares_outstanding"] = limits.LARGEST
    addresses = ";".join(f"{draw.getrandbits(100):x}@example.org" for _ in range(50))
    on_eve.run(
        firms=f"firm_id,name,currency,sector,country,officer_email,exposure,lgd\n{firm},"
        f"{longest()},USD,{longest()},{longest()},{addresses},{limits.LARGEST},{limits.SMALLEST}\n",
        counterparties=f"counterparty_id,name,exposure,firm_id\n{longest()},a,1e24,{firm}\n",
        **tables,
    )
    assert on_eve.query(HELD).empty and on_eve.value(DD, firm=firm) > 0


def test_a_file_past_the_size_limit_is_refused_before_it_is_hashed(on_eve, monkeypatch):
    folder = on_eve.write(prices=price("CALM", CRASH, 50))
    with (folder / "prices.csv").open("ab") as file:
        file.truncate(FILE_BYTES + 1)
    monkeypatch.delattr(hashlib, "file_digest")
    said = on_eve.run("--input", folder, code=1).err
    assert "prices.csv: it is larger than the limit of 8 GiB" in said


def test_a_statement_that_is_cut_off_is_held_until_it_comes_whole(caught_up, new_bank):
    bank = new_bank(like=caught_up)
    bank.run("--input", case("cut-statement/cut"))
    ((check, detail),) = bank.query(HELD).to_numpy()
    assert check == "cut_off" and "'17591848'" in detail and "175918486" in detail
    assert bank.value(DD, firm="SIM0014") == caught_up.value(DD, firm="SIM0014")
    bank.run("--input", case("cut-statement/whole"))
    assert bank.value(DD, firm="SIM0014") == pytest.approx(0.52, abs=0.005)
    assert "cut_off" not in bank.kmv("quarantine", "list").out


def test_a_close_that_is_cut_off_raises_no_alert_unless_it_is_released(caught_up, new_bank):
    bank, alerts = (
        new_bank(like=caught_up),
        "SELECT count(*) FROM bi.alerts WHERE firm_id = 'SIM0001'",
    )
    assert "Rows quarantined: 1 of" in bank.run("--input", case("cut-mid-number")).out
    assert bank.value(alerts) == caught_up.value(alerts)
    finding = bank.value("SELECT finding_id FROM bi.quality_findings WHERE check_name = 'cut_off'")
    bank.kmv("quarantine", "release", finding, "--reason", "it did fall")
    bank.run()
    assert bank.value(alerts) > caught_up.value(alerts)


def test_sound_files_with_no_final_line_break_load_whole_and_a_crash_alerts(on_eve):
    given = {name: rows.to_csv(index=False).rstrip() for name, rows in market().items()}
    given["prices"] = price("CALM", CRASH, 50) + f"SLIDE,{CRASH},3.1"
    assert "Rows quarantined: 0 " in on_eve.run(**given).out
    assert on_eve.value("SELECT severity FROM bi.watchlist WHERE firm_id = 'SLIDE'") == "critical"
