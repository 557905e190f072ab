"""A small book with a group, guarantees, undrawn lines, arrears and limits, worked out by hand.

The grades stand for EDFs of √(0.125% × 0.25%), 0.5%, 2% and 10%. A euro is $1.10 and a yen $0.01.
In November SHIP is cut from C to D1, two loans fall into arrears, and the group's limit is cut.

                                       at default        EDF    LGD
    L1  TOP   $1m, and $0.5m undrawn    1,200,000       0.5%   0.40
    L2  SUB   €2m                       2,200,000       0.5%   0.50   TOP's guarantee is from within
    L3  SHIP  ¥300m, and ¥100m undrawn  3,400,000     BACK's   0.45
    L4  SHIP  $0.8m                       800,000        10%   0.45
    L5  TOP   $0.1m, 120 days late        100,000       100%   0.45
    L6  TOP   $0.2m, 45 days late         200,000       0.5%   0.45
"""

import io

import pandas as pd
import pytest
from pytest import approx

from kmv_etl.quality import gate
from tests.desk import serving

SETTINGS = """reporting_currency = "USD"
[files.exposures]
whole_book = true
[studies]
master_scale = { A = 0.0025, B = 0.01, C = 0.04, D1 = 0.25, E = 1 }
"""
FIRMS = """firm_id,name,currency,listed,is_financial,sector,country,parent_id,\
internal_rating,officer_email
TOP,Top Foods,USD,false,true,Food,DE,,B,top@example.org
SUB,Sub Foods,USD,false,true,Food,DE,TOP,,
SHIP,Ship Lines,USD,false,true,Ships,JP,,C,
BACK,Back Surety,USD,false,true,Surety,US,,A,
"""
TAPE = """firm_id,facility_id,date,exposure,undrawn,currency,lgd,guarantor_id,days_past_due,\
interest_rate,maturity
TOP,L1,{day},1000000,500000,USD,0.4,,0,0.05,2030-01-01
SUB,L2,{day},2000000,0,EUR,0.5,TOP,0,,
SHIP,L3,{day},300000000,100000000,JPY,,BACK,0,,
SHIP,L4,{day},800000,0,USD,,,0,0.08,2028-05-31
TOP,L5,{day},100000,0,USD,,,{late},0.05,2030-01-01
TOP,L6,{day},200000,0,USD,,,{later},0.06,2027-02-28
"""
FX = "base,quote,date,rate\nEUR,USD,{day},1.1\nJPY,USD,{day},0.01\n"
LIMITS = """scope,name,date,amount,currency
group,TOP,2026-01-01,4000000,EUR
firm,BACK,2026-01-01,500000000,JPY
sector,ships,2026-01-01,6000000,USD
country,DE,2026-01-01,10000000,
"""
BACKS = (0.00125 * 0.0025) ** 0.5
LOSSES = {"L1": 2400, "L2": 5500, "L3": 1_530_000 * BACKS, "L4": 36_000, "L5": 45_000, "L6": 450}
#: Each limit, and what counts towards it.
USED = {"TOP": [3.3e6, 4e6], "BACK": [5e6, 4e6], "ships": [6e6, 4.8e6], "DE": [1e7, 4e6]}


@pytest.fixture(scope="module")
def site(new_bank):
    bank = new_bank()
    bank.configure(SETTINGS)
    bank.kmv("db", "roles")
    with pytest.MonkeyPatch.context() as clock:
        clock.setattr(gate, "latest_today", lambda: pd.Timestamp("2026-12-01").date())
        bank.run(
            "--to",
            "2026-10-30",
            firms=FIRMS,
            statements="firm_id,period_end,total_liabilities\nTOP,2026-06-30,1\n",
            exposures=TAPE.format(day="2026-10-30", late=0, later=0),
            fx=FX.format(day="2026-10-30"),
            limits=LIMITS,
        )
        bank.kmv("close", "2026-10")
        bank.run(
            firms="firm_id,name,currency,internal_rating\nSHIP,Ship Lines,USD,D1\n",
            exposures=TAPE.format(day="2026-11-30", late=120, later=45),
            fx=FX.format(day="2026-11-30"),
            limits="scope,name,date,amount,currency\ngroup,TOP,2026-11-15,3000000,EUR\n",
        )
        bank.kmv("close", "2026-11")
        bank.kmv("users", "add", "ann@example.org", "--role", "officer")
        with serving(bank) as served:
            served.ann = served.client("ann@example.org")
            yield served


