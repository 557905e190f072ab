"""A dead run is reported and holds up nobody. One that is alive, or only waits, loses nothing."""

import datetime as dt
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import get_ident

import pytest

from kmv_etl.domain.errors import BusyError, KmvError
from kmv_etl.pipeline.monitoring.status import status
from kmv_etl.pipeline.monitoring.watchdog import watch
from kmv_etl.pipeline.scheduling import run_queue, tasks
from kmv_etl.warehouse import database, heartbeat, runs
from kmv_etl.warehouse.dag_runs import Request
from kmv_etl.warehouse.run_lock import RunLock
from tests.bank import assert_same_views, text_of
from tests.cases import case
from tests.market import CRASH, market
from tests.pooler import pgbouncer

MINUTE = dt.timedelta(minutes=1)
NIGHT = Request("kmv_nightly/1", "nightly")
_RUN_LOCKS = """SELECT pid, backend_xid, backend_xmin
                FROM pg_locks JOIN pg_stat_activity USING (pid)
                WHERE locktype = 'advisory' AND datname = current_database()"""
# `kmv run`, killed with its files read and the gate about to begin.
_KILLED = """
import os, signal, sys, types
from kmv_etl import cli
gate = sys.modules["kmv_etl.pipeline.checking.check"] = types.ModuleType("check")
gate.check = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
cli.main()
"""


@pytest.fixture(scope="module")
def pooled(postgres):
    with pgbouncer(postgres) as through:
        yield through


def behind(pooled, bank):
    bank.url = bank.env["KMV_DATABASE_URL"] = pooled(bank.url)
    return bank


def kill_a_run(bank, folder):
    command = [sys.executable, "-c", _KILLED, "run", "--input", folder]
    assert subprocess.run(command, env=os.environ | bank.env).returncode == -signal.SIGKILL
    until(lambda: bank.query(_RUN_LOCKS).empty)


def until(happened):
    deadline = time.monotonic() + 60
    while not happened():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def let_pass(bank, span):
    moved = "beat_at = beat_at - :span, retry_at = retry_at - :span"
    bank.query(f"UPDATE kmv.pulse SET {moved} RETURNING 1", span=span)


def failures(job, later=0 * MINUTE):
    found = status(job, dt.datetime.now(dt.UTC) + later)
    return [problem.text for problem in found.problems if problem.kind == "failed"]


def mailed_failures(bank, later):
    watch(bank.job().settings, dt.datetime.now(dt.UTC) + later)
    return sum("a run failed" in mail["Subject"] for mail in bank.mails())


def statuses(bank):
    return bank.query("SELECT status FROM bi.runs ORDER BY run_id")["status"].tolist()


def test_the_case_of_the_killed_run_is_reported_and_then_made_good(base):
    kill_a_run(base, case("crash-1221"))
    assert "[failed]: Run 2 (command line) is dead" in base.kmv("status", code=1).out
    base.run("--input", case("crash-1221"))
    assert not failures(base.job()) and "critical" in base.mails()[-1]["Subject"]


def test_behind_a_pooler_a_live_run_is_kept_and_a_killed_one_is_not(on_eve, whole, pooled):
    job, folder = behind(pooled, on_eve).job(), on_eve.write(**market())
    with runs.open_in_process(job.warehouse, "manual", None, None):
        assert "has been open since" in on_eve.run(code=1).err
        assert not failures(job)
    kill_a_run(on_eve, folder)
    assert "Run 3 (command line) is dead" in on_eve.kmv("status", code=1).out
    on_eve.run("--input", folder)
    assert statuses(on_eve) == ["published", "failed", "failed", "published"]
    assert_same_views(on_eve, whole, ["dd_history", "watchlist"])


