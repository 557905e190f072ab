"""Leaving a breach by policy is no recovery, and every change is on record."""

import pandas as pd

from tests.market import CRASH, EVE, known_by, market


def logged(bank):
    return bank.view("change_log").set_index("action")


def test_a_moved_level_is_told_as_that_and_flagged_if_it_is_absurd(on_eve):
    on_eve.run(
        **known_by(market(), CRASH)
        | {"firms": "firm_id,name,currency,threshold\nWEAK,Weak Ltd,USD,-5\n"}
    )
    assert on_eve.firm("WEAK")["severity"] == "ok"
    assert "only because its alert level was moved" in on_eve.told("Weak Ltd")
    assert "recovered" not in set(on_eve.view("alerts").query("firm_id == 'WEAK'")["event"])
    assert (
        on_eve.open_findings().query("check_name == 'level_out_of_range'")["firm_id"].item()
        == "WEAK"
    )
    log = logged(on_eve)
    assert log.loc["change_levels", "subject"] == log.loc["leave_breach", "subject"] == "WEAK"


def test_a_firm_that_is_no_longer_tracked_is_told_as_that(scored):
    scored.kmv("firms", "remove", "WEAK")
    scored.run()
    assert "only because it is no longer tracked" in scored.told("Weak Ltd")
    assert {"untrack", "leave_breach"} <= set(logged(scored).index)


def test_a_rule_that_is_switched_off_is_told_as_that(scored):
    scored.configure("[alerts.rules]\nprice_fall = false")
    scored.run()
    assert "price fall only because the rule was switched off" in scored.told("Slide Inc")
    assert {"change_rules", "leave_breach"} <= set(logged(scored).index)


def test_a_new_champion_is_told_as_that(scored):
    scored.configure("[models.default]\nhorizon = 0.05")
    scored.run()
    assert "only because the model was changed" in scored.told("Weak Ltd")
    assert "horizon from 1.0 to 0.05" in logged(scored).loc["change_model", "detail"]


def test_a_cured_firm_is_watched_again(on_eve):
    on_eve.run(defaults=f"firm_id,date,kind\nSLIDE,{EVE},missed payment\n")
    assert "Slide Inc has defaulted" in on_eve.mails()[-1]["Subject"]
    cure = f"firm_id,date,kind,cured_on\nSLIDE,{EVE},missed payment,2019-09-20\n"
    on_eve.run(**market(), defaults=cure)
    firm = on_eve.firm("SLIDE")
    assert firm["severity"] in ("warning", "critical") and pd.isna(firm["defaulted_on"])
    told = on_eve.told("Slide Inc")
    assert "was cured on 2019-09-20" in told and f"[{firm['severity'].upper()}] Slide" in told


def test_every_answer_is_kept(scored):
    scored.kmv("alerts", "ack", "WEAK", "--reason", "Called them", "--by", "Ann")
    scored.kmv("alerts", "ack", "WEAK", "--reason", "They called back", "--by", "Bob")
    scored.kmv("alerts", "silence", "WEAK", "--until", "2019-12-31", "--reason", "In workout")
    assert scored.view("change_log")["reason"].tolist() == [
        "Called them",
        "They called back",
        "In workout",
    ]
