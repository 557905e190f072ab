"""Three nights on two Celery workers, one of which is killed in mid-shard, equal `kmv run`.

python -m drills.celery
"""

import datetime as dt
import secrets
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil

from drills.stage import new_bank, program, say, stage
from kmv_etl.sources.simulated import write_market
from kmv_etl.warehouse import database
from tests.bank import PUBLISHED, Bank, assert_same_views
from tests.e2e.scheduler import KMV, QUICK, airflow_up, running, schedules, wait_for
from tests.mail_server import free_port

FIRMS, YEARS, SHARD_SIZE = 60, 3, 15
DAG = "kmv_nightly"

# A shard's last act is to record its counts, so one that waits here has written all its scores.
_GATE = """
CREATE FUNCTION public.gate() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN NEW; END';
CREATE TRIGGER gate BEFORE UPDATE ON kmv.step
    FOR EACH ROW WHEN (NEW.step = 'score') EXECUTE FUNCTION public.gate();
SELECT 1"""
_AT_GATE = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"


def main() -> None:
    redis = program(
        "redis-server", "`apt install redis-server`, `brew install redis`, or conda-forge's build"
    )
    with stage() as folder, ExitStack() as stack:
        by_dag, by_command = new_bank(folder, "dag"), new_bank(folder, "command")
        by_dag.configure(f"shard_size = {SHARD_SIZE}\n" + schedules())
        by_dag.query(_GATE)
        port, password = free_port(), secrets.token_hex(16)
        environment = {
            **by_dag.env,
            **QUICK,
            "AIRFLOW__API__PORT": str(free_port()),
            "AIRFLOW__CORE__EXECUTOR": "CeleryExecutor",
            "AIRFLOW__CELERY__BROKER_URL": f"redis://:{password}@127.0.0.1:{port}/0",
            "AIRFLOW__CELERY__OPERATION_TIMEOUT": "30",
            "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "60",
        }
        options = ["--bind", "127.0.0.1", "--port", str(port), "--requirepass", password]
        stack.enter_context(running([redis, *options, "--save", ""], folder, "redis", {}))
        airflow = stack.enter_context(airflow_up(by_dag.folder, environment))

        def worker(name: str) -> subprocess.Popen[bytes]:
            command = [*KMV, "airflow", "celery", "worker", "--concurrency", "1", "-H", name]
            return stack.enter_context(running(command, by_dag.folder, name, environment))

        victim, _ = worker("first"), worker("second")
        say("Redis, Airflow and two workers are started")
        for number, night in enumerate(_nights(folder), start=1):
            if number == 2:
                with _gate_closed(by_dag):
                    run = airflow.trigger(DAG, input=str(night))
                    wait_for(lambda: by_dag.value(_AT_GATE) == 2, "both workers to be in a shard")
                    _kill(victim)
                    say("Killed a worker whose shard had written its scores, and not committed")
                assert_same_views(by_dag, by_command)
                say("Readers still see the night before")
                worker("third")
            else:
                run = airflow.trigger(DAG, input=str(night))
            airflow.finish(DAG, run)
            tries = [t["try_number"] for t in airflow.tasks(DAG, run) if t["task_id"] == "score"]
            assert (max(tries) > 1) == (number == 2), tries
            by_command.run("--input", night)
            assert_same_views(by_dag, by_command, (*PUBLISHED, "dd_as_published"))
            assert _digests(by_dag) == _digests(by_command)
            rows = by_dag.value("SELECT count(*) FROM bi.dd_history")
            say(f"Night {number}: tries of each shard {tries}; {rows:,} scores equal `kmv run`")


def _nights(folder: Path) -> list[Path]:
    """A simulated market without its last two days of prices, then a folder for each of those."""
    nights = [folder / f"night-{number}" for number in (1, 2, 3)]
    write_market(folder / "market", firms=FIRMS, years=YEARS, seed=3, end=dt.date(2024, 6, 28))
    shutil.copytree(folder / "market", nights[0])
    prices = pd.read_csv(nights[0] / "prices.csv", dtype=str, keep_default_na=False)
    arrives = prices["date"].map({"2024-06-27": 1, "2024-06-28": 2}).fillna(0)
    for number, night in enumerate(nights):
        night.mkdir(exist_ok=True)
        prices[arrives == number].to_csv(night / "prices.csv", index=False)
    return nights


@contextmanager
def _gate_closed(bank: Bank) -> Iterator[None]:
    with bank.job().warehouse.transaction() as tx:
        database.execute(tx, "SELECT pg_advisory_xact_lock(1)")
        yield


def _kill(worker: subprocess.Popen[bytes]) -> None:
    """The worker and its task at one stroke, as when its machine is lost."""
    leader = psutil.Process(worker.pid)
    family = [leader, *leader.children(recursive=True)]
    for act in (psutil.Process.suspend, psutil.Process.kill):
        for process in family:
            with suppress(psutil.NoSuchProcess):
                act(process)


def _digests(bank: Bank) -> list[str]:
    query = """SELECT recipient, subject FROM kmv.outbox
               WHERE kind <> 'operator' AND sent_at IS NOT NULL ORDER BY 1, 2"""
    return bank.query(query).to_csv().splitlines()


if __name__ == "__main__":
    main()
