"""The report in Chromium. Every visit also proves that it logs nothing and fetches nothing."""

import re

import pandas as pd
from playwright.sync_api import expect

from tests.market import LAST
from tests.real_data import real
from tests.report_pages import ODD_NAMES, report_of


def ids(page):
    return page.locator("#firms td.is-name small bdi")


def test_an_officer_searches_sorts_filters_and_opens_a_firm(latest, visit):
    page = visit(latest)
    expect(page.locator("#headline")).to_have_text("2 of 5 firms are at warning or critical")
    expect(page.locator("#at-stake")).to_contain_text("That is 14m of exposure, 58.3% of 24m.")
    worst_first = latest.firms["edf"].drop("NA").sort_values(ascending=False, kind="stable")
    expect(ids(page)).to_have_text([*worst_first.index, "NA"])
    expect(page.locator("#news li").first).to_be_visible()

    page.get_by_role("button", name="Exposure", exact=True).click()
    expect(ids(page)).to_have_text(["SLIDE", "A/B #1", "WEAK", "000002", "NA", "CALM"])
    for _ in range(2):
        page.locator("#sort-dd").click()
    expect(ids(page)).to_have_text(["CALM", "WEAK", "SLIDE", "000002", "A/B #1", "NA"])
    page.locator("#sector").select_option("Food")
    expect(ids(page)).to_have_text(["CALM", "NA"])
    page.locator("#sector").select_option("")
    page.locator("#officer").select_option("ann@example.org")
    expect(ids(page)).to_have_text(["SLIDE"])
    page.locator("#officer").select_option("")
    page.locator("#tile-suspect").click()
    expect(ids(page)).to_contain_text(["000002"])
    expect(page.locator("#firms")).not_to_contain_text("Not Yet Listed")
    page.locator("#tile-suspect").click()
    for typed, found in [("万科", ["000002"]), ("(.*", []), ("inc  SLÍDE", ["SLIDE"])]:
        page.get_by_label("Search").fill(typed)
        expect(ids(page)).to_have_text(found)

    page.locator("#firms").get_by_role("link", name="Slide Inc").click()
    expect(page.locator("#firm h1")).to_have_text("Slide Inc")
    dd = latest.firms.loc["SLIDE", "dd"]
    expect(page.locator(".readout").nth(1)).to_have_text(f"30 Sep 2019: DD {dd:.2f}")
    chart = page.locator("#firm .drawing").nth(1)
    expect(chart.locator(".crisis")).to_have_count(3)
    expect(chart.locator(".level")).to_have_count(3)
    expect(chart.locator(".alert title")).to_contain_text(["16 Sep 2019: Price fall"])
    of_edf = page.locator("#firm .drawing").first
    expect(of_edf.locator(".level")).to_have_count(3)
    expect(of_edf.locator(".alert title")).to_have_text(
        ["16 Sep 2019: Entered critical: EDF above 5.0%"]
    )
    expect(page.locator("#firm .standing")).to_contain_text("by EDF")
    expect(page.locator("#firm")).to_contain_text("never use it for expected loss")
    page.go_back()
    expect(page.get_by_label("Search")).to_have_value("inc  SLÍDE")


def test_the_charts_read_out_the_stored_figures_by_keyboard_alone(odd_bank, latest, visit):
    page = visit(latest)

    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.locator(f"{selector}:focus").count():
                return
        raise AssertionError(f"Tab never reached {selector}")

    tab_to("#sort-exposure")
    page.keyboard.press("Enter")
    expect(page.locator("th[aria-sort=descending]")).to_contain_text("Exposure")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#firm h1")).to_be_focused()
    query = "SELECT * FROM bi.dd_history WHERE firm_id = 'SLIDE' AND date < :day ORDER BY date"
    stored = odd_bank.query(query, day=LAST).iloc[-1]
    edf = odd_bank.query(query.replace("dd_history", "edf_history"), day=LAST)["edf"].iloc[-1]
    for _ in range(3):
        tab_to(".drawing svg")
        page.keyboard.press("ArrowLeft")
    expect(page.locator(".readout")).to_have_text(
        [
            f"27 Sep 2019: EDF {edf:.1%}",
            f"27 Sep 2019: DD {stored['dd']:.2f}",
            f"27 Sep 2019: assets {stored['asset_value'] / 1e9:.3g}bn, default point 6.35bn",
        ]
    )
    page.go_back()
    expect(page.locator("#firms a").first).to_be_focused()


def test_names_stay_text_and_every_page_fits_a_phone(latest, visit):
    page = visit(latest)
    page.set_viewport_size({"width": 360, "height": 740})
    too_wide = "document.documentElement.scrollWidth > innerWidth"
    assert set(ODD_NAMES.values()) < set(latest.firms["name"])
    for place, name in enumerate(latest.firms["name"][ids(page).all_text_contents()]):
        page.locator("#firms a").nth(place).click()
        expect(page.locator("#firm h1")).to_have_text(name)
        assert not page.evaluate(too_wide), name
        assert not re.search(r"\b(NaN|undefined|null)\b", page.locator("#firm").inner_html())
        page.go_back()
    for link in page.locator(".masthead a").all():
        link.click()
        expect(page.locator(link.get_attribute("href"))).to_be_visible()
        assert not page.evaluate(too_wide), link.inner_text()
    expect(page.locator("#quality")).to_contain_text("<i>Private</i>")
    expect(page.locator("main b, main i, main r, img[src=x]")).to_have_count(0)
    page.goto(f"{latest.path.as_uri()}#firm/%E0")
    expect(page.locator("#firm h1")).to_have_text("This report has no such firm")


def test_print_has_words_for_severity_and_no_column_off_the_paper(latest, visit):
    page = visit(latest)
    page.emulate_media(media="print")
    # A4 less its margins.
    page.set_viewport_size({"width": 703, "height": 1000})
    expect(page.get_by_label("Search")).to_be_hidden()
    expect(page.locator("#firms .badge").first).to_have_text(re.compile("Warning|Critical"))
    expect(page.locator("th.is-dd .paper-only")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 703


def test_17_march_2008_puts_the_agencies_and_lehman_on_top(bank, visit):
    tables = {
        name: pd.read_csv(real("us_financials") / f"{name}.csv")
        for name in ("firms", "prices", "statements", "rates", "defaults")
    }
    tables["prices"] = tables["prices"].query("'2006' < date < '2009'")
    bank.run(**tables)
    page = visit(report_of(bank, "--date", "2008-03-17"))
    expect(page.locator("#headline")).to_have_text("3 of 20 firms are at warning or critical")
    assert ids(page).all_inner_texts()[:3] == ["FMCC", "FNMA", "LEH"]
    page.locator("#news").get_by_role("link", name="Lehman Brothers").click()
    expect(page.locator("#firm .standing")).to_contain_text("since 14 Mar 2008")
    expect(page.locator("#firm")).not_to_contain_text("Defaulted")
