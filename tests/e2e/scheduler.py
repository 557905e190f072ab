"""A real Airflow, driven through its REST API. The drills use it too."""

import contextlib
import json
import os
import subprocess
import sys
import time

import httpx

from kmv_etl.config.settings import Schedule
from tests.mail_server import free_port

KMV = [sys.executable, "-m", "kmv_etl"]
#: A retry waits a second, not minutes, and the DAG files are parsed once.
QUICK = {
    "AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY": "1",
    "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "3600",
}


def wait_for(condition, what, seconds=900, pause=0.5):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return found


def schedules(**crons):
    """Settings under which the other DAGs wait for a February with five Mondays, in 2044."""
    never = dict.fromkeys(Schedule.model_fields, "0 0 * 2 1#5")
    return "[schedule]\n" + "".join(f'{dag} = "{cron}"\n' for dag, cron in (never | crons).items())


class Airflow:
    def __init__(self, url, home):
        self.url, self.home = url, home
        self.api = httpx.Client(base_url=url, trust_env=False, timeout=120)
        self.password = json.loads((home / "passwords.json").read_text())["admin"]
        login = self.api.post("/auth/token", json={"username": "admin", "password": self.password})
        self.api.headers["Authorization"] = f"Bearer {login.json()['access_token']}"
        # The server closes idle connections, sometimes just as one is used again.
        self.api.headers["Connection"] = "close"

    def ask(self, method, path, **body):
        reply = self.api.request(method, f"/api/v2/{path}", json=body or None)
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    def connect(self, name, **fields):
        self.api.delete(f"/api/v2/connections/{name}")
        self.ask("POST", "connections", connection_id=name, **fields)

    def trigger(self, dag, **conf):
        wait_for(lambda: self.api.get(f"/api/v2/dags/{dag}").is_success, f"{dag} to be parsed")
        return self.ask("POST", f"dags/{dag}/dagRuns", logical_date=None, conf=conf)["dag_run_id"]

    def scheduled(self, dag):
        """The run that the scheduler starts by itself, for the last time that was due."""

        def runs():
            return self.api.get(f"/api/v2/dags/{dag}/dagRuns").json().get("dag_runs")

        return wait_for(runs, f"{dag} to start")[0]["dag_run_id"]

    def outcome(self, dag, run):
        def ended():
            state = self.ask("GET", f"dags/{dag}/dagRuns/{run}")["state"]
            return state if state in ("success", "failed") else None

        state = wait_for(ended, f"{dag}/{run} to end", pause=1)
        return state, self.tasks(dag, run)

    def tasks(self, dag, run):
        return self.ask("GET", f"dags/{dag}/dagRuns/{run}/taskInstances")["task_instances"]

    def run(self, dag, expect="success", **conf):
        """Trigger the DAG and wait. Gives the states of each task's instances."""
        return self.finish(dag, self.trigger(dag, **conf), expect)

    def finish(self, dag, run, expect="success"):
        state, tasks = self.outcome(dag, run)
        states = {}
        for task in tasks:
            states.setdefault(task["task_id"], []).append(task["state"])
        assert state == expect, f"{states}; the logs are in {self.home / 'logs'}"
        return states


@contextlib.contextmanager
def running(command, folder, name, environment, **options):
    """A process that is asked to stop afterwards. It writes to NAME.log in the folder."""
    with (folder / f"{name}.log").open("w") as log:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **environment},
            stdout=log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            **options,
        )
    try:
        yield process
    finally:
        process.terminate()
        process.wait(300)


@contextlib.contextmanager
def airflow_up(folder, environment, kmv=KMV):
    """`kmv airflow up`, in a folder that holds its kmv.toml and its home."""
    environment = {"AIRFLOW__API__PORT": str(free_port()), **QUICK, **environment}
    environment["KMV_HOME"] = str(folder / "home")
    with running([*kmv, "airflow", "up"], folder, "up", environment) as process:

        def is_up():
            said = (folder / "up.log").read_text()
            assert process.poll() is None, said
            return "Airflow is up" in said

        wait_for(is_up, "Airflow to start")
        url = f"http://127.0.0.1:{environment['AIRFLOW__API__PORT']}"
        airflow = Airflow(url, folder / "home" / "airflow")
        airflow.process = process
        with contextlib.closing(airflow.api):
            yield airflow
