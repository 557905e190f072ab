"""Queries on the bank's own database, which is PostgreSQL or SQLite here."""

import datetime as dt
import json
import sqlite3
from contextlib import closing

import pytest

from kmv_etl.config.queries import QueryOptions
from kmv_etl.warehouse import database, source_database
from tests.bank import assert_same_views
from tests.mail_server import free_port
from tests.market import EVE, LAST, known_by, market


def queries(**sql):
    return "".join(f"[queries.{name}]\nsql = {json.dumps(text)}\n" for name, text in sql.items())


def fill(url, **tables):
    with database.connect(database.parse_url(url)).transaction() as tx:
        for name, rows in tables.items():
            rows.to_sql(name, tx, index=False, if_exists="replace")


def last_pulls(bank):
    query = "SELECT * FROM bi.vendor_pulls WHERE run_id = (SELECT max(run_id) FROM bi.runs)"
    return bank.query(query).set_index("dataset")


def test_queries_give_the_figures_that_files_do_and_then_ask_only_for_news(
    bank, clean, new_database, monkeypatch
):
    monkeypatch.setattr(source_database, "ROWS_AT_ONCE", 1000)
    url = bank.env["KMV_QUERY_URL"] = new_database("template0")
    fill(url, **known_by(market(), EVE))
    bank.configure(
        queries(
            firms="SELECT * FROM firms WHERE name LIKE '%'",
            prices="SELECT firm_id, date::date, close::numeric FROM prices WHERE date >= :since;",
            statements="SELECT * FROM statements WHERE published_on >= :since",
            rates="SELECT currency, date, tenor, rate * 100 AS rate FROM rates",
        )
        + "scale = { rate = 0.01 }\n"
    )
    bank.run()
    assert_same_views(bank, clean, ["dd_history"])

    tables = market()
    fill(url, **tables)
    bank.run()
    # Eleven days of overlap and eleven new ones, for five firms.
    assert last_pulls(bank).loc["prices", "detail"] == "prices: 110"
    assert bank.value("SELECT min(date)::text FROM bi.watchlist") == LAST

    fill(url, **{name: rows.replace("CALM", "LATE") for name, rows in tables.items()})
    bank.run()
    days = "SELECT count(*) FROM bi.dd_history WHERE firm_id = :firm"
    assert bank.value(days, firm="LATE") == bank.value(days, firm="CALM")


def test_a_query_that_fails_costs_only_its_own_rows(on_eve, new_database, monkeypatch):
    monkeypatch.setattr(source_database, "ROWS_AT_ONCE", 10)
    url = on_eve.env["KMV_QUERY_URL"] = new_database("template0")
    fill(url, prices=market()["prices"].query("date > @EVE"))
    on_eve.configure(
        queries(
            prices="SELECT * FROM prices",
            cds="""SELECT 'CALM' AS firm_id, date '2019-01-01' + n AS date,
                          1000 / (50 - n) AS spread_bp FROM generate_series(1, 60) n""",
            defaults="SELECT 'CALM' AS firm_id, 1 AS whatever",
            fx="SELECT * FROM nowhere",
        )
    )
    assert "3 vendor_failed" in on_eve.run().out
    detail = last_pulls(on_eve)["detail"]
    assert detail["cds"] == "division by zero"
    assert "date, kind are missing" in detail["defaults"] and "kmv.toml" not in detail["defaults"]
    assert '"nowhere" does not exist' in detail["fx"]
    assert on_eve.value("SELECT count(*) FROM kmv.cds") == 0
    assert on_eve.value("SELECT min(date)::text FROM bi.watchlist") == LAST


def answer(sql, **options):
    return list(source_database.frames(QueryOptions(sql=sql, **options), dt.date(2019, 1, 2)))


@pytest.mark.oldest
def test_a_query_cannot_write_or_hang(new_database, monkeypatch):
    url = new_database("template0")
    monkeypatch.setenv("KMV_QUERY_URL", url)
    fill(url, firms=market()["firms"])
    with database.connect(database.parse_url(url)).transaction() as tx:
        database.execute(tx, "CREATE SEQUENCE tickets")
    with pytest.raises(source_database.QueryError, match="read-only"):
        answer("SELECT nextval('tickets')")
    with pytest.raises(source_database.QueryError):
        answer("DELETE FROM firms RETURNING *")
    with pytest.raises(source_database.QueryError, match="one statement"):
        answer("SELECT 1; COMMIT; DELETE FROM firms; COMMIT")
    assert answer("SELECT ';a', $x$;b$x$, E'\\';c' /* ;d */; -- e")[0].shape == (1, 3)
    with pytest.raises(source_database.QueryError, match="timeout"):
        answer("SELECT pg_sleep(30)", timeout_seconds=0.1)
    assert len(answer("SELECT * FROM firms")[0]) == 5


@pytest.mark.oldest
def test_sqlite_is_read_from_the_day_asked_for_and_not_written(tmp_path, monkeypatch):
    with closing(sqlite3.connect(tmp_path / "own.db")) as own:
        own.execute("CREATE TABLE t AS SELECT '2019-01-01' day UNION SELECT '2019-01-02'")
    monkeypatch.setenv("OWN", f"sqlite:///{tmp_path}/own.db")
    (rows,) = answer("SELECT day FROM t WHERE day >= :since", url_variable="OWN")
    assert rows["day"].tolist() == ["2019-01-02"]
    with pytest.raises(source_database.QueryError, match="readonly"):
        answer("DROP TABLE t", url_variable="OWN")


@pytest.mark.parametrize(
    ("url", "says"),
    [
        ("postgresql://me:hunter2@127.0.0.1:{port}/own", "refused"),
        ("postgresql://me:a@hunter2@127.0.0.1:{port}/own", "must look like"),
        ("postgresql://me:hunter2@127.0.0.1:{port}/own?sslmode=hunter2", r'"\*\*\*"'),
        ("postgresql://me@127.0.0.1:{port}/own?password=hunter2&sslmode=hunter2", r'"\*\*\*"'),
        ("nosuchdriver://me:hunter2@127.0.0.1:{port}/own", "not installed"),
        ("hunter2", "must look like"),
        ("", "is not set"),
    ],
)
def test_a_connection_error_names_its_cause_and_never_the_password(url, says, monkeypatch):
    monkeypatch.setenv("KMV_QUERY_URL", url.format(port=free_port()))
    with pytest.raises(source_database.QueryError, match=says) as caught:
        answer("SELECT 1")
    assert "hunter2" not in str(caught.value)


def test_a_query_for_no_data_set_is_a_wrong_call(bank):
    bank.configure(queries(quotes="SELECT 1"))
    assert "[queries.quotes]: no such data set" in bank.run(code=2).err