@pytest.mark.oldest
def test_a_query_leaves_a_pooled_connection_as_it_was(on_eve, pooled, monkeypatch):
    def left_on_every_connection():
        own = """SELECT string_agg(name || '=' || setting, ' ') FROM pg_settings
                 WHERE setting <> reset_val AND source = 'session' AND name <> 'application_name'"""
        engine = database.connect(database.parse_url(on_eve.url)).engine
        with engine.begin() as a, engine.begin() as b, engine.begin() as c, engine.begin() as d:
            return {database.scalar(tx, own) for tx in (a, b, c, d)}

    monkeypatch.setenv("KMV_QUERY_URL", behind(pooled, on_eve).url)
    sql = f"SELECT 'CALM' AS firm_id, date '{CRASH}' AS date, 50 AS close -- one; no more"
    on_eve.configure(f'[queries.prices]\nsql = "{sql}"')
    assert "0 of 1 read" in on_eve.run().out
    on_eve.kmv("query", "SELECT set_config('statement_timeout', '1h', false)")
    assert left_on_every_connection() == {None}


@pytest.mark.oldest
def test_the_run_lock_holds_back_no_vacuum_and_outlasts_timeouts_and_cuts(bank):
    name = database.parse_url(bank.url).database
    bank.query(
        f"""ALTER DATABASE {name} SET default_transaction_isolation = 'repeatable read';
            ALTER DATABASE {name} SET idle_in_transaction_session_timeout = '1h'; SELECT 1"""
    )
    with closing(RunLock(bank.job().warehouse)) as run_lock:
        run_lock.hold(1)
        timeout = "SHOW idle_in_transaction_session_timeout"
        assert database.scalar(run_lock._connection, timeout) == "0"
        ((pid, xid, xmin),) = bank.query(_RUN_LOCKS).to_numpy()
        assert xid is None and xmin is None
        bank.query("SELECT pg_terminate_backend(:pid, 60000)", pid=int(pid))
        run_lock.keep_alive()
        assert bank.value(_RUN_LOCKS) != pid
    run_lock.keep_alive()
    assert bank.query(_RUN_LOCKS).empty


def test_a_long_run_keeps_its_heart_beating(bank, monkeypatch):
    monkeypatch.setattr(heartbeat, "BEAT_SECONDS", 0.02)
    job = bank.job()
    with runs.open_in_process(job.warehouse, "manual", None, None):
        let_pass(bank, 5 * MINUTE)
        bank.query(f"SELECT pg_terminate_backend(pid, 60000) FROM ({_RUN_LOCKS}) held")
        until(lambda: not failures(job))


def test_a_run_whose_machine_is_lost_is_cleared_away_though_its_step_is_open(bank, monkeypatch):
    monkeypatch.setattr(heartbeat, "BEAT_SECONDS", 3600)
    job = bank.job()
    with (
        runs.open_in_process(job.warehouse, "manual", None, None) as lost,
        pytest.raises(database.DatabaseError),
        job.warehouse.transaction() as step,
    ):
        runs.hold(step, lost)
        let_pass(bank, 2 * MINUTE)
        assert "is dead" in failures(job)[0]
        with job.warehouse.transaction() as tx:
            database.execute(tx, "SET LOCAL lock_timeout = '20s'")
            runs.begin(tx, "nightly", None, None, "kmv_nightly/1")
    assert statuses(bank) == ["failed", "running"]


def test_a_killed_task_is_reported_and_mailed_within_two_minutes(bank):
    job = bank.job()
    run_id = run_queue.take_turn(job, NIGHT)
    with run_queue.at_work(job, run_id):
        assert not failures(job)
        assert mailed_failures(bank, 2 * MINUTE) == 1
    assert "(kmv_nightly/1) is dead" in text_of(bank.mails()[0])
    # Airflow tried the task again, and it failed: that is news too.
    tasks.report_failure(job.settings, "kmv_nightly", "1", "score", KmvError("It broke."))
    assert "It broke." in text_of(bank.mails()[-1])


