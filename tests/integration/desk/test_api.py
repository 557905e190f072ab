import datetime as dt
import json
import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest

from kmv_etl.pipeline.monitoring.watchdog import watch
from tests.bank import text_of
from tests.desk import ANN, BOB, BOSS, ISIN, LEI, SLASHED, VERA, tables
from tests.market import CRASH, LAST
from tests.report_pages import report_of

SLIDE = "/api/v1/firms/SLIDE"


def figures(client):
    return json.loads(re.search(r'id="figures">(.*?)</script>', client.get("/").text, re.S)[1])


def row(client, firm_id):
    return pd.DataFrame(figures(client)["firms"]).set_index("firm_id").loc[firm_id]


def test_a_firm_is_found_by_id_isin_or_lei_and_lists_come_in_pages(desk):
    client = desk.client(VERA)
    found = [client.get(f"/api/v1/firms/{code}").json() for code in ("SLIDE", ISIN, LEI.lower())]
    assert found[0] == found[1] == found[2] and found[0]["dd"] == desk.bank.firm("SLIDE")["dd"]
    assert (
        client.get(f"/api/v1/firms/{quote(SLASHED, safe='')}/history").json()["items"][0]["edf"] > 0
    )
    days, offset = [], 0
    while offset is not None:
        page = client.get(f"{SLIDE}/history", params={"limit": 200, "offset": offset}).json()
        days, offset = days + [item["date"] for item in page["items"]], page["next_offset"]
    stored = desk.bank.query(
        "SELECT date::text FROM bi.edf_history WHERE firm_id = 'SLIDE' ORDER BY 1 DESC"
    )
    assert days == stored["date"].tolist()
    positions = client.get("/api/v1/closes/2019-08/positions").json()["items"]
    assert (
        sum(item["exposure"] for item in positions)
        == client.get("/api/v1/closes").json()["items"][0]["exposure"]
    )


def test_a_list_names_its_fields_refuses_other_filters_and_keeps_to_its_first_pages_rows(desk):
    ann, bob, bank = desk.client(ANN), desk.client(BOB), desk.bank

    def note(number):
        body = {"reason": f"Note {number}", "action": "note"}
        ann.post(f"{SLIDE}/decisions", json=body).raise_for_status()

    def propose(firm_id):
        body = {"grade": "9", "until": "2019-12-31", "reason": "Why"}
        ann.post(f"/api/v1/firms/{firm_id}/overrides", json=body).raise_for_status()

    def close_again(lent):
        loan = f"counterparty_id,date,exposure\nC1,2019-08-30,{lent}\n"
        bank.run(exposures=loan)
        bank.kmv("close", "2019-08", "--reason", "A loan was wrong")

    note(1), propose("CALM"), propose("WEAK"), close_again(5e6)
    lists = [f"/api/v1/{name}" for name in ("decisions", "overrides", "closes")]
    lists += ["/api/v1/closes/2019-08/positions"]
    whole = {path: bob.get(path).json()["items"] for path in lists}
    firsts = {path: bob.get(path, params={"limit": 1}).json() for path in [*lists, "/api/v1/firms"]}
    note(2), propose("NA"), close_again(6e6)
    for path in lists:
        found, offset = firsts[path]["items"], firsts[path]["next_offset"]
        while offset is not None:
            page = bob.get(path, params={"limit": 1, "offset": offset}).json()
            found, offset = found + page["items"], page["next_offset"]
        assert found == whole[path] != bob.get(path).json()["items"], path
    later = bob.get("/api/v1/firms", params={"offset": firsts["/api/v1/firms"]["next_offset"]})
    assert later.status_code == 409
    other = {"offset": firsts[lists[-1]]["next_offset"], "version": 1}
    assert bob.get(lists[-1], params=other).status_code == 422

    desk.bank.run(limits="scope,name,date,amount\nfirm,CALM,2019-01-01,9e9\n")
    described = desk.client().get("/openapi.json").json()

    def schema(reference):
        return described["components"]["schemas"][reference["$ref"].rpartition("/")[2]]

    for route, methods in described["paths"].items():
        if "get" in methods:
            path = route.format(id="SLIDE", month="2019-08")
            assert "sector is not known" in bob.get(path, params={"sector": "Food"}).text
            shape = schema(
                methods["get"]["responses"]["200"]["content"]["application/json"]["schema"]
            )
            if "items" in (given := bob.get(path).json()):
                given, shape = given["items"][0], schema(shape["properties"]["items"]["items"])
            assert list(shape["properties"]) == list(given), route
    dd = described["components"]["schemas"]["FirmsRow"]["properties"]["dd"]
    assert dd["type"] == ["number", "null"] and dd["description"]


