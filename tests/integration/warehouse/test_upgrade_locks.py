"""A change to the schema hangs neither itself nor others behind an open query."""

import re
from contextlib import contextmanager

import pytest

from kmv_etl.warehouse import database, embedded, roles, schema_locks
from tests.bank import Bank
from tests.integration.warehouse.conftest import as_user
from tests.integration.warehouse.test_releases import load
from tests.release import RELEASED


@pytest.fixture(autouse=True)
def few_tries(monkeypatch):
    monkeypatch.setattr(schema_locks, "TRIES", 2)


@contextmanager
def open_query(bank):
    """A BI tool that leaves its transaction open. Gives a pattern for how it should be named."""
    url = database.parse_url(bank.url).update_query_dict({"application_name": "Board"})
    with database.connect(url).transaction() as tx:
        # So that a command that waits for it fails the test, and does not hang it.
        database.execute(tx, "SET LOCAL idle_in_transaction_session_timeout = '60s'")
        pid = database.scalar(tx, "SELECT pg_backend_pid()")
        database.execute(tx, "SELECT * FROM bi.watchlist WHERE firm_id = 'hunter2'")
        yield re.compile(rf"{url.username} \(application Board, pid {pid}, since \d{{4}}-")
        database.execute(tx, "SELECT 1")


def refusal(bank, *command):
    return " ".join(bank.kmv(*command, code=1).err.split())


def test_a_current_schema_is_left_alone_whatever_others_have_added(guarded):
    guarded.query(
        """CREATE VIEW bi.theirs AS SELECT * FROM bi.watchlist;
           GRANT SELECT ON bi.watchlist TO pg_monitor; SELECT 1"""
    )
    with open_query(as_user(guarded, "kmv_reader")):
        assert "Nothing needed" in as_user(guarded, "kmv_owner").kmv("db", "upgrade").out
        guarded.kmv("db", "roles")


@pytest.mark.parametrize(
    "damage",
    [
        "REVOKE SELECT ON bi.firms FROM kmv_reader",
        "GRANT UPDATE (kind) ON kmv.run TO kmv_writer",
        "ALTER FUNCTION kmv.refresh_statistics SECURITY INVOKER",
    ],
)
def test_what_was_changed_is_put_right_once(guarded, damage):
    guarded.query(f"{damage}; SELECT 1")
    assert ["Nothing" in guarded.kmv("db", "upgrade").out for _ in range(2)] == [False, True]


@pytest.mark.oldest
def test_an_upgrade_names_the_reader_in_its_way_and_lets_others_pass(guarded, monkeypatch):
    reader, owner, passed = as_user(guarded, "kmv_reader"), as_user(guarded, "kmv_owner"), []
    guarded.query("REVOKE SELECT ON bi.firms FROM kmv_reader; SELECT 1")
    count = "SET LOCAL lock_timeout = '5s'; SELECT count(*) FROM bi.watchlist"
    monkeypatch.setattr(
        schema_locks, "_let_others_pass", lambda: passed.append(reader.value(count))
    )
    with open_query(reader) as named:
        said = refusal(owner, "db", "upgrade")
    assert named.search(said) and "hunter2" not in said and passed == [5, 5]
    owner.kmv("db", "upgrade")
    assert reader.value("SELECT count(*) FROM bi.firms") == 5


def test_a_restore_and_a_handover_to_the_roles_name_the_reader_too(bank):
    bank.kmv("db", "backup", "empty.zip")
    with open_query(bank) as named:
        assert named.search(refusal(bank, "db", "restore", "empty.zip"))
        assert named.search(refusal(bank, "db", "roles"))


def test_the_embedded_servers_own_upgrade_names_the_reader_too(own_home, tmp_path):
    old = Bank(embedded.start(own_home, "kmv").url("kmv").render_as_string(), tmp_path)
    load(old, RELEASED / "0002.sql.xz")
    with database.connect(database.parse_url(old.url)).transaction() as tx:
        roles.set_up(tx, {})
    del old.env["KMV_DATABASE_URL"]
    with open_query(old) as named:
        assert named.search(refusal(old, "query", "SELECT 1"))
    old.kmv("query", "SELECT 1")
