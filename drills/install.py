"""The last commit, installed outside the checkout, runs `kmv demo`, the desk and every DAG.

python -m drills.install

The wheel runs under `kmv airflow up`. The install from a git URL stands for a bank's own Airflow:
plain `airflow` commands, the copied DAG file, and its servers known only by connections.
"""

import json
import os
import secrets
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx

from drills.stage import CHECKOUT, program, say, stage
from kmv_etl.warehouse import embedded
from tests.e2e.scheduler import QUICK, Airflow, airflow_up, running, schedules, wait_for
from tests.mail_server import MailServer, free_port
from tests.public_names import PROMISED


def main() -> None:
    uv = program("uv", "`make install` brings it")
    os.environ.pop("PYTHONPATH", None)
    with stage() as folder:
        clone = folder / "clone"
        _run(folder, "git", "clone", "--quiet", CHECKOUT, clone)
        say(f"Commit {_run(clone, 'git', 'log', '-1', '--format=%h').strip()}")
        _run(folder, uv, "build", "--quiet", "--wheel", "--out-dir", folder, clone)
        (wheel,) = folder.glob("*.whl")
        lock = clone / "requirements.lock"

        def install(name: str, source: str | Path) -> tuple[Path, str]:
            site = folder / name
            site.mkdir()
            _run(site, uv, "venv", "--python", sys.executable, ".venv")
            _run(site, uv, "pip", "install", "--python", ".venv", "--constraint", lock, source)
            (site / "kmv.toml").write_text('alert_to = "risk@example.org"\n' + schedules())
            say(f"{name}: installed")
            return site, str(site / ".venv" / "bin" / "kmv")

        with ThreadPoolExecutor() as pool:
            beside = pool.submit(_from_wheel, *install("wheel", wheel))
            _from_git(*install("git", f"git+{clone.as_uri()}"))
            beside.result()


def _demo_and_desk(site: Path, kmv: str, environment: dict[str, str]) -> None:
    port = free_port()
    environment = environment | {"KMV_DESK_URL": (url := f"http://127.0.0.1:{port}")}
    printed = _run(site, kmv, "demo", **environment)
    link = httpx.URL(next(word for word in printed.split() if "/sign-in/link" in word))
    with running([kmv, "serve", "--port", str(port)], site, "desk", environment):
        transport = httpx.HTTPTransport(retries=9)
        browser = httpx.Client(
            base_url=url, transport=transport, timeout=120, follow_redirects=True
        )
        assert "Sign in" in browser.get(link).text
        assert "Simulated data" in browser.post(link.path, data=dict(link.params)).text
        month = browser.get("/api/v1/closes").json()["items"][0]["month"]
        assert "committee pack" in browser.get("/pack", params={"month": month}).text
    say(f"{site.name}: kmv demo ran, and its link opened the desk")


def _from_wheel(site: Path, kmv: str) -> None:
    home = {"KMV_HOME": str(site / "home")}
    _demo_and_desk(site, kmv, home)
    with airflow_up(site, {}, [kmv]) as airflow:
        wait_for(lambda: _all_parsed(airflow), "the DAG file to be parsed")
        for dag in airflow.ask("GET", "dags")["dags"]:
            assert dag["fileloc"].startswith(str(site / ".venv"))
            airflow.run(dag["dag_id"])
            say(f"wheel: {dag['dag_id']} ran")
    assert "All is well" in _run(site, kmv, "status", **home)


def _from_git(site: Path, kmv: str) -> None:
    warehouse = embedded.start(site.parent / "server" / "home", "warehouse")
    url = warehouse.url("warehouse").render_as_string(False)
    by_hand = {"KMV_HOME": str(site / "home"), "KMV_DATABASE_URL": url}
    _demo_and_desk(site, kmv, by_hand)
    _run(site, kmv, "simulate", "input", "--firms", "20", "--years", "2")
    _run(site, kmv, "airflow", "copy-dags", site / "airflow" / "dags")
    with MailServer() as smtp, _banks_airflow(site) as airflow:
        where = {"host": str(warehouse.socket), "login": embedded.SUPERUSER, "schema": "warehouse"}
        airflow.connect("kmv_warehouse", conn_type="postgres", **where)
        plain = json.dumps({"disable_ssl": True, "disable_tls": True})
        airflow.connect("kmv_smtp", conn_type="smtp", host="127.0.0.1", port=smtp.port, extra=plain)
        airflow.run("kmv_nightly", input=str(site / "input"))
        airflow.run("kmv_watchdog")
    assert _run(site, kmv, "query", "SELECT count(*) FROM bi.firms", **by_hand).split()[1] == "20"
    assert not (site / "home" / "postgres").exists()
    say(
        f"git: another Airflow ran the copied DAGs, and mailed {[m['Subject'] for m in smtp.mails]}"
    )


@contextmanager
def _banks_airflow(site: Path) -> Iterator[Airflow]:
    home, port = site / "airflow", free_port()
    url, programs = f"http://127.0.0.1:{port}", site / ".venv" / "bin"
    metadata = embedded.start(site.parent / "server" / "home", "airflow")
    environment = {
        "PATH": os.pathsep.join([str(programs), os.environ["PATH"]]),
        "KMV_HOME": str(site / "home"),
        "KMV_CONFIG": str(site / "kmv.toml"),
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": "postgresql+psycopg2://"
        f"{embedded.SUPERUSER}@/airflow?host={metadata.socket}",
        "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
        "AIRFLOW__CORE__PARALLELISM": "2",
        "AIRFLOW__CORE__HOSTNAME_CALLABLE": "socket.gethostname",
        "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "False",
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(home / "passwords.json"),
        "AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT": "60",
        "AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT": "120",
        "AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT": "180",
        "AIRFLOW__API_AUTH__JWT_SECRET": secrets.token_hex(32),
        "AIRFLOW__API__HOST": "127.0.0.1",
        "AIRFLOW__API__PORT": str(port),
        "AIRFLOW__API__BASE_URL": url,
        **QUICK,
    }
    (home / "passwords.json").write_text(json.dumps({"admin": secrets.token_hex(16)}))
    _run(site, programs / "airflow", "db", "migrate", **environment)
    with ExitStack() as stack:
        for service in (["api-server"], ["dag-processor"], ["scheduler", "--skip-serve-logs"]):
            command = [programs / "airflow", *service]
            stack.enter_context(running(command, site, service[0], environment))
        wait_for(lambda: _answers(url), "Airflow to start")
        yield Airflow(url, home)


def _answers(url: str) -> bool:
    try:
        return httpx.get(f"{url}/api/v2/version", trust_env=False).is_success
    except httpx.HTTPError:
        return False


def _all_parsed(airflow: Airflow) -> bool:
    assert not (errors := airflow.ask("GET", "importErrors")["import_errors"]), errors
    return sorted(dag["dag_id"] for dag in airflow.ask("GET", "dags")["dags"]) == PROMISED["dags"]


def _run(folder: Path, *command: str | Path, **environment: str) -> str:
    given = {**os.environ, **environment}
    done = subprocess.run(command, cwd=folder, env=given, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


if __name__ == "__main__":
    main()
