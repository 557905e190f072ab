"""A correction outlasts the feed that was wrong, and a finding can be closed."""

import shutil

import pytest

from tests.cases import case
from tests.market import CRASH, EVE, LAST, close_on, market, price
from tests.operations import night

PIN = ("--pin", "--reason", "Checked with the exchange")


def deliver(bank, folder):
    watched = bank.folder / "watched"
    shutil.copytree(case(f"redelivery-undoes-fix/{folder}"), watched, dirs_exist_ok=True)
    bank.env["KMV_INPUT"] = str(watched)
    bank.run()


def open_checks(bank, name):
    return bank.open_findings().query("check_name == @name")


def test_a_pinned_correction_stands_until_its_pin_is_lifted(caught_up):
    deliver(caught_up, "1")
    caught_up.kmv("load", case("redelivery-undoes-fix/2_fix") / "prices.csv", *PIN)
    mails = len(caught_up.mails())
    deliver(caught_up, "3")
    night(caught_up, "redelivery-undoes-fix/3")
    history = caught_up.view("dd_history").set_index(["firm_id", "date"])["dd"]
    assert history["SIM0001", "2026-12-18"] == pytest.approx(4.97, abs=0.005)
    assert caught_up.firm("SIM0001")["severity"] == "ok"
    assert not any("Industrials 1 " in mail["Subject"] for mail in caught_up.mails()[mails:])
    assert "pinned at 166.7286" in open_checks(caught_up, "pin_disagrees")["detail"].item()

    caught_up.kmv("unpin", "prices", "--firm", "SIM0001", "--date", "2026-12-10", "--reason", "No")
    night(caught_up, "redelivery-undoes-fix/3")
    history = caught_up.view("dd_history").set_index(["firm_id", "date"])["dd"]
    assert history["SIM0001", "2026-12-10"] < 4 and open_checks(caught_up, "pin_disagrees").empty
    assert caught_up.view("change_log")["action"].tolist() == ["pin", "unpin"]


def test_an_unpinned_correction_that_is_undone_raises_a_finding(caught_up):
    deliver(caught_up, "1")
    caught_up.kmv("load", case("redelivery-undoes-fix/2_fix") / "prices.csv")
    deliver(caught_up, "3")
    finding = open_checks(caught_up, "correction_undone")
    assert finding["firm_id"].item() == "SIM0001" and "--pin" in finding["detail"].item()


def test_a_pin_shows_its_effect_first_and_holds_only_its_own_columns(scored):
    fix = scored.write(firms="firm_id,name,currency,threshold\nCALM,Calm Co,USD,15\n") / "firms.csv"
    shown = scored.kmv("load", fix, *PIN, "--dry-run").out
    assert "No firm's DD or severity would move" in shown
    crash = scored.write(prices=price("CALM", LAST, 20)) / "prices.csv"
    shown = scored.kmv("load", crash, *PIN, "--dry-run").out
    assert "Calm Co" in shown and "would move: 1" in shown and scored.view("change_log").empty
    scored.kmv("load", fix, *PIN)
    scored.run(
        firms=market()["firms"].assign(threshold=2, exposure=7),
        prices=price("CALM", "2019-10-01", 49),
    )
    assert scored.firm("CALM")["exposure"] == 7 and scored.firm("CALM")["threshold"] == 15


def test_a_held_row_returns_only_if_its_source_still_gives_it(base, clock):
    base.configure("[alerts.firms.SIM0009.edf]\ncritical = 0.99")
    days = {"1": "01", "2_corrected": "02", "3": "11", "4": "12", "5": "15"}
    for folder, day in days.items():
        clock(f"2026-12-{day}")
        mails = night(base, f"future-date/{folder}")
        assert not any("critical" in mail["Subject"] for mail in mails)
    assert base.firm("SIM0009")["dd"] == pytest.approx(1.57, abs=0.05)
    assert open_checks(base, "future_date").empty


def test_a_corrected_file_clears_a_held_row_whose_date_could_not_be_read(on_eve):
    day = market()["prices"].loc[lambda rows: rows["date"] == CRASH].astype({"date": str})
    on_eve.run(prices=day.assign(date=day["date"].mask(day["firm_id"] == "NA", "16th-ish")))
    assert len(on_eve.open_findings().query("action == 'quarantined'")) == 1
    on_eve.run(prices=day)
    assert on_eve.open_findings().query("action == 'quarantined'").empty


def test_confirming_a_flagged_event_ends_the_doubt_and_can_be_taken_back(scored):
    scored.run(prices=price("CALM", LAST, close_on("CALM", EVE) * 12))
    finding = scored.open_findings().query("firm_id == 'CALM'")["finding_id"].item()
    doubt = scored.firm("CALM")["doubt"]
    scored.kmv("confirm", finding, "--reason", "A takeover bid", "--by", "Ann")
    assert isinstance(doubt, str) and scored.view("watchlist")["doubt"].isna().all()
    assert "by Ann already" in scored.kmv("confirm", finding, "--reason", "Again", code=1).err
    scored.run(prices=price("CALM", EVE, close_on("CALM", EVE) * 1.001))
    assert scored.view("watchlist")["doubt"].isna().all()
    scored.kmv("confirm", finding, "--lift", "--reason", "It was a typo")
    assert scored.firm("CALM")["doubt"] == doubt
