"""Run the commands and health checks of docker-compose.yml natively, through one night.

python -m drills.compose [--superset VENV]

It needs no Docker engine, so it proves neither the images nor their network and volumes. Each
service's name becomes 127.0.0.1, and each port a free one.
"""

import argparse
import json
import os
import re
import secrets
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx

from drills.stage import CHECKOUT, new_bank, program, say, stage
from drills.superset.look import log_in
from kmv_etl.warehouse import binaries
from tests.bank import Bank, assert_same_views
from tests.e2e.scheduler import QUICK, Airflow, running, schedules, wait_for
from tests.mail_server import free_port
from tests.market import market

PORTS = {
    usual: str(free_port()) for usual in ("5432", "6379", "8080", "1025", "8025", "8088", "8050")
}
_CONDA = "it is on conda-forge"
_HOST = r"(?<=[@/])(postgres|redis|mail|api-server)(?=:\d{4}\b)"


@dataclass(frozen=True)
class Host:
    """This machine in the place of Docker's."""

    site: Path
    config: dict[str, Any]
    secret: dict[str, str]
    postgres: Path
    superset: Path | None
    stack: ExitStack

    def environment(self, name: str) -> dict[str, str]:
        """The service's own, between what its image would set and where its volumes are."""
        own = [self.superset.resolve() / "bin"] if self.superset and name == "superset" else []
        path = [*own, Path(sys.executable).parent, self.postgres, os.environ["PATH"]]
        return {
            **os.environ,
            "PATH": os.pathsep.join(map(str, path)),
            "KMV_HOME": str(self.site / "home"),
            "AIRFLOW__API__PORT": PORTS["8080"],
            "MP_SMTP_BIND_ADDR": f"127.0.0.1:{PORTS['1025']}",
            "MP_UI_BIND_ADDR": f"127.0.0.1:{PORTS['8025']}",
            **QUICK,
            **self.config["services"][name]["environment"],
            "MP_DATABASE": str(self.site / "mail.db"),
            "SUPERSET_HOME": str(self.site),
            "DASHBOARD": str(CHECKOUT / "bi" / "superset"),
        }

    def command(self, name: str) -> list[str]:
        return self.config["services"][name].get("command") or []

    def start(self, name: str, *more: str, **options: Any) -> None:
        command = [*self.command(name), *more]
        self.stack.enter_context(
            running(command, self.site, name, self.environment(name), **options)
        )

    def healthy(self, name: str) -> bool:
        form, *test = self.config["services"][name]["healthcheck"]["test"]
        test = ["sh", "-c", *test] if form == "CMD-SHELL" else test
        test = ["mailpit" if word == "/mailpit" else word for word in test]
        done = subprocess.run(test, env=self.environment(name), cwd=self.site, capture_output=True)
        return done.returncode == 0

    def await_health(self, *names: str) -> None:
        for name in names:
            wait_for(lambda name=name: self.healthy(name), f"{name} to be healthy", pause=3)
            say(f"{name} is healthy")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--superset", type=Path, metavar="VENV", help="one that has Superset")
    superset = parser.parse_args().superset
    for name in ("mailpit", "redis-server"):
        program(name, _CONDA)
    with stage() as folder, ExitStack() as stack:
        by_command, site = new_bank(folder, "command"), folder / "site"
        site.mkdir()
        tables = by_command.write(**market())
        settings = f'input = "{tables}"\nalert_to = "risk@example.org"\nshard_size = 3\n'
        (site / "kmv.toml").write_text(settings + schedules(nightly="0 2 * * *"))
        config, secret = _config(site)
        say(f"`docker-compose config` accepts the file: {', '.join(config['services'])}")
        postgres = binaries.locate(folder, None, _unprivileged())
        host = Host(site, config, secret, postgres, superset, stack)
        _start_servers(host)
        if superset:
            host.start("superset")
        by_command.run("--input", tables)
        _run_night(host, by_command)
        _run_watchdog(host)
        _open_desk(host)
        if superset:
            _read_dashboard(host)


def _start_servers(host: Host) -> None:
    data = _initdb(host.site.parent, host.postgres, host.secret["POSTGRES_PASSWORD"])
    where = ["-h", "127.0.0.1", "-p", PORTS["5432"]]
    host.start("postgres", "-D", str(data), "-k", "", *where, **_unprivileged())
    host.start("redis", "--bind", "127.0.0.1", "--port", PORTS["6379"])
    host.start("mail", "mailpit")
    host.await_health("postgres", "redis", "mail")
    # What the image's entry point does on an empty volume.
    script = "CREATE DATABASE kmv;\n" + host.config["configs"]["airflow-database"]["content"]
    psql = ["psql", "-qX", "-vON_ERROR_STOP=1", "-Upostgres", *where]
    login = {**host.environment("postgres"), "PGPASSWORD": host.secret["POSTGRES_PASSWORD"]}
    subprocess.run(psql, input=script, text=True, env=login, check=True)
    subprocess.run(host.command("set-up"), env=host.environment("set-up"), check=True)


