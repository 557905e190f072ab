"""The gate on the columns that only an EDF reads, and on unlisted firms."""

import pandas as pd

from tests.market import EVE, known_by, market

FIRMS = "firm_id,name,currency,listed\n" + "".join(f"{f},{f},USD,private\n" for f in "ABCDEF")


def stored(bank, columns):
    query = f"""SELECT firm_id, {columns} FROM kmv.statements_in_force()
                JOIN kmv.firm_key USING (firm_key) ORDER BY firm_id, period_end"""
    rows = bank.query(query).astype(object)
    return [tuple(None if pd.isna(cell) else cell for cell in row) for row in rows.to_numpy()]


def found(bank):
    rows = bank.open_findings().fillna({"firm_id": ""})
    return sorted(rows[["firm_id", "check_name", "action"]].itertuples(index=False, name=None))


def test_a_wrong_amount_empties_its_own_cell_and_no_other(bank):
    cells = ["900,300,70", "900,-1,70", "900,300,-1", "900,300,301", "900,901,70", "0,300,70"]
    bank.run(
        firms=FIRMS,
        statements="firm_id,period_end,total_liabilities,total_assets,current_assets,inventory\n"
        + "".join(f"{f},2019-06-30,500,{c}\n" for f, c in zip("ABCDEF", cells, strict=True)),
    )
    assert stored(bank, "current_assets, inventory") == [
        ("A", 300, 70),
        ("B", None, 70),
        ("C", 300, None),
        ("D", 300, None),
        ("E", None, 70),
        ("F", 300, 70),
    ]
    assert found(bank) == [
        ("B", "current_assets_negative", "adjusted"),
        ("C", "inventory_negative", "adjusted"),
        ("D", "inventory_above_current_assets", "adjusted"),
        ("E", "current_assets_above_total_assets", "adjusted"),
        ("F", "total_assets_not_positive", "adjusted"),
    ]


def test_income_of_no_stated_span_counts_only_for_firms_that_report_yearly(bank):
    def run(*periods):
        rows = "".join(f"{period},500,900,20\n" for period in periods)
        bank.run(firms=FIRMS, statements=f"Firm,Period End,Liabilities,Assets,Net Income\n{rows}")
        return [income for _, income in stored(bank, "net_income")]

    assert run("A,2018-12-31", "B,2018-12-31") == [20, 20]
    assert found(bank) == [("", "income_period", "flagged")]
    # Only the stored period shows that B reports by the quarter.
    assert run("A,2019-12-31", "B,2019-03-31") == [20, 20, 20, None]
    assert run("C,2019-03-31", "C,2019-06-30", "D,2019-06-30")[4:] == [None] * 3
    assert found(bank) == [
        ("", "income_period", "adjusted"),
        ("", "income_period", "flagged"),
        ("B", "statement_gaps", "adjusted"),
    ]
    details = bank.open_findings().query("check_name == 'income_period'")["detail"]
    assert details.str.startswith("statements.csv: 'Net Income'").all()
    bank.configure('[files.statements]\ncolumns = { net_income = "Net Income" }\n')
    assert run("C,2019-03-31", "C,2019-06-30", "D,2019-06-30")[4:] == [20] * 3


def test_a_firm_that_goes_private_is_not_flagged_for_prices_or_a_late_statement(bank):
    tables = known_by(market(), EVE)
    prices, sheets = tables["prices"], tables["statements"]
    tables["prices"] = prices[(prices["firm_id"] != "NA") | (prices["date"] < "2019-08-01")]
    tables["statements"] = sheets[(sheets["firm_id"] != "NA") | (sheets["period_end"] < "2018")]
    bank.run(**tables)
    assert {check for _, check, _ in found(bank)} == {"missing_days", "old_statement"}

    bank.run(firms="firm_id,name,currency,listed\nNA,Na Holdings,USD,false\n")
    assert found(bank) == []
    bank.kmv("firms", "remove", "NA")
    bank.kmv("firms", "add", "NA", "--sector", "Drink")
    assert "tracked, unlisted" in bank.kmv("firms", "list").out
    bank.run(firms=tables["firms"], prices=market()["prices"].query("firm_id != 'NA'"))
    firm = bank.firm("NA")
    assert (firm["listed"], firm["status"], firm["edf_method"]) == (False, "unlisted", "accounts")
    assert "NA" not in {firm_id for firm_id, _, _ in found(bank)}
