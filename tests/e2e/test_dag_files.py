"""The DAG file as another Airflow sees it. It runs in a process of its own, to stay apart."""

import json
import os
import subprocess
import sys

import pytest

from kmv_etl.pipeline.steps import STEPS
from tests.bank import Bank
from tests.public_names import PROMISED

pytestmark = pytest.mark.xdist_group("dag files")

_PARSE = """
import json, sys
from airflow.dag_processing.dagbag import DagBag
from kmv_etl.pipeline import steps

steps.STEPS = (*steps.STEPS[:-1], steps.Step("added", "added"), steps.STEPS[-1])
bag = DagBag(sys.argv[1])
dags = {
    name: {
        task.task_id: [
            task.retries,
            task.execution_timeout and task.execution_timeout.total_seconds(),
            [callback.__name__ for callback in task.on_failure_callback],
        ]
        for task in dag.tasks
    }
    for name, dag in bag.dags.items()
}
outlets = [
    [name, task.task_id, asset.name]
    for name, dag in bag.dags.items() for task in dag.tasks for asset in task.outlets
]
slow = [name for name in ("great_expectations", "numba", "matplotlib") if name in sys.modules]
order = [task.task_id for task in bag.dags["kmv_nightly"].topological_sort()]
files = sorted({dag.fileloc for dag in bag.dags.values()})
found = {"dags": dags, "outlets": outlets, "slow": slow, "order": order, "files": files}
print(json.dumps({"errors": bag.import_errors, **found}))
"""
_SETTINGS = """
import json, os, sys
from kmv_etl.domain.errors import KmvError
from kmv_etl.pipeline.scheduling.dag_defaults import task_settings

def urls(connections):
    for name in ("KMV_WAREHOUSE", "KMV_SMTP"):
        os.environ.pop(f"AIRFLOW_CONN_{name}", None)
    for name, fields in connections.items():
        os.environ[f"AIRFLOW_CONN_KMV_{name.upper()}"] = json.dumps({"conn_type": name, **fields})
    try:
        settings = task_settings()
    except KmvError as error:
        return str(error)
    return [settings.database_url.get_secret_value(), settings.smtp_url.get_secret_value()]

print(json.dumps([urls(case) for case in json.loads(sys.argv[1])]))
"""
_LOGGED = """
import json, sys
from airflow.sdk.execution_time.secrets_masker import redact
from kmv_etl.pipeline.scheduling.dag_defaults import task_settings

task_settings()
print(json.dumps(redact(sys.argv[1])))
"""


def in_another_airflow(home, script, argument):
    done = subprocess.run(
        [sys.executable, "-c", script, str(argument)],
        env={**os.environ, "AIRFLOW_HOME": str(home)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


@pytest.fixture(scope="module")
def copied(tmp_path_factory):
    """A folder that held a bank's own file and older copies, after `copy-dags`."""
    home = tmp_path_factory.mktemp("site")
    (folder := home / "dags").mkdir()
    (folder / "kmv_ours.py").write_text("")
    for name in ("job", "close", "studies", "watchdog", "weekly"):
        (folder / f"kmv_{name}.py").write_text("raise ImportError('a stale Airflow DAG')")
    Bank("", home).kmv("airflow", "copy-dags", folder)
    return folder


@pytest.fixture(scope="module")
def found(copied):
    """What Airflow finds there, once the package has gained a step."""
    return in_another_airflow(copied.parent, _PARSE, copied)


def test_copying_again_leaves_one_dag_file_and_the_banks_own(copied, found):
    assert sorted(path.name for path in copied.glob("*.py")) == ["kmv_job.py", "kmv_ours.py"]
    assert found["files"] == [str(copied / "kmv_job.py")]


def test_a_copy_follows_the_steps_of_the_installed_package(found):
    *first, last = (step.name for step in STEPS)
    order = [name for name in found["order"] if name != "abandon"]
    assert order == ["open_run", *first, "added", last, "deliver"]


def test_every_copied_dag_has_its_id_retries_timeout_and_failure_callback(found):
    assert not found["errors"] and not found["slow"]
    assert sorted(found["dags"]) == PROMISED["dags"]
    assert sorted(found["outlets"]) == [
        [dag, "publish", *PROMISED["assets"]]
        for dag in ("kmv_backfill", "kmv_nightly", "kmv_statements")
    ]
    for dag, tasks in found["dags"].items():
        assert dag.startswith("kmv_") and tasks
        for task, (retries, timeout, callbacks) in tasks.items():
            # `abandon` always fails, so a retry would only delay the DAG's failure.
            assert retries >= 1 or task == "abandon", (dag, task)
            assert timeout and "tell_operator" in callbacks, (dag, task)


def test_connections_become_urls_and_a_missing_one_is_never_passed_over(tmp_path):
    from kmv_etl.reporting.mail.transport import parse_server
    from kmv_etl.warehouse.database import parse_url

    login = {"login": "job@bank", "password": "p@ss/w:rd? #%41"}
    extra = {"sslmode": "verify-full", "cursor": "dictcursor"}
    warehouse = {"host": "db.example.org", "port": 6432, "schema": "risk", "extra": extra, **login}
    smtp = {"host": "mail.example.org", **login}
    oauth2 = {"auth_type": "oauth2", "tenant_id": "t", "client_id": "app", "client_secret": "s/1"}
    cases = [
        {"warehouse": warehouse, "smtp": smtp},
        {"warehouse": warehouse, "smtp": {**smtp, "port": 2587, "extra": {"disable_ssl": True}}},
        {"warehouse": warehouse},
        {"smtp": smtp},
        {"warehouse": warehouse, "smtp": {**smtp, "extra": oauth2}},
    ]
    tls, starttls, no_smtp, no_warehouse, by_token = in_another_airflow(
        tmp_path, _SETTINGS, json.dumps(cases)
    )

    url, server = parse_url(tls[0]), parse_server(tls[1])
    assert (url.username, url.password, url.database) == (*login.values(), "risk")
    assert url.query == {"host": "db.example.org", "port": "6432", "sslmode": "verify-full"}
    assert (server.scheme, server.port, server.user, server.password) == (
        "smtps",
        465,
        *login.values(),
    )
    server = parse_server(starttls[1])
    assert (server.scheme, server.port) == ("smtp+starttls", 2587)
    assert parse_server(by_token[1]).client.secret == "s/1"
    assert "no connection kmv_smtp" in no_smtp and "no connection kmv_warehouse" in no_warehouse


def test_secrets_from_the_environment_are_masked_in_task_logs(tmp_path, monkeypatch):
    (tmp_path / "kmv.toml").write_text('[vendors.fred]\n[queries.prices]\nsql = "SELECT 1"\n')
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KMV_DATABASE_URL", "postgresql://job:of%2Fwarehouse@db.example.org/kmv")
    monkeypatch.setenv("KMV_QUERY_URL", "postgresql://job:of-query@db.example.org/core")
    monkeypatch.setenv("KMV_FRED_KEY", "of-vendor")
    monkeypatch.setenv("KMV_SMTP_URL", "smtps://kmv:of-client@mail.example.org?auth_type=oauth2")
    said = "of/warehouse of%2Fwarehouse of-query of-vendor of-client of-nothing"
    assert in_another_airflow(tmp_path, _LOGGED, said) == "*** *** *** *** *** of-nothing"
