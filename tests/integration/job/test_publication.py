"""Readers see one complete run, and two runs never interleave."""

import datetime as dt
import os
import subprocess
import sys

import pytest

from kmv_etl.domain.errors import BusyError, KmvError
from kmv_etl.pipeline import nightly
from kmv_etl.pipeline.alert import alert
from kmv_etl.pipeline.book import book
from kmv_etl.pipeline.checking.check import check
from kmv_etl.pipeline.compare import compare
from kmv_etl.pipeline.loading.extract import extract
from kmv_etl.pipeline.plan import plan
from kmv_etl.pipeline.publish import publish
from kmv_etl.pipeline.score import score
from kmv_etl.warehouse import database, heartbeat, runs
from tests.bank import PUBLISHED, assert_same_views
from tests.market import market


def open_dag_run(job, name="dag/1"):
    with job.warehouse.transaction() as tx:
        return runs.begin(tx, "nightly", None, None, name)


def all_but_publish(bank, folder):
    job = bank.job()
    run_id = open_dag_run(job)
    extract(job, run_id, folder)
    check(job, run_id)
    for shard in plan(job, run_id):
        score(job, run_id, shard)
    compare(job, run_id)
    alert(job, run_id)
    book(job, run_id)
    return job, run_id


def corrected():
    tables = market()
    tables["prices"].loc[300, "close"] = 45
    tables["firms"].loc[0, "name"] = "Renamed"
    return tables


@pytest.fixture(scope="module")
def after(new_bank):
    bank = new_bank()
    bank.run(**corrected())
    return bank


def test_readers_see_nothing_of_a_run_until_it_is_published(on_eve, new_bank, after):
    before = new_bank(like=on_eve)
    on_eve.configure("shard_size = 2")
    job, run_id = all_but_publish(on_eve, on_eve.write(**corrected()))
    assert_same_views(on_eve, before, [*PUBLISHED, "dd_as_published", "firms"])
    assert on_eve.value("SELECT count(*) FROM kmv.outbox WHERE run_id = :id", id=run_id) == 0
    with job.warehouse.snapshot() as tx:
        publish(job, run_id)
        assert runs.head(tx).run_id == run_id
    assert_same_views(on_eve, after)


def test_a_snapshot_keeps_its_run_while_another_is_published(on_eve):
    count = "SELECT count(*) FROM bi.dd_history"
    with on_eve.job().warehouse.snapshot() as tx:
        first = database.scalar(tx, count)
        on_eve.run(**market())
        assert database.scalar(tx, count) == first < on_eve.value(count)


def test_an_abandoned_run_leaves_no_result_and_loses_no_fact(on_eve, new_bank, after):
    before = new_bank(like=on_eve)
    job, run_id = all_but_publish(on_eve, on_eve.write(**corrected()))
    nightly.abandon(job, run_id, "the test gave up")
    assert_same_views(on_eve, before)
    touched = "SELECT count(*) FROM kmv.score WHERE :id IN (from_run, to_run)"
    assert on_eve.value(touched, id=run_id) == 0
    with pytest.raises(KmvError, match="is over"):
        score(job, run_id, 0)
    on_eve.run()
    assert_same_views(on_eve, after)
    assert on_eve.query("SELECT status FROM bi.runs ORDER BY run_id")["status"].tolist() == [
        "published",
        "failed",
        "published",
    ]


def test_a_step_that_is_retried_after_success_does_nothing(on_eve, whole):
    folder = on_eve.write(**market())
    job, run_id = all_but_publish(on_eve, folder)
    extract(job, run_id, folder)
    check(job, run_id)
    score(job, run_id, *plan(job, run_id))
    publish(job, run_id)
    publish(job, run_id)
    assert_same_views(on_eve, whole)
    assert on_eve.value("SELECT count(*) FROM kmv.outbox WHERE run_id = :id", id=run_id) == 1


def test_a_run_with_a_shard_left_out_cannot_be_published(on_eve):
    on_eve.configure("shard_size = 2")
    job = on_eve.job()
    run_id = open_dag_run(job)
    extract(job, run_id, on_eve.write(**market()))
    check(job, run_id)
    score(job, run_id, plan(job, run_id)[0])
    compare(job, run_id)
    alert(job, run_id)
    book(job, run_id)
    with pytest.raises(KmvError, match="has not finished score for shard 1"):
        publish(job, run_id)


def test_a_second_run_is_refused_while_one_is_open(scored):
    job = scored.job()
    with runs.open_in_process(job.warehouse, "manual", None, None):
        assert "has been open since" in scored.run(code=1).err
        with pytest.raises(BusyError):
            open_dag_run(job)


def test_a_killed_run_does_not_block_the_next(scored):
    script = """
import os, signal
from kmv_etl.config.settings import load_settings
from kmv_etl.warehouse import runs, schema
with runs.open_in_process(schema.open_warehouse(load_settings()), "manual", None, None):
    os.kill(os.getpid(), signal.SIGKILL)
"""
    subprocess.run([sys.executable, "-c", script], env=os.environ | scored.env)
    assert scored.value("SELECT status FROM bi.runs WHERE run_id = 2") == "running"
    scored.run()
    assert "process ended" in scored.value("SELECT error FROM bi.runs WHERE run_id = 2")


def test_a_dead_dag_run_is_found_by_its_heartbeat(scored):
    job = scored.job()
    run_id = open_dag_run(job)
    assert open_dag_run(job) == run_id
    scored.run(code=1)
    with job.warehouse.transaction() as tx:
        silence = heartbeat.DEAD_AFTER + dt.timedelta(minutes=1)
        database.execute(tx, "UPDATE kmv.pulse SET beat_at = now() - :silence", silence=silence)
    scored.run()
    assert scored.value("SELECT status FROM bi.runs WHERE run_id = :id", id=run_id) == "failed"
