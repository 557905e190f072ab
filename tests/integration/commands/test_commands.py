import io
import re

import pandas as pd
import pytest

from tests.desk import serving
from tests.market import market
from tests.paths import REFERENCE


def table(text):
    return pd.read_csv(io.StringIO(text), keep_default_na=False, na_values=[""], dtype={"id": str})


def test_solve_gives_hulls_values_and_a_bad_row_stops_no_other(bank):
    bank.env["KMV_DATABASE_URL"] = "postgresql:///none?host=/no/such/socket"
    cases = "id,equity_value,equity_vol,debt,rate,growth\n007,3,0.8,10,0.05,\n"
    cases += "NA,-1,0.8,10,0.05,\nx,3,0.8,10,0.05,fast\ny,3,0.8,0,0.05,\n"
    said = bank.kmv("solve", bank.write(cases=cases) / "cases.csv")
    rows = table(said.out)
    assert rows["id"].tolist() == ["007", "NA", "x", "y"]
    assert rows["status"].tolist() == ["ok", "bad_input", "bad_input", "no_debt"]
    assert rows.loc[0, "asset_value"] == pytest.approx(12.395387, abs=5e-7)
    assert rows.loc[0, "asset_vol"] == pytest.approx(0.2123047, abs=5e-8)
    assert "cases.csv, row 4: growth" in said.err


def test_solve_gives_the_published_hang_seng_values(bank):
    paper = pd.read_csv(REFERENCE / "hang_seng.csv", comment="#")
    cases = paper.rename(columns={"total_liabilities": "debt", "risk_free_rate": "rate"})
    rows = table(bank.kmv("solve", bank.write(cases=cases.assign(growth=0)) / "cases.csv").out)
    misprinted = rows["date"] == "2020-06-30"
    assert (rows["dd_kmv"] - rows["published_dd"]).abs()[~misprinted].max() < 1e-5
    assert rows.loc[misprinted, "dd_kmv"].round(2).item() == 1.83


def test_query_prints_csv(bank):
    sql = "SELECT 'a,\"b' AS \"x:y\", NULL AS n, true AS t, '5%' AS p, date '2008-09-15' AS d;"
    assert bank.kmv("query", sql).out == 'x:y,n,t,p,d\n"a,""b",,true,5%,2008-09-15\n'


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM kmv.crises RETURNING 1",
        "COMMIT; DELETE FROM kmv.crises; SELECT 1",
        "SET transaction_read_only = off; DELETE FROM kmv.crises",
        "WITH gone AS (DELETE FROM kmv.crises RETURNING 1) SELECT * FROM gone",
    ],
)
def test_query_can_change_nothing(bank, sql):
    assert bank.kmv("query", sql, code=1).err.startswith("Error: ")
    assert bank.value("SELECT count(*) FROM kmv.crises") == 8


@pytest.mark.parametrize(
    ("arguments", "toml", "cause"),
    [
        (["--to", "15/09/2008"], "", "2008-09-15"),
        (["--from", "2009-01-01", "--to", "2008-01-01"], "", "is after"),
        (["--input", "nowhere"], "", "nowhere"),
        ([], "[alerts]\nwarnng = 2", "alerts.warnng: no such setting"),
        ([], 'champion = "best"', "champion best is not one of default"),
        ([], "[alerts", "Cannot read"),
    ],
)
def test_a_wrong_call_exits_with_2_and_opens_no_run(bank, arguments, toml, cause):
    bank.configure(toml)
    assert cause in bank.run(*arguments, code=2).err
    assert bank.value("SELECT count(*) FROM bi.runs") == 0


def test_status_is_well_after_a_fresh_run_and_not_before(bank):
    assert "Nothing has been published" in bank.kmv("status", code=1).out
    bank.kmv("simulate", "made", "--firms", 8, "--years", 1)
    bank.kmv("simulate", "made", code=2)
    bank.run("--input", "made")
    assert "All is well" in bank.kmv("status").out
    bank.query("UPDATE kmv.run SET finished_at = now() - interval '2 days' RETURNING 1")
    assert "No run has published since" in bank.kmv("status", code=1).out


def test_the_demo_sends_no_real_mail_and_never_mixes_with_real_firms(bank, smtp):
    bank.env["KMV_SMTP_URL"] = smtp.url
    said = bank.kmv("demo").out
    assert "simulated" in said and "Rows quarantined: 0 " not in said
    assert bank.mails() and not smtp.mails
    report = bank.home / "demo-report.html"
    assert said.endswith(f"{report.as_uri()}\n") and "Simulated data" in report.read_text()
    assert bank.query("SELECT DISTINCT model FROM bi.models").size == 2
    assert "All is well" in bank.kmv("status").out

    # Later commands and the desk keep the demo's settings.
    bank.kmv("validate", "--out", "again.html")
    first, again = (
        re.findall(r'class="verdict (\w+)', path.read_text())
        for path in (bank.home / "demo-validation.html", bank.folder / "again.html")
    )
    assert first and first == again
    bank.kmv("db", "roles")
    del bank.env["KMV_ALERT_TO"]
    with serving(bank) as site:
        page = site.client("banks.desk@example.org").get("/").text
    figures = re.search(r'id="figures">(.*?)</script>', page, re.S)[1]
    assert "credit-risk@example.org" in figures

    # A refusal changes nothing.
    closes, broken = bank.view("closes"), bank.write(firms="firm_id,name\nA,A\n")
    bank.kmv("load", broken / "firms.csv", code=1)
    bank.kmv("run", "--input", broken, code=1)
    loan = bank.query("SELECT * FROM bi.close_positions WHERE amount > 0 ORDER BY month DESC").iloc[
        0
    ]
    row = f"{loan['firm_id']},{loan['facility_id']},{loan['exposure_date']:%F},{loan['amount'] + 1}"
    bank.kmv(
        "load",
        bank.write(exposures=f"firm_id,facility_id,date,exposure\n{row}\n") / "exposures.csv",
    )
    assert (
        "differs from the last in 1 position"
        in bank.kmv("close", loan["month"], "--reason", "x").out
    )
    assert len(bank.view("closes")) == len(closes) + 1 and not smtp.mails

    bank.run(**market())
    assert len(bank.view("firms")) == 5 and len(bank.view("crises")) == 8
    assert "figures are stale" in bank.kmv("status", code=1).out
    assert "real firms" in bank.kmv("demo", code=2).err
    assert len(bank.view("firms")) == 5