def test_an_answer_is_stored_once_and_can_be_held_to_what_its_author_saw(desk):
    ann, bob, bank = desk.client(ANN), desk.client(BOB), desk.bank
    route, seen = f"{SLIDE}/decisions", ann.get(f"{SLIDE}/open-alerts").json()
    assert {"rule": "threshold", "date": CRASH, "severity": "critical"} in seen["alerts"]
    older = seen | {"alerts": [event | {"severity": "watch"} for event in seen["alerts"]]}
    refused = ann.post(route, json={"reason": "Stable", "seen": older})
    assert refused.status_code == 409 and f"threshold (critical, {CRASH})" in refused.text
    with ThreadPoolExecutor(4) as pool:
        sent = list(
            pool.map(lambda _: ann.post(route, json={"reason": "Cut", "seen": seen}), "1234")
        )
    assert {answer.text for answer in sent} == {sent[0].text}
    assert f"threshold (critical, {CRASH})" in sent[0].json()["detail"]
    silence = {"reason": "Quiet", "action": "silence"}
    refused = bob.post(route, json=silence | {"seen": seen})
    assert refused.status_code == 409 and f"{ANN} has acknowledged it" in refused.text
    bob.post(route, json={"reason": "Noted", "action": "note", "seen": seen}).raise_for_status()
    for _ in range(2):
        bob.post(route, json=silence).raise_for_status()
    again = ann.post(route, json=silence | {"until": "2019-09-20"}).json()
    assert f"in place of the silence by {BOB}" in again["detail"]
    ann.post(route, json={"reason": "Cut", "seen": seen}).raise_for_status()
    log = [item["action"] for item in ann.get(route).json()["items"]]
    assert log == ["silence", "silence", "note", "acknowledge"]
    assert bank.value("SELECT count(*) FROM kmv.acknowledgement") == len(seen["alerts"])
    own = ann.post(route, json={"reason": "Mine", "action": "hand_over", "to": ANN})
    assert own.status_code == 422 and "yourself" in own.text


def test_mail_counts_every_default_and_asks_for_a_new_answer(desk_bank):
    bank = desk_bank
    bank.kmv("alerts", "ack", "SLIDE", "--reason", "Stable")
    bank.kmv("alerts", "silence", "SLIDE", "--reason", "In workout")
    bank.kmv("alerts", "silence", "SLIDE", "--reason", "Over", "--lift")
    failed = "".join(f"{firm},2019-09-02,missed payment\n" for firm in ("CALM", "NA", "000002"))
    bank.run(
        defaults=f"firm_id,date,kind\n{failed}SLIDE,{CRASH},bankruptcy\n",
        firms="firm_id,name,currency,exposure\nCALM,Calm Co,USD,0\nNA,Na Holdings,USD,0\n",
    )
    told = bank.told("Slide Inc")
    for words in ("Kind of default: bankruptcy.", "It needs a new answer.", "Earlier answer: Ack"):
        assert words in told
    assert "Stable" in told and "ilence" not in told and "In workout" not in told
    assert "3 need an answer." in bank.told("Zero Two") and "new answer" not in bank.told(
        "Zero Two"
    )
    for firm in ("CALM", "NA"):
        bank.kmv("alerts", "ack", firm, "--reason", "Written off")
    summary = " ".join(bank.kmv("alerts", "summary", "--preview").out.split())
    assert "In default: 3," in summary and "3 in default; 1 not acknowledged" in summary
    assert summary.count("Kind of default: missed payment.") == 3


def test_a_wrong_check_digit_raises_a_finding_and_its_row_still_loads(desk_bank):
    desk_bank.run(firms=f"isin,name,currency,lei\nUS0378331006,Typo,USD,{LEI[:-1]}3\n")
    assert desk_bank.firm("US0378331006")[["isin", "name"]].tolist() == ["US0378331006", "Typo"]
    assert {"isin_invalid", "lei_invalid"} <= set(desk_bank.open_findings()["check_name"])


def test_the_desk_shows_the_figures_of_the_report_and_follows_each_publication(desk):
    client = desk.client(VERA)
    first = figures(client)["run"]
    desk.bank.run(**tables(LAST), defaults="firm_id,date,kind\nNA,2019-09-25,bankruptcy\n")
    assert client.get("/desk/firm", params={"id": "SLIDE", "run": first}).status_code == 409
    live, snapshot = figures(client), report_of(desk.bank).figures
    del snapshot["firms"]["block"]
    asked = {"run": live["run"], "key": live["firms"]["firm_key"]}
    live |= client.get("/desk/comparisons", params=asked).json()
    live["firms"]["trend"] = list(client.get("/desk/trends", params=asked).json().values())
    assert live.keys() == snapshot.keys()
    for name, value in snapshot.items():
        if isinstance(value, dict):
            pd.testing.assert_frame_equal(
                pd.DataFrame(live[name]), pd.DataFrame(value), check_like=True
            )
        else:
            assert live[name] == value


