"""`kmv serve` and the port for BI tools, on an embedded server of their own."""

import subprocess
import time

import httpx
import psutil
import pytest

from kmv_etl.warehouse import database
from tests.bank import Bank
from tests.desk import ANN, Site
from tests.mail_server import free_port


@pytest.fixture
def alone(own_home, tmp_path):
    bank = Bank("", tmp_path)
    del bank.env["KMV_DATABASE_URL"]
    return bank


def test_it_listens_on_loopback_says_when_the_database_is_down_and_recovers(alone, kmv_program):
    alone.kmv("users", "add", ANN, "--role", "officer")
    port = free_port()
    client = Site(alone, f"http://127.0.0.1:{port}").client(ANN)
    command = [*kmv_program, "serve", "--port", str(port)]
    with alone.active(), subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            while process.poll() is None:
                try:
                    client.get("/health")
                    break
                except httpx.ConnectError:
                    time.sleep(0.2)
            listening = [
                s.laddr
                for s in psutil.Process(process.pid).net_connections()
                if s.status == "LISTEN"
            ]
            assert listening == [("127.0.0.1", port)]
            assert "No run has published" in client.get("/").text
            alone.kmv("db", "stop")
            for answer in (
                client.get("/"),
                client.get("/api/v1/firms"),
                client.get("/health"),
                client.post("/sign-in", data={"email": ANN}),
            ):
                assert answer.status_code == 503 and "cannot reach its database" in answer.text
                assert "socket" not in answer.text
            alone.kmv("users", "list")
            assert client.get("/api/v1/firms").json()["items"] == []
        finally:
            process.terminate()
        log = process.stderr.read()
    assert "Traceback" not in log and "Warning" not in log


def test_a_setting_opens_a_loopback_port_to_the_reader_alone(alone, caplog):
    port = free_port()

    def as_user(login):
        return Bank(f"postgresql://{login}@127.0.0.1:{port}/kmv", alone.folder)

    alone.kmv("db", "url")
    alone.configure(f"bi_port = {port}")
    alone.env["KMV_READER_PASSWORD"] = "s3cret"
    alone.kmv("db", "url")
    assert "kmv db stop" in caplog.text
    alone.kmv("db", "stop")
    alone.kmv("query", "SELECT 1")
    assert as_user("kmv_reader:s3cret").value("SELECT count(*) FROM watchlist") == 0
    for login in ("kmv_reader", "kmv_reader:wrong", "kmv_writer:s3cret", "kmv_desk", "postgres"):
        with pytest.raises(database.DatabaseError, match=r"password|pg_hba"):
            as_user(login).value("SELECT 1")
    with pytest.raises(database.DatabaseError, match="permission denied"):
        as_user("kmv_reader:s3cret").value("SELECT 1 FROM kmv.prices")
    assert as_user("kmv_reader:s3cret").value("SHOW listen_addresses") == "127.0.0.1"

    # A command that lacks the setting still finds the server, and the next start shuts the port.
    alone.configure("")
    alone.kmv("query", "SELECT 1")
    alone.kmv("db", "stop")
    alone.kmv("query", "SELECT 1")
    with pytest.raises(database.DatabaseError, match="refused"):
        as_user("kmv_reader:s3cret").value("SELECT 1")