def _run_night(host: Host, by_command: Bank) -> None:
    services = ("api-server", "dag-processor", "scheduler", "worker")
    for name in services:
        host.start(name)
    host.await_health(*services)
    airflow = Airflow(f"http://127.0.0.1:{PORTS['8080']}", host.site / "home" / "airflow")
    airflow.finish("kmv_nightly", airflow.scheduled("kmv_nightly"))
    reader = f"kmv_reader:{host.secret['KMV_READER_PASSWORD']}@127.0.0.1:{PORTS['5432']}"
    assert_same_views(Bank(f"postgresql://{reader}/kmv", host.site), by_command)
    say("The writer ran a night on Celery, and the reader sees the rows of `kmv run`")


def _run_watchdog(host: Host) -> None:
    """The market ends in 2019, so the watchdog has something to say. Here an hour passes once."""
    assert not host.healthy("watchdog")
    *shell, loop = host.command("watchdog")
    once = 'sleep() { [ -z "$slept" ] && slept=1; }; ' + loop
    subprocess.run([*shell, once], env=host.environment("watchdog"), cwd=host.site, check=False)
    inbox = f"http://127.0.0.1:{PORTS['8025']}/api/v1/messages"
    caught = httpx.get(inbox, auth=("admin", host.secret["MAIL_PASSWORD"]), trust_env=False)
    subjects = [mail["Subject"] for mail in caught.json()["messages"]]
    assert len(subjects) == 2 and "the figures are stale" in subjects[0], subjects
    say(f"The mail catcher has: {subjects}")


def _open_desk(host: Host) -> None:
    host.start("desk")
    host.await_health("desk")
    job = {"env": host.environment("scheduler"), "cwd": host.site, "text": True}
    subprocess.check_output(["kmv", "users", "add", "ann@example.org", "--role", "viewer"], **job)
    token = subprocess.check_output(["kmv", "users", "token", "ann@example.org"], **job).strip()
    signed = {"Authorization": f"Bearer {token}"}
    page = httpx.get(
        f"http://127.0.0.1:{PORTS['8050']}", headers=signed, timeout=60, trust_env=False
    )
    assert "Weak Ltd" in page.text
    say("The desk shows the watch list, under its own role")


def _read_dashboard(host: Host) -> None:
    host.await_health("superset")
    api = log_in(f"http://127.0.0.1:{PORTS['8088']}", host.secret["SUPERSET_PASSWORD"])
    assert api.get("dashboard/").json()["count"] == 1
    datasets = {found["table_name"]: found["id"] for found in api.get("dataset/").json()["result"]}
    firms = api.get(f"datasource/table/{datasets['watchlist']}/column/firm/values/").json()
    assert "Weak Ltd (WEAK)" in firms["result"]
    say("Superset has the dashboard, and reads its watch list as the reader")


def _config(site: Path) -> tuple[dict[str, Any], dict[str, str]]:
    """The file as Compose reads it, moved to loopback, and the passwords that it was given."""
    file = CHECKOUT / "docker-compose.yml"
    secret = {name: secrets.token_hex(16) for name in re.findall(r"\$\{(\w+):\?", file.read_text())}
    secret["KMV_DESK_PASSWORD"] = secrets.token_hex(16)
    command = [program("docker-compose", _CONDA), "--env-file", os.devnull, "-f", str(file)]
    command += ["--profile", "superset", "config", "--format", "json"]
    bare = subprocess.run(command, capture_output=True, text=True)
    assert bare.returncode and "set it in .env" in bare.stderr, "it must need its passwords"
    given = {**os.environ, **secret, "KMV_SITE": str(site)}
    text = subprocess.run(command, env=given, stdout=subprocess.PIPE, text=True, check=True).stdout
    for service in json.loads(text)["services"].values():
        assert all(port["host_ip"] == "127.0.0.1" for port in service.get("ports", []))
    text = re.sub(rf"{_HOST}|0\.0\.0\.0", "127.0.0.1", text)
    text = re.sub(rf"\b({'|'.join(PORTS)})\b", lambda usual: PORTS[usual[0]], text)
    return json.loads(text.replace("$$", "$")), secret


def _unprivileged() -> dict[str, Any]:
    return {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}


def _initdb(folder: Path, programs: Path, password: str) -> Path:
    own = folder / "postgres"
    own.mkdir(mode=0o700)
    (own / "password").write_text(password)
    if user := _unprivileged():
        folder.chmod(0o711)
        os.chown(own, user["user"], user["group"])
    options = ["-Upostgres", "-Ascram-sha-256", "-EUTF8", "--locale=C", "--pwfile=password"]
    initdb = [programs / "initdb", "-Ddata", *options]
    subprocess.run(initdb, cwd=own, stdout=subprocess.DEVNULL, check=True, **user)
    return own / "data"


if __name__ == "__main__":
    main()
