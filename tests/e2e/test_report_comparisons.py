"""The report's pages on years, crises and studies, in Chromium."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.real_data import real
from tests.report_pages import report_of


@pytest.fixture(scope="module")
def crisis(new_bank):
    """Six firms from 2006 to 2015. Lehman's prices end in 2008, and AIG's go on."""
    tables = {
        name: pd.read_csv(real("us_financials") / f"{name}.csv")
        for name in ("firms", "prices", "statements", "defaults")
    }
    kept = ["AIG", "ALL", "BRK", "GS", "JPM", "LEH"]
    tables = {name: rows[rows["firm_id"].isin(kept)] for name, rows in tables.items()}
    tables["prices"] = tables["prices"].query("'2005-07' < date < '2016'")
    bank = new_bank()
    bank.run(**tables, rates=pd.read_csv(real("us_financials") / "rates.csv"))
    for study in ("ranking", "years", "backtest", "cds"):
        bank.kmv("study", study)
    return bank, report_of(bank)


def opened(visit, report, name):
    page = visit(report)
    page.set_viewport_size({"width": 320, "height": 640})
    page.locator(".masthead").get_by_role("link", name=name).click()
    return page


def test_any_two_years_are_compared_by_sector_on_a_small_phone(crisis, visit):
    bank, report = crisis
    dd = bank.view("firm_year").pivot(index="firm_id", columns="year", values="dd")
    page = opened(visit, report, "Years")
    cells = page.locator("#year-pair tbody tr").first.locator("td")
    page.locator("#year-from").select_option("2006")
    page.locator("#year-to").select_option("2012")
    fall = (dd[2006] - dd[2012]).mean()
    expect(cells).to_have_text(
        [
            "All",
            f"{dd[2006].mean():.2f}6 firms",
            f"{dd[2012].mean():.2f}5 firms1 in default",
            f"−{fall:.2f}5 in both",
        ]
    )
    expect(page.locator("#year-pair p")).to_contain_text(f"{fall:.2f} lower in 2012 than in 2006")
    expect(page.locator("#year-pair tbody tr")).to_have_count(3)
    assert page.locator("#year-pair .scroll").evaluate("e => e.scrollWidth <= e.clientWidth")
    assert page.evaluate("document.documentElement.scrollWidth") <= 320

    page.locator("#year-from").select_option("2012")
    expect(page.locator("#year-pair p")).to_have_text("Choose two different years.")
    page.locator("#year-to").select_option("2006")
    expect(cells.last).to_have_text(f"+{fall:.2f}5 in both")


def test_aig_never_recovered(crisis, visit):
    bank, report = crisis
    assert bank.view("crisis_comparison").query("firm_id == 'AIG'")["recovered_on"].isna().all()
    page = opened(visit, report, "Crises")
    row = page.get_by_role("group", name="Global financial crisis").locator("tbody tr").first
    expect(row.locator("td:nth-last-child(-n+2)")).to_have_text(["4 of 6", "2"])
    page.goto(f"{report.path.as_uri()}#firm/AIG")
    last = page.get_by_role("group", name="In each crisis").locator("td:last-child")
    expect(last.first).to_be_visible()
    assert set(last.all_inner_texts()) == {"has a default"}


def test_a_folded_study_shows_what_it_found_and_an_open_one_how_it_counts(crisis, visit):
    page = opened(visit, crisis[1], "Studies")
    ranking, years, backtest = page.locator("#studies details").all()
    expect(ranking.get_by_text("lowest DD of the 4 firms ranked")).to_be_visible()
    expect(ranking).to_contain_text("being in default: American International Group, Lehman")
    expect(years).to_contain_text("Of the 5 firms of 2015, 1 is in default")
    expect(years).not_to_contain_text("survivor")
    expect(backtest.get_by_text("Area under the ROC curve")).to_be_hidden()
    backtest.locator("summary").click()
    expect(backtest.get_by_text("Area under the ROC curve")).to_be_visible()
    expect(page.get_by_text("Declined: No CDS spreads are loaded")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
