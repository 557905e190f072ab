"""Owners, limits and defaults that change between two month ends. Each firm is one case."""

import pytest
from pytest import approx

from tests.bank import text_of

HEAD = "firm_id,name,currency,listed,parent_id,internal_rating,tracked,officer_email\n"
FIRMS = """GOOD,Good Co,USD,false,,,,good@example.org
BAD,Bad Co,USD,false,,,,bad@example.org
DEAD,Dead Co,USD,false,,,,dead@example.org
KID,Kid Co,USD,false,GOOD,,,kid@example.org
RATED,Rated Co,USD,false,,6,,
OVER,Over Co,USD,false,,,,over@example.org
EURO,Euro Co,USD,false,,,,euro@example.org
HIDDEN,Hidden Co,USD,false,,,false,
"""
ACCOUNTS = "firm_id,period_end,total_assets,total_liabilities,net_income\n" + "".join(
    f"{firm},2025-12-31,100,{'97,-14' if firm == 'BAD' else '30,9'}\n"
    for firm in ("GOOD", "BAD", "DEAD", "OVER", "EURO", "HIDDEN")
)
TAPE = """firm_id,counterparty_id,facility_id,date,exposure,currency,originated_on,maturity,\
days_past_due
KID,,L1,2026-08-31,4000000,USD,2026-05-15,2030-01-01,
,SHOP,L2,2026-08-31,1000000,USD,2026-05-15,2030-01-01,
RATED,,L3,2026-08-31,1000000,USD,,2030-01-01,
OVER,,L4,2026-08-31,5000000,USD,,2030-01-01,
EURO,,L5,2026-08-31,4000000,EUR,,2030-01-01,
HIDDEN,,L6,2026-08-31,1000000,USD,,2030-01-01,
GOOD,,L7,2026-08-31,1000000,USD,,2030-01-01,95
DEAD,,L8,2026-08-31,2000000,USD,,2030-01-01,
"""
SETTINGS = 'reporting_currency = "USD"\n[files.exposures]\nwhole_book = true'
LIMITS = "scope,name,date,amount\n"


@pytest.fixture(scope="module")
def lender(new_bank):
    bank = new_bank()
    bank.configure(SETTINGS)
    bank.run(
        "--to",
        "2026-09-02",
        firms=HEAD + FIRMS,
        statements=ACCOUNTS,
        counterparties="counterparty_id,name,exposure,firm_id\nSHOP,A Shop,0,GOOD\n",
        exposures=TAPE,
        fx="base,quote,date,rate\nEUR,USD,2026-08-31,1.1\n",
        limits=LIMITS + "firm,OVER,2026-01-01,3000000\nfirm,EURO,2026-01-01,3000000\n",
        defaults="firm_id,date,kind\nDEAD,2026-08-20,bankruptcy\n",
    )
    bank.kmv("close", "2026-08")
    bank.run(
        "--to",
        "2026-11-02",
        firms=HEAD
        + "KID,Kid Co,USD,false,BAD,,,kid@example.org\n"
        + "NEW,New Co,USD,false,DEAD,,,new@example.org\n",
        counterparties="counterparty_id,name,exposure,firm_id\nSHOP,A Shop,0,BAD\n",
        limits=LIMITS + "firm,DEAD,2026-09-10,1000000\n",
        defaults="firm_id,date,kind\nOVER,2026-10-10,bankruptcy\nHIDDEN,2026-10-10,bankruptcy\n",
    )
    bank.kmv("close", "2026-09")
    return bank


def mail_to(bank, officer):
    own = [one for one in bank.mails() if one["To"] == f"{officer}@example.org"]
    return " ".join(" ".join(text_of(one).split()) for one in own)


def test_a_loan_keeps_the_pd_of_its_origination_under_a_new_owner(lender):
    rows = lender.view("close_positions").set_index(["month", "facility_id"])
    august, september = rows.loc["2026-08"], rows.loc["2026-09"]
    for loan in ("L1", "L2"):
        assert september.at[loan, "origination_pd"] == approx(august.at[loan, "edf"])
        assert september.at[loan, "stage_reason"] == "significant_increase"
    assert august.at["L3", "origination_pd"] == approx(august.at["L3", "edf"])
    assert september.at["L3", "stage"] == 1


