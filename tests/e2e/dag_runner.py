"""A bank's own Airflow with no scheduler: one process that runs DAGs with `dag.test()`.

Airflow's imports and the set-up of its database are slow, so the process serves many runs. It
reads each request as a line of JSON, and answers with another.
"""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class DagRun:
    state: str
    #: The states of each task, one for each shard.
    tasks: dict[str, list[str]]
    #: What the run printed and logged.
    log: str


class DagRunner:
    def __init__(self, process, log):
        self._process, self._log, self.home = process, log, log.parent

    def run(self, dag_id, bank, state="success", **params):
        """Run a DAG on the bank's warehouse, and require that it ends in `state`."""
        start = self._log.stat().st_size
        request = {"dag_id": dag_id, "env": bank.env, "folder": bank.folder, "params": params}
        print(json.dumps(request, default=str), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        log = self._log.read_bytes()[start:].decode(errors="replace")
        print(log)  # Pytest shows it if the test fails.
        assert answer, f"Airflow has stopped:\n{self._log.read_text(errors='replace')[-3000:]}"
        run = DagRun(**json.loads(answer), log=log)
        assert run.state == state, run.tasks
        return run


@contextmanager
def dag_runner(dags, home, database_url):
    """An Airflow on the folder `dags`, which keeps its own records in an empty database."""
    env = os.environ | {
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": database_url.replace(":", "+psycopg2:", 1),
        "AIRFLOW__CORE__DAGS_FOLDER": str(dags),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
        "AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT": "120",
        "AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY": "0",
        "AIRFLOW__CORE__HOSTNAME_CALLABLE": "socket.gethostname",
        "DO_NOT_TRACK": "1",
    }
    log = home / "runner.log"
    with (
        log.open("w") as errors,
        subprocess.Popen(
            # -P keeps this folder off the path, where its modules could hide others.
            [sys.executable, "-P", __file__],
            env=env,
            cwd=home,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        ) as process,
    ):
        try:
            yield DagRunner(process, log)
        finally:
            process.kill()


def _serve():
    # Airflow logs to standard output, which must carry only the answers.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)

    from airflow.dag_processing.dagbag import DagBag
    from airflow.utils.db import initdb

    bag = DagBag()
    assert not bag.import_errors, "\n".join(bag.import_errors.values())
    initdb()
    # Airflow writes a run's values into the DAG's params, where the next run would find them.
    defaults = {name: dag.params.dump() for name, dag in bag.dags.items()}
    for line in sys.stdin:
        request = json.loads(line)
        for name in [name for name in os.environ if name.startswith("KMV_")]:
            del os.environ[name]
        os.environ.update(request["env"])
        os.chdir(request["folder"])
        dag = bag.dags[request["dag_id"]]
        # A broken task would only fail again, and `open_run` would do so sixty times.
        for task in dag.tasks:
            task.retries = 0
        conf = defaults[dag.dag_id] | request["params"]
        # A run that is triggered has no logical date.
        run, tasks = dag.test(logical_date=None, run_conf=conf), {}
        for task in run.get_task_instances():
            tasks.setdefault(task.task_id, []).append(task.state)
        sys.stdout.flush()
        print(json.dumps({"state": run.state, "tasks": tasks}), file=answers, flush=True)


if __name__ == "__main__":
    _serve()
