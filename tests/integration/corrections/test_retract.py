"""`kmv retract`: a wrong fact can be taken back, and so can a retraction."""

import os
import signal
import subprocess
import sys

import pytest

from tests.bank import assert_same_views
from tests.integration.warehouse.conftest import every_view
from tests.market import CRASH, EVE, LAST, close_on, market, price
from tests.operations import night

WHY = ("--reason", "Loaded by mistake")
# Killed with the facts marked and their scores invalidated, in the retraction that is no trial.
_KILLED = """
import itertools, os, signal
from kmv_etl import cli
from kmv_etl.warehouse import retractions
calls = itertools.count()
retractions.end = lambda *_: next(calls) and os.kill(os.getpid(), signal.SIGKILL)
cli.main()
"""


def last_load(bank):
    return bank.value("SELECT max(load_id) FROM bi.loads")


def test_a_crash_that_a_wrong_default_hid_is_mailed_once_that_is_retracted(base):
    for folder in ("1_wrong", "2_row_removed", "3_kind_emptied", "4_crash"):
        night(base, f"wrong-default/{folder}")
    assert base.firm("SIM0009")["status"] == "defaulted"
    retract = ("retract", "defaults", "--firm", "SIM0009", "--date", "2026-11-20", *WHY)

    before = every_view(base)
    shown = " ".join(base.kmv(*retract, "--dry-run").out.split())
    assert (
        "SIM0009 - 0.70 defaulted 10 - critical defaulted ok" in shown
        and every_view(base) == before
    )

    base.kmv(*retract, "--by", "Ann")
    assert "Industrials 9 is at critical (DD 0.70)" in base.mails()[-1]["Subject"]
    assert "the default of 2026-11-20 is withdrawn" in base.told("Industrials 9")
    explained = " ".join(base.kmv("explain", "SIM0009").out.split())
    assert "Ann retract defaults SIM0009 2026-11-20 Loaded by mistake" in explained
    assert "Loaded by mistake" not in base.kmv("explain", "SIM0001").out
    assert base.query("SELECT started_by FROM bi.runs ORDER BY run_id").iloc[-1, 0] == "Ann"

    assert not night(base, "wrong-default/1_wrong")
    assert base.firm("SIM0009")["severity"] == "critical"
    assert "retracted_row" in set(base.open_findings()["check_name"])


def test_a_wrong_statement_goes_and_the_one_before_it_is_back(base):
    for folder in ("1_wrong", "2_true_file_again", "3_emptied"):
        night(base, f"wrong-statement/{folder}")
    assert base.firm("SIM0014")["dd"] == pytest.approx(1.30, abs=0.005)
    base.kmv("retract", "statements", "--firm", "SIM0014", "--date", "2026-10-31", *WHY)
    assert base.firm("SIM0014")["dd"] == pytest.approx(0.61, abs=0.005)
    assert "is at critical" in base.mails()[-1]["Subject"]


def test_a_range_goes_and_its_retraction_can_be_taken_back(scored, whole):
    scored.kmv("retract", "prices", "--firm", "SLIDE", "--from", CRASH, "--to", LAST, *WHY)
    assert scored.firm("SLIDE")[["status", "severity"]].tolist() == ["stale_price", "ok"]
    assert ", 0 differ" in scored.kmv("verify", 1).out
    retraction = last_load(scored)
    scored.run(**market())
    assert scored.firm("SLIDE")["status"] == "stale_price"

    scored.kmv("retract", "--load", retraction, *WHY)
    assert_same_views(scored, whole)
    assert scored.view("change_log")["action"].tolist() == ["retract", "undo_retraction"]


def test_facts_with_no_firm_are_named_by_their_own_keys(scored, whole):
    scored.run(rates=f"currency,date,tenor,rate\nUSD,{LAST},1Y,0.05\n")
    assert scored.firm("CALM")["dd"] != whole.firm("CALM")["dd"]
    scored.kmv("retract", "rates", "--currency", "USD", "--date", LAST, *WHY)
    assert_same_views(scored, whole)


def test_a_slip_is_named_and_changes_nothing(scored):
    before, calm = every_view(scored), ("prices", "--firm", "CALM")
    for arguments, words in [
        ((*calm, "--date", EVE), "--reason"),
        ((*calm, "--date", EVE, "--reason", " "), "--reason"),
        ((*calm, "--date", "2019-09-14", *WHY), "No row of prices is in force for CALM 2019-09-14"),
        (("prices", "--firm", "NOBODY", "--date", EVE, *WHY), "No firm has the id 'NOBODY'"),
        ((*calm, *WHY), "is named by --firm, and --date or a range with --from and --to"),
        ((*calm, "--from", LAST, "--to", EVE, *WHY), "is after"),
        (("quotes", *WHY), "one of these data sets"),
        (("--load", 999, *WHY), "There is no load 999"),
        ((*calm, "--load", 1, *WHY), "not both"),
    ]:
        assert words in " ".join(scored.kmv("retract", *arguments, code=2).err.split())
    assert every_view(scored) == before


def test_a_kill_in_mid_retraction_loses_nothing(scored, whole):
    scored.run(prices=price("CALM", EVE, close_on("CALM", EVE) * 1.2))
    wrong, figures = last_load(scored), every_view(scored)
    command = [sys.executable, "-c", _KILLED, "retract", "--load", str(wrong), *WHY]
    assert subprocess.run(command, env=os.environ | scored.env).returncode == -signal.SIGKILL
    assert {**every_view(scored), "runs": 0} == {**figures, "runs": 0}
    scored.kmv("retract", "--load", wrong, *WHY)
    assert_same_views(scored, whole)


def test_a_retraction_whose_publication_was_lost_is_published_by_the_next_run(scored, whole):
    scored.run(prices=price("CALM", EVE, close_on("CALM", EVE) * 1.2))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("kmv_etl.services.runs.publish", lambda *_: sys.exit(9))
        scored.kmv("retract", "--load", last_load(scored), *WHY, code=9)
    scored.run()
    assert_same_views(scored, whole)