def test_neither_a_default_nor_a_lost_rate_ends_a_breach(lender):
    events = lender.view("alerts").query("rule == 'limit'")
    assert sorted(events["firm_id"] + " " + events["event"]) == [
        "DEAD entered",
        "EURO entered",
        "OVER entered",
    ]
    assert lender.view("limits").set_index("name")["breached"].isna().to_dict() == {
        "DEAD": False,
        "OVER": False,
        "EURO": True,
    }
    assert "The firm limit on DEAD is breached" in mail_to(lender, "dead")


def test_a_firm_that_comes_under_a_defaulted_parent_is_told_of(lender):
    assert mail_to(lender, "new").count("Its parent Dead Co is in default") == 1


def test_a_default_that_no_alert_tells_is_a_finding(lender):
    found = lender.open_findings().set_index("check_name")["detail"]
    assert found["arrears_without_default"].endswith(": GOOD")
    assert found["untracked_default"].endswith(": HIDDEN")


def test_the_summary_counts_a_subsidiarys_loan_once(lender):
    lender.kmv("alerts", "summary")
    assert "You follow 2 firms, with exposure of USD 4.0m" in mail_to(lender, "kid")


def test_the_cells_of_a_retracted_first_row_go_with_it_and_two_files_of_a_run_both_count(lender):
    firm = "firm_id,name,currency,{}\nLATE,Late Co,USD,{}\n"
    lender.run("--to", "2026-11-03", firms=firm.format("listed,exposure", "false,300"))
    wrong = lender.value("SELECT max(load_id) FROM kmv.load WHERE dataset = 'firms'")
    lender.run("--to", "2026-11-04", firms=firm.format("listed,sector", "false,Food"))
    lender.kmv("retract", "--load", wrong, "--reason", "A wrong file")
    lender.run(
        "--to",
        "2026-11-05",
        firms_20261104=firm.format("lgd", 0.2),
        firms_20261105=firm.format("sector", "Oil"),
    )
    assert lender.view("positions").query("firm_id == 'LATE'").empty
    lender.run("--to", "2026-11-06", firms=firm.format("exposure", 50))
    assert lender.view("positions").query("firm_id == 'LATE'")["lgd"].tolist() == [0.2]


def test_a_month_closed_again_names_a_corrected_limit_and_a_corrected_provision(lender, new_bank):
    bank = new_bank(like=lender)
    bank.configure(SETTINGS)
    # Newer accounts from July on leave the EDF of the month's end alone, when 2025's are corrected.
    bank.run(statements=ACCOUNTS.replace("2025-12-31", "2026-03-31"))
    bank.run(limits=LIMITS + "firm,OVER,2026-01-01,3500000\n")
    said = " ".join(bank.kmv("close", "2026-09", "--reason", "A wrong limit").out.split())
    assert "It corrects the firm limit on OVER." in said
    bank.run(statements=ACCOUNTS.replace("GOOD,2025-12-31,100,30,9", "GOOD,2025-12-31,100,97,-14"))
    said = " ".join(bank.kmv("close", "2026-09", "--reason", "Wrong accounts").out.split())
    assert "in 2 positions. Its provision is" in said and "lower. The reason" in said


def test_a_breach_stands_while_a_jump_of_the_book_is_not_confirmed(lender, new_bank):
    bank = new_bank(like=lender)
    bank.configure(SETTINGS)
    bank.run(
        "--to", "2026-11-09", exposures=TAPE.replace("08-31", "11-09").replace("000000,", "000,")
    )
    jump = bank.open_findings().query("check_name == 'book_jump'")["finding_id"].item()

    def events():
        return bank.view("alerts").query("rule == 'limit' and firm_id == 'OVER'")["event"].tolist()

    assert events() == ["entered"]
    bank.kmv("confirm", jump, "--reason", "Sold")
    bank.run("--to", "2026-11-10")
    assert events() == ["entered", "recovered"]