def test_answers_are_logged_apart_from_names_that_were_only_typed(desk):
    ann, bank = desk.client(ANN), desk.bank
    bank.kmv("alerts", "ack", "WEAK", "--reason", "Fine", "--by", ANN)
    assert row(ann, "SLIDE")["waiting"]
    ann.post(f"{SLIDE}/decisions", json={"reason": "Calling them", "action": "note"})
    assert row(ann, "SLIDE")["waiting"]
    due = dt.date.today() + dt.timedelta(3)
    ann.post(
        f"{SLIDE}/decisions", json={"reason": "Secured", "action": "follow_up", "until": str(due)}
    )
    assert row(ann, "SLIDE")[["waiting", "answered_by"]].tolist() == [False, ANN]
    assert figures(ann)["follow_ups"]["follow_up_by"] == [ANN]
    assert f"Slide Inc ({due})" in " ".join(bank.kmv("alerts", "summary", "--preview").out.split())
    ann.post(f"/api/v1/firms/{ISIN}/decisions", json={"reason": "Done"})
    ann.post(f"{SLIDE}/decisions", json={"reason": "In workout", "action": "silence"})
    slide = row(ann, "SLIDE")
    assert not figures(ann)["follow_ups"]["follow_up_by"] and slide["silenced_by"] == ANN
    assert (
        ann.post("/api/v1/firms/NA/decisions", json={"reason": "All well"}).json()["action"]
        == "note"
    )
    log = bank.query("SELECT action, signed_in FROM bi.change_log WHERE changed_by = :ann", ann=ANN)
    signed = [[action, True] for action in ("note", "follow_up", "acknowledge", "silence", "note")]
    assert log.to_numpy().tolist() == [["acknowledge", False], *signed]


def test_an_alert_is_handed_over_and_escalated_once_after_its_working_days(desk):
    ann, bank = desk.client(ANN), desk.bank
    bank.env["KMV_DESK_URL"] = desk.url
    bank.configure(
        '[desk]\nescalate_after = 2\nescalate_to = "head@example.org"\n'
        f'superiors = {{ "{BOB}" = "{BOSS}" }}'
    )
    bank.kmv("alerts", "ack", "WEAK", "--reason", "Fine")
    # A Friday.
    bank.query("UPDATE kmv.outbox SET created_at = '2024-03-01 12:00Z' RETURNING 1")
    asked = {"reason": "I am away", "action": "hand_over"}
    assert ann.post(f"{SLIDE}/decisions", json=asked | {"to": VERA}).status_code == 422
    ann.post(f"{SLIDE}/decisions", json=asked | {"to": BOB}).raise_for_status()
    bank.run()

    def mailed_on(day):
        watch(bank.job().settings, dt.datetime(2024, 3, day, 9, tzinfo=dt.UTC))
        return [
            (mail["To"], mail["Subject"])
            for mail in bank.mails()
            if "kmv-etl" not in mail["Subject"]
        ]

    assert mailed_on(4) == [(BOB, "Handed to you: Slide Inc")]
    assert (
        mailed_on(5)
        == mailed_on(6)
        == [(BOB, "Handed to you: Slide Inc"), (BOSS, "Unanswered credit alerts: Slide Inc")]
    )
    assert f"{desk.url}/firm?id=SLIDE" in text_of(next(m for m in bank.mails() if m["To"] == BOSS))
    assert row(ann, "SLIDE")[["handed_to", "escalated_to"]].tolist() == [BOB, [BOSS]]
    assert "Slide Inc" in bank.kmv("alerts", "list", "--officer", BOB).out
    bank.kmv("users", "remove", BOB)
    assert pd.isna(row(ann, "SLIDE")["handed_to"])


def test_a_request_about_an_override_that_is_sent_again_is_stored_once(desk):
    bob, boss = desk.client(BOB), desk.client(BOSS)

    def twice(client, path, **body):
        body |= {"reason": "Why", "seen": client.get(f"{SLIDE}/open-alerts").json()}
        first, second = (client.post(path, json=body) for _ in range(2))
        assert (first.status_code, second.status_code, first.json()) == (201, 201, second.json())
        return first.json()

    for client, verdict in ((bob, "withdraw"), (boss, "approve")):
        number = twice(bob, f"{SLIDE}/overrides", grade="9", until="2019-12-31")["override_id"]
        twice(client, f"/api/v1/overrides/{number}/decisions", verdict=verdict)
    assert desk.bank.view("overrides")["state"].tolist() == ["withdrawn", "approved"]
    broken = bob.post(
        f"{SLIDE}/overrides", content="{grade", headers={"content-type": "application/json"}
    )
    assert "not valid JSON" in broken.text