def november(site):
    rows = site.bank.query("SELECT * FROM bi.close_positions WHERE month = '2026-11'")
    return rows.set_index("facility_id").sort_index()


def sheets(site):
    workbook = site.ann.get("/pack", params={"month": "2026-11", "form": "xlsx"}).content
    return pd.read_excel(io.BytesIO(workbook), sheet_name=None, header=2)


def test_the_view_the_desk_and_the_pack_have_the_losses_and_limits_of_the_hand(site):
    bank, pack = site.bank, sheets(site)
    for rows in (bank.view("positions").set_index("facility_id"), november(site)):
        assert rows["expected_loss"].to_dict() == approx(LOSSES, abs=0.005)
    assert pack["The book"]["Expected loss, USD"].iloc[-1] == approx(
        sum(LOSSES.values()), abs=0.005
    )
    firms = pd.DataFrame(site.ann.get("/api/v1/firms").json()["items"]).set_index("firm_id")
    assert firms.loc["SHIP", "expected_loss"] == approx(LOSSES["L3"] + LOSSES["L4"])
    assert firms.loc[["TOP", "SUB"], "group_exposure"].tolist() == approx([3.5e6] * 2)

    by_api = pd.DataFrame(site.ann.get("/api/v1/limits").json()["items"])
    for rows in (bank.view("limits"), by_api):
        rows = rows.set_index("name")
        assert {name: list(rows.loc[name, ["amount", "exposure"]]) for name in USED} == {
            name: approx(pair) for name, pair in USED.items()
        }
        assert list(rows.index[rows["breached"].astype(bool)]) == ["TOP"]
    assert pack["Limits"].iloc[0].tolist() == approx(
        ["Group: Top Foods", "Breached", 3.3e6, 4e6, 4 / 3.3, -7e5]
    )
    assert "USD 3.30m" in site.ann.get("/desk/limits").text


def test_a_breach_is_mailed_once_with_its_headroom_and_can_be_answered(site):
    bank = site.bank
    told = bank.told("Top Foods")
    assert "The group limit on TOP is breached" in told and "over by USD 700,000" in told
    assert "Group exposure: USD 3.5m" in told
    sent = len(bank.mails())
    bank.kmv("alerts", "ack", "TOP", "--reason", "To be sold down")
    bank.run()
    assert len(bank.mails()) == sent
    event = bank.view("alerts").query("rule == 'limit'").iloc[0]
    assert event[["firm_id", "acknowledgement"]].tolist() == ["TOP", "To be sold down"]


def test_the_stages_and_the_provision_are_those_of_the_hand_to_the_cent(site):
    rows = november(site)
    assert rows["stage"].tolist() == [1, 1, 2, 2, 3, 2]
    assert rows["stage_reason"][2:].tolist() == [
        *["significant_increase"] * 2,
        "past_due_90",
        "past_due_30",
    ]
    long, short = 548 / 365.25, 90 / 365.25
    later = rows.loc["L4", "lifetime_pd"] - 0.1
    by_hand = {
        "L1": 2400 / 1.05**0.5,
        "L2": 5500,
        "L3": LOSSES["L3"],
        "L4": 360_000 * (0.1 / 1.08**0.5 + later / 1.08 ** ((1 + long) / 2)),
        "L5": 45_000,
        "L6": 90_000 * (1 - 0.995**short) / 1.06 ** (short / 2),
    }
    assert later > 0 and rows["ecl"].to_dict() == approx(by_hand, abs=0.005)
    steps = sheets(site)["How the provision moved"].set_index("Step")
    assert steps["All, USD"].iloc[-1] == approx(sum(by_hand.values()), abs=0.02)
    assert list(steps[:-1].sum()) == approx(list(steps.iloc[-1]), abs=1e-6)
    site.bank.kmv("verify", "--close", "2026-11")


