"""kmv firms and kmv doctor."""

import datetime as dt
import sqlite3

from kmv_etl.pipeline import nightly
from kmv_etl.quality import calendars, gate
from tests.mail_server import free_port
from tests.market import EVE, LAST, market
from tests.vendors import listed
from tests.vendors.loopback import TOKEN, Answer


def line(text, word):
    (found,) = [" ".join(each.split()) for each in text.splitlines() if each.split()[:1] == [word]]
    return found


def test_tickers_become_a_scored_portfolio_on_an_empty_warehouse(bank, server):
    listed.serve(server)
    bank.configure(listed.settings(server))
    bank.kmv("firms", "add", "calm", "NA")
    assert line(bank.kmv("firms", "list").out, "NA") == (
        "NA Na Corp NA 0000000102 USD Manufacturing tracked, not yet published"
    )
    assert bank.value("SELECT status FROM bi.runs") == "loaded"
    bank.run()
    assert bank.view("watchlist")["status"].tolist() == ["ok", "ok"]
    assert "not yet published" not in bank.kmv("firms", "list").out


def test_a_firm_keeps_its_history_when_its_ticker_changes_or_it_is_removed(pulled, server):
    before = pulled.view("dd_history")
    server.filers["STILL"] = server.filers.pop("CALM")
    del server.shares["CALM"]
    server.trade("STILL", listed.closes("CALM"))
    assert "kmv firms add STILL --id CALM" in pulled.kmv("firms", "add", "STILL", code=1).err
    pulled.kmv("firms", "add", "STILL", "--id", "CALM")
    pulled.kmv("firms", "remove", "NA")
    assert line(pulled.kmv("firms", "list").out, "NA").endswith("removed, not yet published")
    assert len(pulled.view("watchlist")) == 3

    pulled.run()
    after = pulled.view("dd_history")
    assert after[after["date"] <= EVE]["dd"].dropna().tolist() == before["dd"].dropna().tolist()
    watched = pulled.query("SELECT firm_id, date::text FROM bi.watchlist")
    assert dict(watched.to_numpy()) == {"CALM": LAST, "SLIDE": EVE}
    assert not [request for request in server.requests if request.path.endswith("/NA")]
    pulled.kmv("firms", "add", "NA")
    assert line(pulled.kmv("firms", "list").out, "NA").endswith("tracked, not yet published")


def test_a_wrong_change_to_the_portfolio_changes_nothing(pulled, server):
    server.register("NA", 999, "Newcomer Inc")
    server.register("FINE", 998, "Fine Inc")
    for code, says, arguments in [
        (1, "lists no ticker NOPE", ["add", "FINE", "NOPE"]),
        (1, "NA belongs to Newcomer Inc", ["add", "NA"]),
        (1, "currency code", ["add", "VOD.L", "--name", "Vodafone", "--currency", "pence"]),
        (2, "--currency", ["add", "VOD.L", "--name", "Vodafone"]),
        (2, "about one firm", ["add", "A", "B", "--id", "C"]),
        (2, "NOPE is not the id", ["remove", "CALM", "NOPE"]),
    ]:
        assert says in pulled.kmv("firms", *arguments, code=code).err
    pulled.configure("")
    assert "[vendors.sec]" in pulled.kmv("firms", "add", "FINE", code=2).err
    assert pulled.value("SELECT count(*) FROM kmv.firms") == 3
    assert pulled.value("SELECT count(*) FROM bi.runs") == 1


def test_the_first_firm_of_ones_own_clears_the_demo_away(bank):
    nightly.run(bank.job(), bank.write(**market()), kind="demo")
    bank.kmv("firms", "add", "VOD.L", "--name", "Vodafone", "--currency", "GBp")
    assert bank.query("SELECT name, currency FROM kmv.firms").to_numpy().tolist() == [
        ["Vodafone", "GBp"]
    ]
    assert bank.value("SELECT count(*) FROM kmv.prices") == 0


def test_doctor_tries_every_connection_and_fails_if_one_does(bank, server, smtp):
    server.answer_probes()
    with sqlite3.connect(bank.folder / "own.db") as own:
        own.execute("CREATE TABLE cds AS SELECT 'A' firm_id, '2019-01-02' date, 80 spread_bp")
    own.close()
    query = '[queries.cds]\nsql = "SELECT * FROM cds"\n'
    bank.configure(listed.settings(server, "sec", "tiingo", "fred", "ecb") + query)
    bank.env |= {"KMV_SMTP_URL": smtp.url, "KMV_QUERY_URL": f"sqlite:///{bank.folder}/own.db"}
    subjects = ["database", "mail", "queries.cds"]
    subjects += [f"vendors.{name}" for name in ("sec", "tiingo", "fred", "ecb")]
    healthy = bank.kmv("doctor").out
    assert [line(healthy, subject).split()[1] for subject in subjects] == ["ok"] * 7
    assert smtp.mails == []

    smtp.stop()
    server.misbehave(Answer({"detail": f"{TOKEN} is revoked"}, 401), "/tiingo")
    bank.env["KMV_DATABASE_URL"] = f"postgresql://kmv:hunter2@127.0.0.1:{free_port()}/kmv"
    del bank.env["KMV_QUERY_URL"]
    sick = bank.kmv("doctor", code=1).out
    failed = [subject for subject in subjects if line(sick, subject).split()[1] == "FAILED"]
    assert failed == ["database", "mail", "queries.cds", "vendors.tiingo"]
    assert "*** is revoked" in sick and "hunter2" not in sick


def test_doctor_finds_two_vendors_that_would_price_the_same_firms(bank, server):
    server.answer_probes()
    bank.configure(listed.settings(server, "tiingo", "yahoo"))
    assert "would price the same firms" in line(bank.kmv("doctor", code=1).out, "vendors")


def test_doctor_warns_before_a_calendar_of_a_tracked_firm_ends(bank, monkeypatch):
    firms = "firm_id,name,currency,country,tracked\nA,A,CNY,China,true\nB,B,USD,US,true\n"
    bank.kmv("load", bank.write(firms=firms + "C,C,INR,IN,false\n") / "firms.csv")
    end = calendars.last_day("XSHG")
    for days_left, says in [(91, "ok 1 firm"), (90, f"it ends on {end}"), (-1, "it ended on")]:
        today = end - dt.timedelta(days_left)
        monkeypatch.setattr(gate, "latest_today", lambda today=today: today)
        out = " ".join(bank.kmv("doctor").out.split())
        assert says in out.partition("calendar.XSHG")[2]
        assert ("calendar.XSHG warning" in out) == (days_left <= 90)
        assert "calendar.XNYS ok" in out and "XBOM" not in out
