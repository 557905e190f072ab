"""The report tells defaults, lost scores and changes of policy as what they are."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.market import DAYS, known_by, market
from tests.report_pages import report_of

#: Each firm is a copy of one of the small market's, and is alone in a sector of its own name.
LIKE = dict.fromkeys(["SOUND", "TWICE", "CURED", "OLD", "LATE", "HALT", "STOP", "RUN"], "CALM")
LIKE |= dict.fromkeys(["EASED", "MOVED", "GONE"], "WEAK") | {"OFF": "CALM"}
DEFAULTS = """firm_id,date,kind,cured_on
OLD,2019-01-10,bankruptcy,
TWICE,2018-06-01,missed payment,2018-09-03
CURED,2019-06-03,missed payment,2019-09-02
"""


def _tables():
    tables = market()
    for name in ("firms", "prices", "statements"):
        rows = tables[name]
        copies = (rows[rows["firm_id"] == like].assign(firm_id=own) for own, like in LIKE.items())
        tables[name] = pd.concat(copies, ignore_index=True)
    firms, prices = tables["firms"], tables["prices"].assign(volume=1000)
    firms["name"], firms["sector"] = firms["firm_id"].str.title() + " Co", firms["firm_id"]

    def since(firm, day):
        return (prices["firm_id"] == firm) & (prices["date"] >= day)

    swings = np.where(DAYS < "2018-11-01", 0.075, 0.04) * (-1) ** np.arange(len(DAYS))
    prices.loc[prices["firm_id"] == "EASED", "close"] = 50 * np.exp(swings.cumsum())
    prices.loc[since("HALT", "2019-09-12"), ["close", "volume"]] = 50, 0
    for day in ("2018-08-15", "2019-09-26"):
        prices.loc[since("RUN", day), "close"] *= 0.68
    prices.loc[since("OFF", "2019-08-14"), "close"] *= 0.58
    prices.loc[since("RUN", "2018-01-01"), "close"] *= 20
    prices.loc[since("SOUND", "2019-03-01") & (prices["date"] < "2019-08-10"), "close"] = -1
    prices.loc[since("SOUND", "2018-02-01") & (prices["date"] < "2018-02-03"), "close"] = -1
    return tables | {"prices": prices[~since("STOP", "2019-09-19")]}


@pytest.fixture(scope="module")
def bad_bank(new_bank):
    bank, tables = new_bank(), _tables()
    bank.run(**known_by(tables, "2019-08-20"), defaults=DEFAULTS)
    bank.configure(
        "[alerts.rules]\nmonthly_fall = false\nyearly_fall = false\n"
        "[alerts.firms.MOVED]\nwatch = 0.3\nwarning = 0.2\ncritical = 0.1\n"
    )
    prices, calm = tables["prices"], market()["prices"].query("firm_id == 'CALM'")
    mended = (prices["firm_id"] == "SOUND") & (prices["date"] > "2019")
    prices.loc[mended, "close"] = calm.loc[calm["date"] > "2019", "close"].to_numpy()
    tables["firms"]["tracked"] = tables["firms"]["firm_id"] != "GONE"
    later = "TWICE,2019-09-25,bankruptcy,\nLATE,2019-05-01,restructuring,\n"
    bank.run(**tables, defaults=DEFAULTS + later)
    return bank


@pytest.fixture(scope="module")
def bad_day(bad_bank):
    return report_of(bad_bank)


def _firm(page, report, firm_id):
    page.goto(f"{report.path.as_uri()}#firm/{firm_id}")
    expect(page.locator("#firm h1")).to_have_text(f"{firm_id.title()} Co")
    return page.locator("#firm")


def test_new_defaults_and_lost_scores_lead_the_report(bad_day, visit):
    page = visit(bad_day)
    expect(page.locator("#watchlist > :first-child h2")).to_have_text(
        [
            "2 firms have newly defaulted, with 2m of exposure",
            "2 firms have lost their scores, with 2m of exposure",
        ]
    )
    expect(page.locator("#lead li > :nth-child(2)")).to_have_text(
        [
            "25 Sep 2019: bankruptcy",
            "1 May 2019: restructuring",
            "Trading suspended. Its last EDF was 0.03%",
            "No price since 18 Sep 2019. Its last EDF was 0.03%",
        ]
    )
    page.locator("#tile-defaulted").click()
    expect(page.locator("#firms td.is-name small bdi")).to_have_text(["LATE", "OLD", "TWICE"])
    page.locator("#sector").select_option("OLD")
    expect(page.locator("#lead")).to_be_hidden()
    expect(page.locator("#headline")).to_have_text("Every firm on this list is in default")
    assert "Halt Co" in bad_day.text.partition("New defaults and lost scores")[2][:1500]


def test_no_firm_is_in_alert_is_said_only_when_none_is(bad_day, visit):
    page, calm = visit(bad_day), []
    for sector in bad_day.firms["sector"]:
        page.locator("#sector").select_option(sector)
        if "No firm is in alert" in page.locator("#news").inner_text():
            calm.append(sector)
    assert sorted(calm) == ["CURED", "MOVED", "SOUND"]
    page.locator("#sector").select_option("EASED")
    expect(page.locator("#news li")).to_contain_text("Eased to warning")
    page.locator("#sector").select_option("RUN")
    expect(page.locator("#at-stake")).to_contain_text("1 with a price fall")
    expect(page.locator("#firms .badge")).to_have_text("↓Price fall")


def test_a_lapse_a_cure_and_a_change_of_policy_are_no_recovery(bad_day, visit):
    page = visit(bad_day)
    for name, why in [
        ("Moved Co", "its alert level was moved"),
        ("Gone Co", "it is no longer tracked"),
        ("Off Co", "the rule was switched off"),
    ]:
        expect(page.locator("#policy li", has_text=name).first).to_contain_text(why)
    for firm_id, words in [
        ("RUN", "Price fall lapsed"),
        ("CURED", "Default cured"),
        ("MOVED", "Out of breach only because its level was moved"),
    ]:
        firm = _firm(page, bad_day, firm_id)
        expect(firm.locator(".drawing .alert.ended title")).to_contain_text([words])
        expect(firm.locator(".drawing .alert.better")).to_have_count(0)
    expect(_firm(page, bad_day, "OFF")).to_contain_text("The rule is now switched off.")
    expect(_firm(page, bad_day, "TWICE").locator(".notice")).to_contain_text("2019 (bankruptcy)")
    expect(_firm(page, bad_day, "HALT").locator(".notice").first).to_contain_text("suspended")


def test_a_past_day_knows_no_later_cure_or_change_of_policy(bad_bank):
    then = report_of(bad_bank, "--date", "2019-06-10")
    assert then.firms.index[then.firms["leads"]].tolist() == ["CURED"]
    assert then.table("defaults")["cured_on"].notna().tolist().count(True) == 1
    assert then.table("policy_exits").empty


def test_open_findings_come_before_a_hundred_resolved_ones(bad_bank, bad_day, visit):
    stored = bad_bank.query("SELECT * FROM bi.quality_findings WHERE action <> 'adjusted'")
    still_open = stored[stored["resolved_in_run"].isna()]
    assert len(stored) - len(still_open) > 100 and (still_open["firm_id"] == "SOUND").sum() == 2
    page = visit(bad_day)
    states = page.locator("[aria-label^='The newest findings'] tbody td:nth-child(3)")
    assert sorted(states.all_text_contents()[: len(still_open)]) == sorted(still_open["action"])
    firm = _firm(page, bad_day, "SOUND")
    states = firm.locator("[aria-label='Findings on its data'] tbody td:nth-child(2)")
    expect(states).to_have_text(["quarantined"] * 2 + ["resolved"] * 8)
    expect(firm).to_contain_text("none of them open")


def test_a_confirmed_finding_says_by_whom_and_an_empty_list_says_so(new_bank, bad_bank, visit):
    bank = new_bank(like=bad_bank)
    query = """SELECT max(finding_id) FROM bi.quality_findings
               WHERE firm_id = 'HALT' AND action = 'flagged' AND resolved_in_run IS NULL"""
    bank.kmv("confirm", bank.value(query), "--reason", "<b>A real halt</b>", "--by", "Ann")
    report = report_of(bank)
    firm = _firm(visit(report), report, "HALT")
    expect(firm).to_contain_text("Confirmed as real by Ann: <b>A real halt</b>")

    bank.run(firms=_tables()["firms"].assign(tracked=False))
    page = visit(report_of(bank))
    expect(page.locator("#headline")).to_have_text("No firm is on this list")
    expect(page.locator("#policy")).to_contain_text("Eased Co")