def test_an_override_feeds_expected_loss_and_the_close_and_hides_no_alert(desk):
    ann, bob, boss = (desk.client(user) for user in (ANN, BOB, BOSS))
    bank = desk.bank
    before, alerts = bank.firm("SLIDE"), bank.view("alerts")
    proposal = {"grade": "1", "until": "2019-10-15", "reason": "Guaranteed by the state"}
    for wrong in ({"grade": "AAA"}, {"until": "2019-09-01"}, {"until": "2999-01-01"}):
        assert bob.post(f"{SLIDE}/overrides", json=proposal | wrong).status_code == 422
    number = bob.post(f"{SLIDE}/overrides", json=proposal).json()["override_id"]

    def rule(client, verdict):
        body = {"verdict": verdict, "reason": "Seen"}
        return client.post(f"/api/v1/overrides/{number}/decisions", json=body).status_code

    assert [rule(bob, "approve"), rule(ann, "approve"), rule(ann, "withdraw")] == [403] * 3
    assert bank.firm("SLIDE").equals(before)
    assert [rule(boss, "approve"), rule(boss, "approve")] == [201, 422]
    after, edf = bank.firm("SLIDE"), np.sqrt(0.0005 * 0.00025)
    assert after[["override_grade", "expected_loss"]].tolist() == [
        "1",
        pytest.approx(4e6 * edf * 0.45),
    ]
    same = ["dd", "edf", "grade", "severity", "other_alerts"]
    assert after[same].equals(before[same]) and bank.view("alerts").equals(alerts)
    assert row(ann, "SLIDE")["waiting"]

    bank.run(**tables(LAST))
    # It was approved long after the month had ended.
    bank.kmv("close", "2019-09")
    parts = "SELECT amount FROM bi.close_changes WHERE part = 'overrides' ORDER BY close_id DESC"
    assert bank.value(parts) == 0
    bank.decided_on("2019-09-30")
    bank.kmv("close", "2019-09", "--reason", "Again")
    part = bank.value(parts)
    assert part == pytest.approx(4e6 * (edf - bank.firm("SLIDE")["edf"]) * 0.45)
    assert (
        "Slide Inc"
        in boss.get("/pack?month=2019-09")
        .text.partition("<h2>Overrides")[2]
        .partition("</section>")[0]
    )
    assert rule(boss, "withdraw") == 201 and pd.isna(bank.firm("SLIDE")["override_grade"])
    bank.kmv("verify", "--close", "2019-09")
    bank.kmv("close", "2019-09", "--reason", "After the withdrawal", code=1)
    assert bank.value(parts) == part

    number = ann.post(f"{SLIDE}/overrides", json=proposal).json()["override_id"]
    assert rule(bob, "approve") == 201
    on_day = (
        "SELECT override_grade FROM kmv.head, kmv.watchlist(run_id, :day) w WHERE firm_id = 'SLIDE'"
    )
    # The first still holds for the days before its withdrawal.
    days = ("2019-09-13", "2019-09-27", "2019-10-15", "2019-10-16")
    assert [pd.notna(bank.value(on_day, day=day)) for day in days] == [False, True, True, False]
    bank.run(defaults="firm_id,date,kind\nSLIDE,2019-09-30,bankruptcy\n")
    assert bank.firm("SLIDE")["expected_loss"] == pytest.approx(4e6 * 0.45)


def test_a_what_if_agrees_with_the_stress_study(desk):
    client, bank = desk.client(VERA), desk.bank
    run = figures(client)["run"]

    def ask(firm_id, **given):
        return client.get("/desk/what-if", params={"id": firm_id, "run": run, **given})

    then = ask("WEAK", loan=2e9, fall=0.3).json()["then"]
    bank.kmv("study", "stress", "--firm", "WEAK", "--loan", "2e9", "--equity", "-0.3", "--keep")
    study = bank.view("stress").iloc[0]
    wanted = study[["dd_stressed", "edf_stressed", "expected_loss_stressed"]].tolist()
    assert [then[name] for name in ("dd", "edf", "expected_loss")] == pytest.approx(wanted)
    unlisted = ask(SLASHED, loan=5e9).json()
    assert "their ratio goes from" in unlisted["notes"][0]
    assert unlisted["then"]["edf"] > unlisted["now"]["edf"]
    for wrong in (
        ask(SLASHED, fall=0.1),
        ask("WEAK", fall=1),
        ask("WEAK", loan="nan"),
        ask("WEAK"),
    ):
        assert wrong.status_code == 422


def test_a_restore_ends_every_token_and_lists_the_users_that_are_back(desk_bank, bank, tmp_path):
    desk_bank.kmv("users", "token", BOB)
    desk_bank.kmv("db", "backup", tmp_path / "all.zip")
    assert re.search(rf"{BOB} +approver", bank.kmv("db", "restore", tmp_path / "all.zip").out)
    assert bank.value("SELECT count(*) FROM kmv.desk_secret") == 0
