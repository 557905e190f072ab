"""Banks' systems write 9999-12-31 for "no end", and some early day for "since always"."""

import pytest

from tests.bank import assert_same_views
from tests.market import EVE, known_by, market

NEVER, ALWAYS = "9999-12-31", "1900-01-01"


def firms(**columns):
    return market()["firms"].assign(**columns)


def test_a_ticker_with_no_end_changes_no_figure(bank, on_eve):
    tables = known_by(market(), EVE)
    bank.run(**tables | {"firms": firms(ticker_from=ALWAYS, ticker_to=NEVER)})
    assert_same_views(bank, on_eve)


def test_a_crisis_with_no_end_is_one_still_under_way(bank):
    crises = f"name,start,end\nOpen,2019-08-01,{NEVER}\nThis year,2019-08-01,2019-12-31\n"
    bank.run(**known_by(market(), EVE), crises=crises)
    bank.run(**market())
    during = bank.view("crisis_comparison").groupby("crisis")["dd_during"].mean()
    assert during["Open"] == pytest.approx(during["This year"])
    bank.kmv("study", "all")
    bank.kmv("report", "--out", "report.html")
    bank.kmv("export", "crises", "--out", "crises.xlsx")
    bank.kmv("verify")


def test_a_share_count_dated_in_the_future_is_held_back(bank):
    tables = known_by(market(), EVE)
    statements = tables["statements"].assign(shares_date=None).reset_index(drop=True)
    statements.loc[0, "shares_date"] = NEVER
    bank.run(**tables | {"statements": statements})
    bank.run()
    held = bank.view("quality_findings").query("action == 'quarantined'")
    assert held[["check_name", "detail"]].to_numpy().tolist() == [
        ["future_date", f"{NEVER} is in the future"]
    ]
