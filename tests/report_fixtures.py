"""Fixtures for the report: a warehouse with odd names, and a browser."""

import os
import shutil

import pandas as pd
import pytest

from tests.market import market
from tests.report_pages import ODD_NAMES, report_of


@pytest.fixture(scope="session")
def odd_bank(new_bank):
    """The small market with odd names, a default, a firm with no prices, and findings."""
    tables = market()
    firms, prices = tables["firms"], tables["prices"]
    firms["name"] = firms["firm_id"].map(ODD_NAMES).fillna(firms["name"])
    firms.loc[len(firms)] = ["A/B #1", "Not Yet Listed", "USD", "<b>Ships</b>", 6e6]
    prices.loc[(prices["firm_id"] == "CALM") & (prices["date"] == "2019-09-24"), "close"] = -1
    frozen = (prices["firm_id"] == "000002") & (prices["date"] >= "2019-09-02")
    prices.loc[frozen, "close"] = prices.loc[frozen, "close"].iloc[0]
    bank = new_bank()
    bank.run(
        **tables,
        defaults="firm_id,date,kind\nNA,2019-09-25,bankruptcy\n",
        counterparties="counterparty_id,name,exposure,firm_id,officer_email\n"
        "C1,Slide Finance,9000000,SLIDE,ann@example.org\nC2,<i>Private</i>,500,,\n",
        crises=pd.DataFrame(
            [
                ("Winter squeeze", "2018-11-01", "2018-12-14"),
                ("Long autumn", "2019-08-01", "2019-09-27"),
                ("Last straw", "2019-09-23", "2019-09-26"),
            ],
            columns=["name", "start", "end"],
        ),
    )
    return bank


@pytest.fixture(scope="session")
def latest(odd_bank):
    return report_of(odd_bank)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    # Waits end as soon as they are met, so only a busy machine feels this.
    expect.set_options(timeout=30_000)
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Opens a report. The test fails if the page logs anything or asks for any other address."""
    context, faults = browser.new_context(viewport={"width": 1280, "height": 900}), []

    def open_(report):
        page, address = context.new_page(), report.path.as_uri()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda sent: sent.url == address or faults.append(sent.url))
        page.goto(address)
        return page

    yield open_
    context.close()
    assert faults == []
