import pytest

from kmv_etl.domain.datasets import DATASETS
from kmv_etl.warehouse import database, embedded, schema, scores
from kmv_etl.warehouse.database import DatabaseError
from tests.bank import Bank
from tests.integration.warehouse.conftest import PASSWORDS, as_user, every_view
from tests.market import CRASH, market, price


def execute(bank, sql):
    with database.connect(database.parse_url(bank.url)).transaction() as tx:
        database.execute(tx, "SET TRANSACTION READ WRITE")
        database.execute(tx, sql)


def refused(bank, statements):
    for sql in statements:
        with pytest.raises(DatabaseError, match=r"permission denied|must be owner"):
            execute(bank, sql)


def owned_by(admin, user, attributes=""):
    name = database.parse_url(admin.url).database
    execute(admin, f"CREATE ROLE {user} LOGIN {attributes}; ALTER DATABASE {name} OWNER TO {user}")
    return as_user(admin, user)


def test_the_writer_runs_the_job_but_cannot_change_a_fact_or_the_schema(guarded):
    writer = as_user(guarded, "kmv_writer")
    writer.run(**market())
    writer.run(prices=price("SLIDE", CRASH, 30))
    assert writer.mails() and writer.value("SELECT count(*) FROM kmv.score WHERE to_run > 0")
    for name in DATASETS:
        table = f"kmv.{name}"
        changes = [f"UPDATE {table} SET load_id = 0", f"DELETE FROM {table}", f"TRUNCATE {table}"]
        refused(writer, changes)
    refused(
        writer,
        [
            "UPDATE kmv.load SET source = 'elsewhere'",
            "UPDATE kmv.run SET kind = 'demo'",
            "UPDATE kmv.firm_key SET firm_id = 'other'",
            "DELETE FROM kmv.alembic_version",
            "ALTER TABLE kmv.score ADD note text",
            "DROP VIEW bi.watchlist",
            "CREATE TABLE kmv.mine ()",
        ],
    )
    assert "Only kmv_owner" in writer.kmv("db", "upgrade", code=1).err
    assert "superuser" in writer.kmv("db", "roles", code=1).err


def test_the_writer_can_add_to_the_change_log_and_do_nothing_else_to_it(guarded):
    writer = as_user(guarded, "kmv_writer")
    writer.kmv("retract", "prices", "--firm", "NA", "--date", "2019-03-01", "--reason", "Wrong")
    writer.kmv("alerts", "ack", "WEAK", "--reason", "Known")
    assert len(as_user(guarded, "kmv_reader").view("change_log")) == 2
    backdated = """INSERT INTO kmv.change (changed_at, changed_by, action, subject, reason)
                   VALUES ('2001-01-01', '', '', '', '')"""
    refused(writer, [backdated, "UPDATE kmv.change SET reason = ''", "TRUNCATE kmv.change"])
    tables = ("change", "retraction", "confirmation", "acknowledgement", "silence")
    refused(writer, [f"DELETE FROM kmv.{table}" for table in tables])


def test_the_writer_can_clear_the_demo_and_nothing_else(guarded):
    warehouse = as_user(guarded, "kmv_writer").job().warehouse
    with pytest.raises(DatabaseError, match="not the demo's"), warehouse.transaction() as tx:
        schema.clear_demo(tx)
    execute(guarded, "UPDATE kmv.run SET kind = 'demo'")
    with warehouse.transaction() as tx:
        schema.clear_demo(tx)
    assert guarded.value("SELECT count(*) FROM kmv.prices") == 0
    assert guarded.value("SELECT count(*) FROM bi.crises") == 8


def test_the_writer_can_refresh_the_planners_statistics(guarded):
    execute(guarded, "DELETE FROM pg_statistic WHERE starelid = CAST('kmv.score' AS regclass)")
    with as_user(guarded, "kmv_writer").job().warehouse.transaction() as tx:
        scores.refresh_statistics(tx)
    assert guarded.value("SELECT count(*) FROM pg_stats WHERE tablename = 'score'") > 0


def test_the_reader_sees_all_of_bi_and_nothing_else(guarded):
    reader = as_user(guarded, "kmv_reader")
    assert every_view(reader) == every_view(guarded)
    refused(
        reader,
        [
            "SELECT * FROM kmv.prices",
            "SELECT kmv.clear_demo()",
            # PostgreSQL could write through a view as simple as this one.
            "DELETE FROM bi.yearly_summary",
            "CREATE TABLE bi.mine ()",
            "CREATE TABLE public.mine ()",
            "CREATE TEMP TABLE mine ()",
            "SET ROLE kmv_writer",
        ],
    )
    assert "Connect as kmv_writer" in reader.run(code=1).err