def test_a_wait_between_tasks_is_shown_at_once_and_mailed_only_when_it_is_long(bank):
    job = bank.job()
    with run_queue.at_work(job, run_queue.take_turn(job, NIGHT)):
        pass
    assert "no free slot" in failures(job, 2 * MINUTE)[0]
    assert [mailed_failures(bank, n * MINUTE) for n in (2, 31, 32)] == [0, 1, 1]


def test_a_run_keeps_its_turn_until_its_retry_is_overdue(bank):
    job = bank.job()
    run_id = run_queue.take_turn(job, NIGHT)
    with pytest.raises(KmvError, match="does not exist"):
        tasks.perform(job.settings, "extract", run_id, bank.folder / "not mounted")
    let_pass(bank, 2.5 * MINUTE)
    assert "has been open since" in bank.run(code=1).err and not failures(job)
    assert failures(job, 1.5 * MINUTE)


def test_the_next_dag_run_waits_out_a_silent_run_and_is_refused_by_a_live_one(bank, monkeypatch):
    job, other = bank.job(), Request("kmv_statements/1", "statements")
    run_queue.take_turn(job, NIGHT)
    with monkeypatch.context() as patch:
        patch.setattr(run_queue, "_pause", lambda: run_queue.take_turn(job, NIGHT))
        with pytest.raises(BusyError):
            run_queue.take_turn(job, other)
    monkeypatch.setattr(run_queue, "_pause", lambda: let_pass(bank, 2 * MINUTE))
    run_queue.take_turn(job, other)
    assert statuses(bank) == ["failed", "running"]


def test_a_dag_run_that_gave_way_while_it_waited_loses_nothing(on_eve, new_bank, monkeypatch):
    job, folder, by_hand = on_eve.job(), on_eve.write(**market()), new_bank(like=on_eve)
    by_hand.run("--input", folder, "--to", CRASH)
    asked = Request("kmv_nightly/1", "nightly", None, dt.date.fromisoformat(CRASH), "ann", folder)
    run_id = run_queue.take_turn(job, asked)
    tasks.perform(job.settings, "extract", run_id, folder)
    let_pass(on_eve, 2 * MINUTE)

    # Two of its tasks start while the run that took its turn is still open.
    waiting = set()
    monkeypatch.setattr(run_queue, "_pause", lambda: (waiting.add(get_ident()), time.sleep(0.2)))
    with ThreadPoolExecutor() as pool:
        with runs.open_in_process(job.warehouse, "load", None, None) as other:
            assert "gave way" in failures(job)[0] and not mailed_failures(on_eve, MINUTE)
            shards = [pool.submit(tasks.perform, job.settings, "score", run_id, n) for n in (0, 1)]
            until(lambda: len(waiting) == 2)
            with job.warehouse.transaction() as tx:
                runs.finish(tx, other, "loaded")
        assert [shard.result() for shard in shards] == [None, None]
    assert tasks.perform(job.settings, "plan", run_id) == []
    tasks.perform(job.settings, "publish", run_id)

    assert statuses(on_eve) == ["published", "failed", "loaded", "published"]
    assert_same_views(on_eve, by_hand)
    assert on_eve.value("SELECT count(*) FROM kmv.outbox WHERE run_id = 4") == 1
    assert not failures(job)


def test_work_that_is_made_up_for_is_retried_and_can_be_given_up(bank):
    job, folder = bank.job(), bank.folder / "not mounted"
    run_id = run_queue.take_turn(job, Request("kmv_nightly/1", "nightly", folder=folder))
    let_pass(bank, 2 * MINUTE)
    bank.run(prices="firm_id\n", code=1)
    for _ in range(2):
        with pytest.raises(KmvError, match="not mounted does not exist"):
            tasks.perform(job.settings, "check", run_id)
    assert statuses(bank) == ["failed", "failed", "running"]
    assert "not mounted" in tasks.give_up(job.settings, "kmv_nightly/1")
    with pytest.raises(KmvError, match="Run 3 was abandoned"):
        tasks.perform(job.settings, "check", run_id)
