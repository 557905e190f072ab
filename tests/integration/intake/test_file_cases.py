"""Exports that were once refused or misread, each through the command line into the warehouse."""

import shutil

import pytest

from kmv_etl.warehouse import facts
from tests.cases import case


@pytest.fixture
def opened(bank):
    """Copies a case into the bank's folder, and loads its firms."""

    def opened(name):
        shutil.copytree(case(name, "files"), bank.folder, dirs_exist_ok=True)
        for firms in bank.folder.rglob("firms.csv"):
            bank.kmv("load", firms)

    return opened


def stored(bank, dataset, *columns):
    with bank.job().warehouse.transaction() as tx:
        firm_ids = facts.firm_keys(tx).reset_index()
        rows = facts.read(tx, dataset)
    rows = rows.merge(firm_ids) if "firm_key" in rows else rows
    days = {name: rows[name].dt.strftime("%Y-%m-%d") for name in rows.select_dtypes("datetime")}
    return rows.assign(**days)[list(columns)].to_numpy().tolist()


def checks(bank):
    return sorted(bank.query("SELECT check_name FROM bi.quality_findings")["check_name"])


def test_colon_splits(bank, opened):
    opened("colon-splits")
    said = bank.kmv("load", "splits.csv", "--firm", "COLON", "--dry-run", code=1).err
    assert "both ways round, so write 2-for-1, or set ratio_order" in said
    bank.configure('[files.splits]\nratio_order = "new:old"')
    bank.kmv("load", "splits.csv", "--firm", "COLON")
    assert stored(bank, "splits", "ratio") == [[2], [1.5], [0.1]]


def test_consolidated_and_parent(bank, opened):
    opened("consolidated-and-parent")
    assert "Typrep" in bank.kmv("load", "FS_Combas.csv").out
    assert stored(bank, "statements", "total_liabilities") == [[6e9], [6.1e9], [6.2e9]]


def test_firm_named_like_column(bank, opened):
    opened("firm-named-like-column")
    bank.kmv("load", "splits.csv")
    assert stored(bank, "splits", "firm_id", "ratio") == [["RATIO", 0.1], ["RATIOOK", 0.05]]


def test_market_value_only(bank, opened):
    opened("market-value-only")
    load, advice = ("load", "issuers.xlsx", "--as", "prices"), 'columns = { close = "market_cap" }'
    given = (bank.folder / "kmv.toml").read_text()
    for settings in (given, ""):
        bank.configure(settings)
        assert advice in bank.kmv(*load, code=1).err
    bank.configure(given + advice)
    bank.kmv(*load)
    assert stored(bank, "prices", "date", "market_cap")[0] == ["2024-01-02", 7855.64e6]


def test_one_letter_firms(bank, opened):
    opened("one-letter-firms")
    assert stored(bank, "firms", "firm_id", "name") == [["A", "A"], ["B", "B"]]


def test_percent_in_title(bank, opened):
    opened("percent-in-title")
    for name in ("short.csv", "yields.csv"):
        bank.kmv("load", name, "--as", "rates")
        assert ["1Y", "2024-06-03", 0.00115] in stored(bank, "rates", "tenor", "date", "rate")
    assert checks(bank) == []


def test_periods_across_columns(bank, opened):
    opened("periods-across-columns")
    bank.kmv("load", "ACROSS_quarterly_balance-sheet.csv")
    assert stored(bank, "statements", "period_end", "total_liabilities", "shares_outstanding") == [
        ["2023-09-30", 3.1e9, 1e8],
        ["2023-12-31", 3.2e9, 1e8],
        ["2024-03-31", 3.3e9, 1e8],
    ]


def test_permno_beside_ticker(bank, opened):
    opened("permno-beside-ticker")
    bank.kmv("load", "prices.csv")
    assert stored(bank, "prices", "firm_id") == [["99901"]] * 109


def test_revised_row_flag(bank, opened):
    opened("revised-row-flag")
    bank.kmv("load", "statements.csv")
    rows = stored(bank, "statements", "total_liabilities", "current_liabilities")
    assert rows == [[4.9e9, 2.9e9], [5e9, 3e9], [6.45e9, 4.2e9]] and checks(bank) == []


def test_terminal_three_header_rows(bank, opened):
    opened("terminal-three-header-rows")
    assert "Set scale.money" in bank.kmv("load", "bdh.xlsx", "--as", "prices", code=1).err
    bank.configure("[files.prices]\nscale = { money = 1e6 }")
    bank.kmv("load", "bdh.xlsx", "--as", "prices")
    rows = stored(bank, "prices", "close", "market_cap")
    assert (len(rows), rows[0]) == (215, [39.48, 7896e6])


def test_thai_month_names(bank, opened):
    opened("thai-month-names")
    bank.kmv("load", "SIAMX.csv", "--as", "prices")
    rows = stored(bank, "prices", "date", "close")
    assert (len(rows), rows[0][0], rows[-1]) == (109, "2024-01-02", ["2024-05-31", 31.72])


@pytest.mark.parametrize(
    "table", ["[files.statements]", '[[files.statements]]\nfile = "ALDER.csv"']
)
def test_two_layouts(bank, opened, table):
    opened("two-layouts")
    bank.configure(f'{table}\ncolumns = {{ period_end = "Quarter ended" }}')
    (bank.folder / "input/prices.csv").write_text("firm_id,date,close\nBIRCH,2024-06-03,50\n")
    (bank.folder / "input/rates.csv").write_text("currency,date,tenor,rate\nUSD,2024-06-03,1Y,0\n")
    bank.run("--input", "input")
    assert stored(bank, "statements", "firm_id", "total_liabilities") == [
        ["ALDER", 1204e9],
        ["ALDER", 1269e9],
        ["BIRCH", 41.2e9],
    ]


def test_uncalculated_formula(bank, opened):
    opened("uncalculated-formula")
    bank.kmv("load", bank.write(firms="firm_id,name,currency\nA,A,USD\nB,B,USD\n") / "firms.csv")
    said = bank.kmv("load", "statements.xlsx", code=1).err
    assert "row 2: long_term_liabilities: '=formula with no saved value'" in said
    assert stored(bank, "statements", "firm_id") == []


def test_whole_exchange_file(bank, opened):
    opened("whole-exchange-file")
    ours = [["LENDA", 270.5], ["LENDB", 88.2], ["LENDC", 45.1], ["LENDD", 610]]
    for name in ("whole.csv", "own.csv"):
        bank.kmv("load", name, "--as", "prices")
        assert stored(bank, "prices", "firm_id", "close") == ours
    assert checks(bank) == ["rows_left_out", "rows_left_out", "unknown_firms"]