@pytest.mark.parametrize("user", [embedded.SUPERUSER, "kmv_writer", "kmv_reader"])
def test_query_runs_as_the_reader(guarded, user):
    bank = as_user(guarded, user)
    said = bank.kmv("query", "SELECT current_user AS who, count(*) FROM watchlist").out
    assert said == "who,count\nkmv_reader,5\n"
    assert "permission denied" in bank.kmv("query", "SELECT * FROM kmv.outbox", code=1).err


def test_an_upgrade_grants_what_it_adds(guarded):
    execute(
        guarded, "DROP VIEW bi.crises CASCADE; SET ROLE kmv_owner; CREATE TABLE kmv.later (n int)"
    )
    guarded.kmv("db", "upgrade")
    assert as_user(guarded, "kmv_reader").value("SELECT count(*) FROM bi.crises") == 8
    execute(as_user(guarded, "kmv_writer"), "DELETE FROM kmv.later")
    as_user(guarded, "kmv_owner").kmv("db", "upgrade")


def test_one_ordinary_user_needs_no_roles_and_can_adopt_them_later(blank):
    plain = owned_by(blank, "plain_user")
    plain.run(**market())
    assert plain.kmv("query", "SELECT current_user AS who").out == "who\nplain_user\n"
    refused(as_user(blank, "kmv_reader"), ["SELECT * FROM bi.watchlist"])
    before = every_view(plain)
    blank.kmv("db", "roles")
    assert every_view(as_user(blank, "kmv_reader")) == before
    as_user(blank, "kmv_owner").kmv("db", "upgrade")


def test_an_administrator_who_is_no_superuser_sets_up_a_server_without_roles(own_home, tmp_path):
    server = embedded.start(own_home, "risk")
    superuser = Bank(server.url("risk").render_as_string(False), tmp_path)
    execute(superuser, "DROP ROLE kmv_owner, kmv_writer, kmv_reader")
    admin = owned_by(superuser, "admin", "CREATEROLE")
    assert "KMV_READER_PASSWORD" in admin.kmv("db", "roles", code=2).err
    execute(superuser, "ALTER ROLE admin SET log_statement = 'all'")
    admin.env |= PASSWORDS
    admin.kmv("db", "roles")
    assert "ALTER ROLE kmv_writer PASSWORD" in (log := server.log.read_text())
    assert "100%" not in log

    (server.data / "pg_hba.conf").write_text(
        "local all postgres trust\nlocal all all scram-sha-256"
    )
    embedded.stop(own_home)
    embedded.start(own_home, "risk")
    for password, code in ((PASSWORDS["KMV_READER_PASSWORD"], 0), ("wrong", 1)):
        url = server.url("risk", "kmv_reader").set(password=password)
        Bank(url.render_as_string(False), tmp_path).kmv("query", "TABLE bi.crises", code=code)


def test_the_embedded_server_has_the_roles_from_the_start(own_home, tmp_path):
    bank = Bank("", tmp_path)
    assert bank.home == own_home
    assert bank.kmv("query", "SELECT session_user AS who").out == "who\nkmv_reader\n"
    bank.url = bank.kmv("db", "url").out.strip()
    refused(bank, ["DELETE FROM kmv.prices"])
    bank.run(**market())
    bank.kmv("db", "upgrade")


@pytest.mark.parametrize(
    ("toml", "mode", "warned"),
    [
        ('smtp_url = "smtps://me:hunter2@127.0.0.1"', 0o644, True),
        ('[vendors.fred]\napi_key = "hunter2"', 0o644, True),
        ('smtp_url = "smtps://me:hunter2@127.0.0.1"', 0o640, False),
        ('smtp_url = "smtp://127.0.0.1:25"', 0o644, False),
    ],
)
def test_a_secret_that_everyone_can_read_is_warned_of(bank, caplog, toml, mode, warned):
    bank.configure(toml)
    (bank.folder / "kmv.toml").chmod(mode)
    bank.job()
    assert ("holds a secret" in caplog.text) == warned and "hunter2" not in caplog.text
