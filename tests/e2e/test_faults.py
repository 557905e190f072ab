"""A few seeded trials of `python -m drills.faults`, and proof that a trial can fail."""

import random
from dataclasses import replace

import pytest

from drills.faults import faults
from drills.faults.rig import rig
from kmv_etl.warehouse import results, runs


@pytest.fixture(scope="module")
def ready(tmp_path_factory):
    with rig(tmp_path_factory.mktemp("faults")) as made:
        yield made


def strike(ready, fault, step, seed=1):
    """Within the first half of one step of the night, so that a kill cannot come too late."""
    moments = [moment for moment in ready.night.moments if moment.step == step]
    night = replace(ready.night, moments=moments[: len(moments) // 2])
    with ready.trial(night) as bank:
        assert fault(ready, night, bank, random.Random(seed))


@pytest.mark.parametrize(
    ("fault", "step"),
    [
        (faults.kill, "publish"),
        (faults.stop_server, "score"),
        (faults.drop_smtp, "deliver"),
        (faults.run_twice, "compare"),
    ],
)
def test_after_the_next_run_a_fault_has_left_no_trace(ready, fault, step):
    strike(ready, fault, step, seed=2)


def test_work_that_a_dead_run_lost_would_be_noticed(ready, monkeypatch):
    take_back = results.take_back

    def forget_the_backlog(tx, run_id):
        take_back(tx, run_id)
        tx.exec_driver_sql("DELETE FROM kmv.pending")

    monkeypatch.setattr(results, "take_back", forget_the_backlog)
    with pytest.raises(AssertionError, match=r"half a run|not as after"):
        strike(ready, faults.kill, "compare")


def test_a_head_that_moved_early_would_be_noticed(ready, monkeypatch):
    record = runs.record

    def publish_too_soon(tx, run_id, step, *rest):
        record(tx, run_id, step, *rest)
        if step == "score":
            tx.exec_driver_sql(f"UPDATE kmv.head SET run_id = {run_id}")

    with pytest.raises(AssertionError, match="half a run"), ready.trial(ready.night) as bank:
        night = replace(
            ready.night, moments=[m for m in ready.night.moments if m.step == "compare"]
        )
        with monkeypatch.context() as patch:
            patch.setattr(runs, "record", publish_too_soon)
            faults.kill(ready, night, bank, random.Random(1))
