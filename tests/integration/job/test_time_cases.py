"""A calendar's end, an old count and a firm that has left hide nothing."""

from tests.cases import case


def test_days_are_missed_up_to_the_last_that_a_calendar_knows(base, clock):
    clock("2026-12-31")
    base.run("--input", case("calendar-last-day/1", "time"))
    missing = base.open_findings().query("check_name == 'missing_days' and date >= '2026-12-21'")
    assert sorted(missing["detail"].str.extract(r"days of (\w+)")[0]) == ["XNYS", "XSHG"]


def test_an_old_share_count_is_in_doubt_even_in_a_new_statement(bank):
    bank.run("--input", case("old-count-in-new-statement", "time"))
    doubts = bank.view("watchlist").set_index("firm_id")["doubt"].fillna("")
    assert set(doubts.index[doubts.str.contains("old_share_count")]) == {"FROZEN", "FROZENDT"}


def test_a_book_goes_by_the_calendar_once_its_last_listed_firm_has_left(bank, clock):
    clock("2026-12-15")
    for night in "12":
        bank.run("--input", case(f"last-listed-firm-leaves/{night}", "time"))
    assert bank.firm("U1")["severity"] == "critical" and "critical" in bank.mails()[-1]["Subject"]
    assert "version 1" in bank.kmv("close", "2026-11").out
