"""Defaults and cures in a book with no prices, and who hears of them."""

import pytest

from tests.bank import text_of

FIRMS = """firm_id,name,currency,listed,parent_id,internal_rating,officer_email
TOP,Top,USD,false,,,top@example.org
HEIR,Heir,USD,false,TOP,,heir@example.org
SUB,Sub,USD,false,TOP,,sub@example.org
MEND,Mend,USD,false,,,mend@example.org
SINK,Sink,USD,false,,,sink@example.org
RATED,Rated,USD,false,,4,rated@example.org
OLD,Old,USD,false,,4,old@example.org
"""
SOUND, WEAK = "100,30,8", "100,130,-40"
ACCOUNTS = "firm_id,period_end,published_on,total_assets,total_liabilities,net_income\n" + "".join(
    f"{firm},{year}-06-30,{year}-09-01,{figures}\n"
    for firm, years in {
        "TOP": (SOUND, SOUND),
        "SUB": (SOUND, SOUND),
        "MEND": (WEAK, SOUND),
        "SINK": (SOUND, WEAK),
    }.items()
    for year, figures in zip((2023, 2024), years, strict=True)
)
DEFAULTS = "firm_id,date,kind,cured_on\n"


@pytest.fixture(scope="module")
def lender(new_bank):
    bank = new_bank()
    bank.configure('reporting_currency = "USD"')
    bank.run(
        "--to",
        "2024-03-01",
        firms=FIRMS,
        statements=ACCOUNTS,
        counterparties="counterparty_id,name,firm_id,exposure,officer_email\n"
        "C,Heir Trading,HEIR,5e6,carol@example.org\n",
        ratings="firm_id,date,source,rating\nHEIR,2023-11-01,S&P,CCC\n",
        defaults=DEFAULTS + "OLD,2023-10-09,bankruptcy,\n",
    )
    cured = "".join(
        f"{firm},2024-03-05,missed payment,2024-10-01\n" for firm in ("MEND", "SINK", "RATED")
    )
    bank.run("--to", "2024-03-05", defaults=DEFAULTS + cured + "TOP,2024-03-05,bankruptcy,\n")
    bank.run("--to", "2024-09-30", firms=FIRMS.replace(",Top,", ",Top (in liquidation),"))
    bank.run("--to", "2024-10-01")
    return bank


def mails_to(bank, officer):
    return [one for one in bank.mails() if one["To"] == f"{officer}@example.org"]


def test_a_first_run_tells_of_no_old_default(lender):
    assert not mails_to(lender, "old")


def test_a_counterpartys_officer_hears_of_the_parent_whose_edf_its_firm_takes(lender):
    assert ["Top has defaulted" in one["Subject"] for one in mails_to(lender, "carol")] == [True]


def test_a_parents_new_name_is_no_news(lender):
    assert len(mails_to(lender, "sub")) == 1


def test_a_move_to_another_failed_parent_is_news(lender, new_bank):
    bank = new_bank(like=lender)
    bank.configure('reporting_currency = "USD"')
    moved = FIRMS.replace("SUB,Sub,USD,false,TOP", "SUB,Sub,USD,false,OLD")
    told = len(mails_to(bank, "sub"))
    bank.run("--to", "2024-10-02", firms=moved)
    (mail,) = mails_to(bank, "sub")[told:]
    assert "Its parent Old is in default" in " ".join(text_of(mail).split())


def test_a_cured_firm_is_judged_by_the_accounts_that_came_during_its_default(lender):
    assert lender.firm("MEND")["severity"] == "ok"
    assert lender.firm("SINK")["severity"] in ("warning", "critical")


def test_the_cure_of_a_firm_that_has_only_a_rating_is_no_correction(lender):
    assert any("Its default was cured" in text_of(one) for one in mails_to(lender, "rated"))


def test_a_past_day_is_explained_by_the_edf_that_was_in_use(lender):
    assert "that of its parent TOP" in lender.kmv("explain", "HEIR", "--date", "2024-01-31").out