def test_the_packs_tail_adds_up_alike_by_group_and_by_sector_and_every_page_names_its_version(site):
    pack = sheets(site)
    totals = [
        pack[f"The tail by {by}"]["Exposure at default, USD"].iloc[-1] for by in ("group", "sector")
    ]
    assert totals == [7.8e6, 7.8e6]
    assert '@bottom-left { content: "' in site.ann.get("/pack", params={"month": "2026-11"}).text


def test_a_new_deal_gets_every_figure_and_nothing_is_stored(site):
    before = site.bank.view("runs")
    accounts = {"total_assets": 1e7, "total_liabilities": 7e6, "net_income": -2e5}
    deal = accounts | {"loan": 2e6, "sector": "Ships", "lgd": 0.5}
    found = site.ann.post("/api/v1/what-if", json=deal).json()
    then = found["then"]
    assert then["expected_loss"] == approx(2e6 * 0.5 * then["edf"]) and then["grade"]
    assert then["implied_rating"] and 0 < found["added_tail_loss"] <= 1e6
    assert [(one["name"], one["headroom"], one["headroom_then"]) for one in found["limits"]] == [
        ("ships", approx(1.2e6), approx(-8e5))
    ]
    known = site.ann.post("/api/v1/what-if", json={"firm_id": "SUB", "loan": 1e5}).json()
    assert [one["name"] for one in known["limits"]] == ["TOP", "DE"]
    refused = site.ann.post("/api/v1/what-if", json=deal | {"total_assets": None})
    assert refused.status_code in (400, 422) and "assets" in refused.text
    assert site.bank.view("runs").equals(before)


def test_a_deal_that_cannot_be_worked_out_is_refused_with_its_cause(site):
    deal = {"total_assets": 1e7, "total_liabilities": 7e6, "loan": 2e6}
    for wrong, cause in [
        ({"firm_id": "SUB"}, "not both"),
        ({"current_assets": 4e9}, "cannot be above total_assets"),
        ({"current_assets": 0, "inventory": 5}, "cannot be above current_assets"),
        ({"total_liabilities": 7e9}, "one unit"),
        ({"net_income": -5e12}, "net_income cannot be over"),
        ({"loan": 2e12}, "loan cannot be over"),
        ({"currency": "eu"}, "at least 3 characters"),
        ({"sector": "Insurance"}, "No method scores"),
        ({"currency": "CHF"}, "CHF has no exchange rate"),
        ({"parent_id": "NOBODY"}, "No firm has the id"),
        ({"lgd": 45}, "lgd"),
    ]:
        refused = site.ann.post("/api/v1/what-if", json=deal | wrong)
        assert refused.status_code in (400, 404, 422) and cause in refused.text


def test_a_deal_in_a_group_counts_towards_its_limit_in_the_reporting_currency(site):
    deal = {"total_assets": 1e7, "total_liabilities": 7e6, "loan": 1e6, "currency": "eur"}
    found = site.ann.post("/api/v1/what-if", json=deal | {"parent_id": "SUB", "sector": "Shps"})
    (limit,) = found.json()["limits"]
    assert (limit["name"], limit["headroom_then"]) == ("TOP", approx(-7e5 - 1.1e6))
    assert "Is it spelled so?" in found.text


def test_the_stress_study_leads_with_the_largest_groups(site):
    said = site.bank.kmv("study", "stress").out
    assert said.index("The largest groups") < said.index("Ship Lines") < said.index("Top Foods")
    assert "3,500,000" in said
