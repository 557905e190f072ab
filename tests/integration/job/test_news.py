"""Silence means that all is well: what an officer is told on the worst days."""

import pandas as pd

from tests.bank import text_of
from tests.market import CRASH, DAYS, EVE, LAST, close_on, known_by, market, price
from tests.operations import night


def subjects(mails):
    return [mail["Subject"].split(": ", 1)[1] for mail in mails]


def test_one_price_dated_ahead_moves_no_other_firm(base):
    for folder in ("1_typo", "2_typo_1221", "3_corrected"):
        assert not night(base, f"one-date-ahead/{folder}")
        assert "stale_price" not in set(base.view("watchlist")["status"])
    assert base.open_findings().query("check_name == 'price_ahead'")["firm_id"].item() == "SIM0001"
    mails = [*night(base, "one-date-ahead/4_night0"), *night(base, "one-date-ahead/4_night1")]
    assert subjects(mails)[-1] == "Simulated Industrials 9 fell to critical (EDF 26.1%)"


def test_two_firms_a_day_ahead_do_not_get_a_complete_day_refused(base):
    night(base, "two-firms-ahead/1")
    days = base.query("SELECT date FROM bi.watchlist WHERE status = 'ok'")["date"].astype(str)
    assert days.value_counts().to_dict() == {"2026-11-30": 11, "2026-12-01": 2}


def test_a_firm_that_is_ahead_excuses_no_file_that_was_cut_off(base):
    night(base, "two-firms-ahead/cut_off_control", code=1)
    night(base, "two-firms-ahead/one_ahead")
    night(base, "two-firms-ahead/then_cut_off", code=1)
    assert len(base.view("quality_findings").query("action == 'failed'")) == 2


def test_a_critical_firm_that_loses_every_score_stays_critical(base):
    mails = [*night(base, "all-scores-lost/1_eur"), *night(base, "all-scores-lost/2_nights")]
    assert subjects(mails) == ["Simulated Technology 14 has lost its score"]
    assert base.firm("SIM0014")[["status", "severity"]].tolist() == ["no_rate", "critical"]
    assert "SIM0014" in base.kmv("alerts", "list").out


def test_an_alert_that_a_stalled_feed_hid_is_told(base):
    base.configure("[alerts.firms.SIM0009.edf]\nwatch = 0.0001")
    night(base, "stalled-feed/1_without_firm")
    (mail,) = night(base, "stalled-feed/2_catch_up")
    assert "Industrials 9 is falling fast" in mail["Subject"]


def test_a_close_that_is_left_out_as_a_spike_withdraws_no_alert(base):
    for folder in ("1_fall", "2_nights", "3_bad_tick"):
        night(base, f"alert-withdrawn/{folder}")
    assert "monthly_fall" in base.firm("SIM0009")["other_alerts"]


def test_an_alert_that_comes_back_after_a_correction_is_told_again(base):
    for folder in ("1_fall", "2_nights"):
        night(base, f"alert-withdrawn/{folder}")
    # Too near the other closes to be left out as a spike.
    base.run(prices="firm_id,date,close\nSIM0009,2026-06-15,224.3\n")
    withdrawn = "monthly_fall" not in base.firm("SIM0009")["other_alerts"]
    mails = night(base, "alert-withdrawn/4_tick_corrected")
    assert withdrawn and "DD had lost over a quarter" in text_of(mails[0])
    assert "correction_undone" not in set(base.open_findings()["check_name"])


def test_after_a_gap_an_alert_that_is_over_is_not_told_as_standing(on_eve):
    tables = market()
    later = pd.bdate_range(LAST, "2020-12-31")[1:]
    calm = tables["prices"].query("firm_id == 'CALM'")["close"].to_numpy()[: len(later)]
    rows = [
        pd.DataFrame({"firm_id": firm, "date": later, "close": calm * close_on(firm, LAST) / 50})
        for firm in tables["firms"]["firm_id"]
    ]
    on_eve.run(**tables | {"prices": pd.concat([tables["prices"], *rows])})
    assert on_eve.firm("SLIDE")["severity"] == "ok"
    assert subjects(on_eve.mails())[0].startswith(
        f"Slide Inc had a price fall on {CRASH}, which has lapsed"
    )
    assert "Fell to" not in on_eve.told("Slide Inc")


def test_a_halt_is_told_as_a_lost_score_and_eases_nothing(on_eve):
    prices = market()["prices"].assign(volume=1000)
    halted = (prices["firm_id"] == "WEAK") & (prices["date"] > EVE)
    prices.loc[halted, ["close", "volume"]] = close_on("WEAK", EVE), 0
    fifth = DAYS[DAYS > EVE][4]
    on_eve.run(prices=prices[(prices["date"] > EVE) & (prices["date"] < fifth)])
    assert on_eve.firm("WEAK")["status"] == "ok"
    on_eve.run(prices=prices[prices["date"] == fifth])
    assert on_eve.firm("WEAK")[["status", "severity"]].tolist() == ["suspended", "warning"]
    assert subjects(on_eve.mails())[-1] == "Weak Ltd has lost its score"
    assert "suspended" in on_eve.told("Weak Ltd")


def test_a_fall_breaks_a_silence_shows_the_last_answer_and_waits_for_a_new_one(on_eve):
    on_eve.kmv("alerts", "silence", "WEAK", "--reason", "In workout", "--by", "Ann")
    assert "WEAK" not in on_eve.kmv("alerts", "list", "--unacknowledged").out
    on_eve.run(prices=price("WEAK", CRASH, 0.6 * close_on("WEAK", EVE)))
    told = on_eve.told("Weak Ltd")
    assert "lost 30% or more" in told and "Silenced by Ann on" in told and "In workout" in told
    assert "WEAK" in on_eve.kmv("alerts", "list", "--unacknowledged").out


def test_a_default_on_a_weekend_is_told_at_once_and_leads_the_week(on_eve, clock):
    clock("2019-09-15")
    on_eve.run(defaults="firm_id,date,kind\nWEAK,2019-09-14,bankruptcy\n")
    assert subjects(on_eve.mails()) == ["Weak Ltd has defaulted"]
    clock(CRASH)
    on_eve.run(**known_by(market(), CRASH))
    assert "Weak Ltd" not in text_of(on_eve.mails()[1])
    on_eve.kmv("alerts", "summary")
    assert "1 in default" in on_eve.mails()[-1]["Subject"]
