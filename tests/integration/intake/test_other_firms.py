"""A whole exchange's files: only our firms load, and the rest wait until they are ours."""

import pandas as pd
import pytest

from tests.bank import assert_same_views
from tests.market import CRASH, EVE, known_by, market, price

FINDINGS = "SELECT check_name, detail FROM bi.quality_findings"
ASIDE = "SELECT coalesce(sum(row_count), 0) FROM kmv.set_aside"


def with_others(rows):
    calm = rows[rows["firm_id"] == "CALM"]
    return pd.concat([rows, *(calm.assign(firm_id=f"X{number}") for number in range(20))])


@pytest.fixture(scope="module")
def exchange(new_bank):
    """The small market without SLIDE among its firms, from files that also have 20 others."""
    bank, given = new_bank(), known_by(market(), EVE)
    bank.run(
        firms=given["firms"].query("firm_id != 'SLIDE'"),
        prices=with_others(given["prices"]),
        statements=with_others(given["statements"]),
        rates=given["rates"],
    )
    return bank


def test_other_firms_make_one_finding_and_come_back_when_added(exchange, new_bank, clean):
    bank = new_bank(like=exchange)
    found = bank.query(FINDINGS)
    assert found["check_name"].tolist() == ["unknown_firms"] * 2
    assert found["detail"].str.startswith("21 codes in").all()
    bank.run(firms=market()["firms"])
    assert_same_views(bank, clean, ["dd_history", "watchlist"])


def test_the_newest_row_wins_when_a_firm_is_added(exchange, new_bank):
    bank = new_bank(like=exchange)
    bank.run(prices=price("CALM", CRASH, 50) + f"SLIDE,{EVE},48\nSLIDE,{CRASH},49\n")
    wrong = bank.write(prices=price("CALM", CRASH, 50) + f"SLIDE,{EVE},47\n") / "prices.csv"
    assert "Another 1 rows" in bank.kmv("load", wrong).out
    bank.kmv("retract", "--load", bank.value("SELECT max(load_id) FROM bi.loads"), "--reason", "x")
    bank.run(firms=market()["firms"], prices=price("SLIDE", CRASH, 50))
    query = "SELECT equity_value FROM bi.dd_history WHERE firm_id = 'SLIDE' ORDER BY date DESC"
    assert bank.query(query)["equity_value"][:2].tolist() == [50e8, 48e8]
    assert len(bank.query(FINDINGS)) == 2
    assert "1 unknown_firm" in bank.run(prices=price("CALM", CRASH, 50) + f"Weak,{CRASH},9\n").out


def test_a_file_that_comes_again_is_kept_once_and_wrong_codes_are_refused(exchange, new_bank):
    bank = new_bank(like=exchange)
    prices = with_others(known_by(market(), EVE)["prices"]).query(f"date >= '{EVE}'")
    folder, counts = bank.write(prices=prices), []
    for _ in range(2):
        bank.run("--input", folder)
        counts.append(bank.value(ASIDE))
    assert counts == [exchange.value(ASIDE) + 21] * 2
    said = bank.run(prices=prices.assign(firm_id=prices["firm_id"] + ".N"), code=1).err
    assert "25 of 25 rows" in said and "columns.firm_id" in said
    assert bank.value(ASIDE) == counts[0]
