"""What only a real scheduler shows. All these tests share one, and each task takes seconds."""

import contextlib
import signal
import subprocess

import psutil
import pytest

from kmv_etl.warehouse import database, embedded
from tests.bank import assert_same_views, text_of
from tests.e2e.scheduler import KMV, airflow_up, schedules
from tests.market import CRASH, EVE, known_by, market

pytestmark = pytest.mark.xdist_group("airflow")

PASSWORD = "s3cret/p@ss-of-the-warehouse"


@pytest.fixture(scope="module")
def first_night(new_bank):
    """The warehouse that Airflow is started on, with the small market in its watched folder."""
    bank = new_bank()
    folder = bank.write(**known_by(market(), EVE))
    bank.env["KMV_OPERATOR_TO"] = "operator@example.org"
    bank.configure(f'input = "{folder}"\nshard_size = 3\n' + schedules(nightly="0 2 * * *"))
    return bank


@pytest.fixture(scope="module")
def airflow(first_night):
    try:
        with airflow_up(first_night.folder, first_night.env) as airflow:
            airflow.first = airflow.finish("kmv_nightly", airflow.scheduled("kmv_nightly"))
            yield airflow
    finally:
        embedded.destroy(first_night.home)


@pytest.fixture
def site(airflow, first_night, new_bank, smtp):
    """A copy of that warehouse, and a mail server. Airflow knows them only by its connections."""
    bank = new_bank(like=first_night)
    url = database.parse_url(bank.url)
    airflow.connect(
        "kmv_warehouse",
        conn_type="postgres",
        host=url.query["host"],
        login=url.username,
        password=PASSWORD,
        schema=url.database,
    )
    plain = '{"disable_ssl": true, "disable_tls": true}'
    airflow.connect("kmv_smtp", conn_type="smtp", host="127.0.0.1", port=smtp.port, extra=plain)
    bank.env |= {"KMV_SMTP_URL": smtp.url, "KMV_OPERATOR_TO": "operator@example.org"}
    return bank


def publications(airflow):
    events = airflow.ask("GET", "assets/events")["asset_events"]
    return [(event["name"], event["source_dag_id"]) for event in events]


def test_a_scheduled_night_gives_the_rows_of_kmv_run(airflow, first_night, bank):
    bank.run(**known_by(market(), EVE))
    assert airflow.first["score"] == ["success", "success"]
    assert first_night.value("SELECT dag_run FROM bi.runs").startswith("kmv_nightly/scheduled")
    assert_same_views(first_night, bank)
    assert ["Weak Ltd" in text_of(mail) for mail in first_night.mails()] == [True]
    assert publications(airflow) == [("kmv_published", "kmv_nightly")]


def test_a_failed_step_fails_the_dag_publishes_nothing_and_is_mailed_once(
    airflow, site, first_night, smtp
):
    site.query(
        """ALTER TABLE kmv.step ADD CONSTRAINT broken CHECK (step <> 'compare') NOT VALID;
           SELECT 1"""
    )
    before = publications(airflow)
    states = airflow.run("kmv_nightly", "failed", input=str(site.write(prices=market()["prices"])))
    assert (states["compare"], states["publish"]) == (["failed"], ["upstream_failed"])
    assert states["deliver"] == ["success"] and publications(airflow) == before
    assert site.value("SELECT status FROM bi.runs ORDER BY run_id DESC") == "failed"
    assert site.value("SELECT count(*) FROM kmv.score WHERE date >= :day", day=CRASH) == 0
    assert_same_views(site, first_night)

    assert "[failed]" in site.kmv("status", "--mail", code=1).out
    (mail,) = smtp.mails
    assert mail["To"] == "operator@example.org"
    assert "Task compare" in text_of(mail) and "broken" in text_of(mail)


def test_the_watchdog_reports_a_warehouse_that_is_down_and_no_password_leaks(airflow, site, smtp):
    host = str(site.folder)
    airflow.connect("kmv_warehouse", conn_type="postgres", host=host, login="j", password=PASSWORD)
    airflow.run("kmv_watchdog")
    (mail,) = smtp.mails
    assert "the warehouse is down" in mail["Subject"]

    logs = "".join(path.read_text() for path in (airflow.home / "logs").rglob("*.log"))
    assert "The warehouse cannot be used" in logs
    xcoms = airflow.ask("GET", "dags/~/dagRuns/~/taskInstances/~/xcomEntries")["xcom_entries"]
    assert {xcom["task_id"] for xcom in xcoms} == {"open_run", "plan"}
    for text in (logs, text_of(mail), (airflow.home.parents[1] / "up.log").read_text()):
        assert "s3cret" not in text and airflow.password not in text


def test_airflow_listens_on_loopback_only_and_asks_for_its_private_password(airflow):
    listening = []
    for process in psutil.Process(airflow.process.pid).children(recursive=True):
        # A task may just have ended, and only root may look into Airflow's task workers.
        with contextlib.suppress(psutil.NoSuchProcess, psutil.AccessDenied):
            sockets = process.net_connections()
            listening += [socket.laddr for socket in sockets if socket.status == psutil.CONN_LISTEN]
    assert {f"http://{ip}:{port}" for ip, port in listening} == {airflow.url}
    assert (airflow.home / "passwords.json").stat().st_mode & 0o077 == 0
    assert airflow.api.get("/api/v2/dags", headers={"Authorization": ""}).status_code == 401


def test_standalone_is_up_and_a_second_one_is_refused(airflow, first_night):
    with first_night.active():
        second = subprocess.run([*KMV, "airflow", "standalone"], capture_output=True, text=True)
    assert second.returncode == 1 and "already up" in second.stderr


def test_other_commands_go_to_airflow_with_the_same_home(airflow, first_night):
    command = [*KMV, "airflow", "dags", "list-runs", "kmv_nightly", "--output", "plain"]
    with first_night.active():
        listed = subprocess.run(command, capture_output=True, text=True)
    assert listed.returncode == 0 and "scheduled__" in listed.stdout


# It must stay the last test here.
def test_stopping_leaves_no_process_behind(airflow):
    services = psutil.Process(airflow.process.pid).children(recursive=True)
    airflow.process.send_signal(signal.SIGTERM)
    assert airflow.process.wait(120) == 0
    _, alive = psutil.wait_procs(services, timeout=5)
    assert len(services) >= 3 and all(left.status() == psutil.STATUS_ZOMBIE for left in alive)
