"""Scenarios by sector, their weights, and the settings that a month keeps."""

import pytest
from pytest import approx

from kmv_etl.credit.loss.conditional import pd_given, state
from kmv_etl.services.desk import Desk
from tests.market import market

FIRMS = """firm_id,name,currency,sector,listed,parent_id,internal_rating
PROP,Prop,USD,Real Estate,false,,9
KID,Kid,USD,Services,false,PROP,
SHIP,Ship,USD,Ships,false,,6
"""
LOANS = "firm_id,facility_id,date,exposure,originated_on,maturity\n" + "".join(
    f"{firm},L,2019-07-31,1e6,2019-07-31,2020-07-31\n" for firm in ("PROP", "KID", "SHIP")
)
SETTINGS = """reporting_currency = "USD"
[studies.scenarios]
Slump = {{ one_in = 100, sectors = ["real-estate"] }}
Storm = {{ equity = -0.6, sectors = ["Ships"] }}
Typo = {{ one_in = 100, sectors = ["Shps"] }}
[close]
{}
"""


@pytest.fixture(scope="module")
def _lender(new_bank):
    bank = new_bank()
    bank.configure(SETTINGS.format(""))
    bank.run(**market(), firms_20190701=FIRMS, exposures=LOANS)
    bank.kmv("close", "2019-07")
    return bank


@pytest.fixture
def lender(new_bank, _lender):
    bank = new_bank(like=_lender)
    bank.configure(SETTINGS.format(""))
    return bank


def test_a_sectors_scenario_reaches_a_subsidiary_and_a_sector_with_no_listed_firm(lender):
    lender.kmv("study", "stress")
    rows = lender.view("stress").set_index(["scenario", "firm_id"])
    slump, storm = rows.loc["Slump"], rows.loc["Storm"]
    wanted = pd_given(slump.at["PROP", "edf"], state(100))
    assert list(slump.loc[["PROP", "KID"], "edf_stressed"]) == approx([wanted] * 2)
    assert list(storm.index[storm["edf_stressed"] > storm["edf"]]) == ["SHIP"]


def test_a_weight_raises_the_provision_and_no_stage_and_the_pack_names_it(lender):
    lender.configure(SETTINGS.format("correlation = 0.3\nscenario_weights = { Slump = 0.5 }"))
    said = " ".join(lender.kmv("close", "2019-08").out.split())
    assert "have changed since July 2019" in said and "correlation, scenario_weights" in said
    july, august = lender.view("close_positions").query("firm_id == 'PROP'").to_dict("records")
    assert august["ecl"] > 2 * july["ecl"] and august["stage"] == july["stage"] == 1
    lender.kmv("pack", "--out", "pack.html")
    page = (lender.folder / "pack.html").read_text()
    assert "a correlation of 30%" in page and "These move no loan: Typo." in page


@pytest.mark.parametrize(
    ("terms", "code", "cause"),
    [
        ("conversion_factor = 0.75", 1, "the last run had 0.4"),
        ("scenario_weights = { Typo = 0.1 }", 2, "no firm is in its sectors: Shps"),
    ],
)
def test_a_setting_that_would_not_count_stops_a_close(lender, terms, code, cause):
    lender.configure(SETTINGS.format(terms))
    assert cause in " ".join(lender.kmv("close", "2019-08", code=code).err.split())


def test_an_edf_that_reaches_certainty_still_adds_to_the_tail(lender):
    desk = Desk(lender.job().settings)
    with desk.job.warehouse.snapshot() as tx:
        whole = desk._book(tx, desk._of_run(tx, None).publication)
    added = [
        whole.added_tail_loss("SHIP", edf, 0, 0.45, whole.firms["edf"].loc[["SHIP"]] * 0 + edf)
        for edf in (0.3, 1)
    ]
    assert 0 < added[0] <= added[1]


def test_a_month_that_was_closed_on_its_last_evening_gains_that_days_overrides(lender):
    lender.query("UPDATE kmv.close SET decided_before = '2019-07-31 18:00Z' RETURNING 1")
    lender.run(exposures=LOANS.replace("SHIP,L,2019-07-31,1e6", "SHIP,L,2019-07-31,2e6"))
    lender.kmv("close", "2019-07", "--reason", "A correction")
    cut_off = "SELECT decided_before = '2019-08-01 00:00Z' FROM kmv.close WHERE version = 2"
    assert lender.value(cut_off)
