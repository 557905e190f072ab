"""Exports that need more than a header: items down the side, several kinds of row, odd names."""

import datetime as dt
import io

import pytest
import xlsxwriter
from babel.dates import format_date
from pydantic import ValidationError

from kmv_etl.config.files import FileOptions
from kmv_etl.config.settings import Settings
from kmv_etl.domain.datasets import PRICES
from kmv_etl.domain.errors import InputError
from kmv_etl.sources.files.folder import find_all

SHEETS = {
    "plain": "item,2008-09-30,2008-06-30\nTotal liabilities,9e6,8e6\nCurrent liabilities,4e6,3e6\n",
    "printed": "AIG\nBalance sheet\n(in millions),30 Sep 2008,30 Jun 2008\nLiabilities,,\n"
    "Current liabilities:\n Payables,1,1\n Total current liabilities,4,3\nTotal liabilities,9,8\n"
    "Total liabilities and equity,12,11\nSource: the annual report\n",
    "trailing months": "name,ttm,09/30/2008,06/30/2008\nTotalLiabilities,1,9000000,8000000\n"
    '\tCurrentLiabilities,1,"4,000,000","3,000,000"\n',
    "fiscal quarters": "In Millions,Q1 2009,Q4 2008\n3 Months Ending,2008-09-30,2008-06-30\n"
    "Filing date,2008-11-10,2008-08-06\nTotal Current Liabilities,4,3\nTotal Liabilities,9,8\n",
    "unit column": "Item;Unit;30.09.2008;30.06.2008\nTotal liabilities;m;9,0;8,0\n"
    "Current liabilities;k;4.000;3.000\n",
    "serial numbers": ",39721,39629\nTotal liabilities,9e6,8e6\nCurrent liabilities,4e6,3e6\n",
    "workbook": {
        "Balance": [
            [None, dt.date(2008, 9, 30), dt.date(2008, 6, 30), dt.date(2008, 3, 31)],
            ["Total liabilities", 9e6, 8e6, None],
            ["Current liabilities", 4e6, 3e6, None],
        ]
    },
}


@pytest.mark.parametrize("form", SHEETS)
def test_periods_across_the_columns_give_a_statement_each(load, form):
    loaded = load(SHEETS[form], "statements", constants={"firm_id": "AIG"})
    assert loaded.table("period_end", "total_liabilities", "current_liabilities") == [
        ("2008-06-30", 8e6, 3e6),
        ("2008-09-30", 9e6, 4e6),
    ]


def test_periods_across_the_columns_may_be_of_several_firms(load):
    text = "ticker,item,2008-09-30\nAIG,Total assets,10\n,Total liabilities,9\n"
    text += "LEH,Total liabilities,7\n"
    assert load(text, "statements").table(
        "firm_id", "row", "total_liabilities", "total_assets"
    ) == [
        ("AIG", 3, 9, 10),
        ("LEH", 4, 7, None),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("item,FY2008,FY2007\nTotal liabilities,9,8\n", "row 1: the periods run across"),
        ("item,2008-09-30\nTotal liabilities,9\nTotal liabilities,7\n", "could each be total_liab"),
        ("item,2008-09-30,2008-06-30\nTotal assets,9,8\nTotal liabilities,9,1,2\n", "row 3: 4 fie"),
        ("item,2008-09-30\nTotal liabilities,9\nIn millions\n", "the note says 'millions'"),
    ],
)
def test_doubtful_periods_across_the_columns_are_refused(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text, "statements", constants={"firm_id": "AIG"})


def test_a_mistyped_period_is_not_lost_in_silence(load):
    text = "item,2008-09-30,2008-06-31\nTotal liabilities,9,8\n"
    loaded = load(text, "statements", constants={"firm_id": "AIG"})
    assert loaded["unreadable"] == [None, "period_end: '2008-06-31' is not a date"]


NAMES = (
    "A B K M USD RATIO ratio DATE date CLOSE Close LOW OPEN ID PRC LT AT NAME Name PRICE VOL FIRM"
    " SYMBOL TOTAL CURRENCY SHARES BN firm_id"
)
TABLES = {
    "firms": "firm_id,name,currency\n{0},{0},USD\nB,B,USD\n",
    "splits": "firm_id,date,ratio\n{0},2008-09-15,2\nB,2008-09-15,3\n",
    "prices": "SYMBOL,DATE,OPEN,LOW,CLOSE,VOL\n{0},2008-09-15,1,2,3,4\nB,2008-09-15,1,2,3,4\n",
    "statements": "ID,DATE,AT,LT\n{0},2008-09-30,9,8\nB,2008-09-30,7,6\n",
    "counterparties": "counterparty_id,name,exposure,firm_id\nC,{0},5,{0}\nB,B,6,B\n",
}


@pytest.mark.parametrize("dataset", TABLES)
def test_the_shape_of_a_table_does_not_depend_on_what_a_firm_is_called(load, dataset):
    usual = load(TABLES[dataset].format("XYZ"), dataset, firms=["XYZ", "B"]).rows
    assert len(usual) == 2
    for name in NAMES.split():
        for firms in ([name, "B"], NAMES.split()):
            rows = load(TABLES[dataset].format(name), dataset, firms=firms).rows
            assert rows.equals(usual.replace("XYZ", name)), name


def test_one_firm_s_bars_are_not_the_closes_of_firms_named_like_their_columns(load):
    firms = ["AIG", "LOW", "OPEN", "CLOSE", "RET", "DATA"]
    loaded = load("DATE,LOW,CLOSE,RET\n2008-09-15,1,2,3\n", name="prices/AIG.csv", firms=firms)
    assert loaded.table("firm_id", "close") == [("AIG", 2)]
    with pytest.raises(InputError, match="close are missing"):
        load("Date,Open,Low,Adj Close\n2008-09-15,1,2,3\n", firms=firms)
    book = {"Data": [["Date", "Close"], ["2008-09-15", 2]]}
    assert load(book, name="AIG.xlsx", firms=firms)["firm_id"] == ["AIG"]


@pytest.mark.parametrize("header_row", [None, 1, 2, 3])
@pytest.mark.parametrize("order", [1, -1])
def test_a_terminal_s_labels_and_field_codes_are_one_header(load, header_row, order):
    names = ["Dates" + ",Last Price,Value of equity" * 2, "Dates" + ",PX_LAST,CUR_MKT_CAP" * 2]
    text = "\n".join([",AIG US Equity,,LEH US Equity,", *names[::order], "2008-09-12,1,2,3,4\n"])
    loaded = load(text, header_row=header_row, scale={"money": 1e6})
    assert loaded.table("firm_id", "close", "market_cap") == [("AIG", 1, 2e6), ("LEH", 3, 4e6)]
    with pytest.raises(InputError, match=r"Set scale\.money"):
        load(text.replace("Value of equity", "Market Cap"), header_row=header_row)


def test_the_code_that_the_portfolio_uses_is_found_past_the_first_rows(load):
    others = "".join(f"{number},T{number},2008-09-15,1\n" for number in range(500, 700))
    text = f"PERMNO,TICKER,date,PRC\n{others}77,OLD,2008-09-15,2\n77,NEW,2008-09-16,3\n"
    assert load(text, firms=["77", "NEW"])["firm_id"][-2:] == ["77", "77"]
    assert load(text, firms=["NEW"])["firm_id"][-2:] == ["OLD", "NEW"]


WIDE = "Date,AIG\n2008-09-12,5\n"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (WIDE, "daily_market_cap_2008.csv"),
        (WIDE, "prices/market cap of our borrowers.csv"),
        ("Market capitalisation at month end\n" + WIDE, "export.csv"),
    ],
)
def test_market_values_stand_for_closes_only_on_request(load, text, name):
    with pytest.raises(InputError, match=r'columns = \{ close = "market_cap" }'):
        load(text, name=name)
    loaded = load(text, name=name, columns={"close": "market_cap"}, scale={"money": 1e6})
    assert loaded.table("close", "market_cap") == [(5, 5e6)]


def test_a_longer_name_is_searched_for_what_a_wide_table_holds(load):
    for name in ("Monthly returns.csv", "adjusted close of all borrowers.csv", "daily_volume.csv"):
        with pytest.raises(InputError, match="missing"):
            load(WIDE, name=name)
    for name in ("high yield issuers.csv", "Daily prices.csv", "large market cap prices.csv"):
        assert load(WIDE, name=name)["close"] == [5]


@pytest.mark.parametrize(
    ("title", "rate"),
    [
        ("Yields,(Unit : %)", 0.00115),
        ("Yields [% p.a.]", 0.00115),
        ("Yields,%", 0.00115),
        ("国債金利情報,(単位 : %)", 0.00115),
        ("Renditen in Prozent", 0.00115),
        ("Unit: bp", 0.0000115),
        ("Yield of the 4.5% bond (100%)", 0.115),
    ],
)
def test_a_rate_s_unit_is_read_from_the_title(load, title, rate):
    text = f"{title}\nDate,1Y\n2024/6/3,0.115\n"
    assert load(text, "rates", constants={"currency": "JPY"})["rate"] == [rate]


LANGUAGES = "en de fr es it pt nl da sv fi pl cs tr el ru uk id th hi"


def test_months_are_read_by_their_names_in_many_languages(load):
    days = [dt.date(2008, month, 15) for month in range(1, 13)]
    for language in LANGUAGES.split():
        for form in ("d MMM y", "d MMMM y", "long"):
            cells = [format_date(day, form, language) for day in days]
            loaded = load("firm_id;date;close\n" + "".join(f"AIG;{cell};1\n" for cell in cells))
            assert loaded["date"] == list(map(str, days)), cells
    text = "firm_id,date,close\nAIG,31 พ.ค. 67,1\nAIG,2024년 5월 31일,1\nAIG,31 Foo 2024,1\n"
    assert load(text)["date"] == ["2024-05-31", "2024-05-31", None]


def test_a_ratio_with_a_colon_is_read_once_its_order_is_set(load):
    text = "firm_id,date,ratio\n" + "".join(f"AIG,2008-09-15,{r}\n" for r in ("3:2", "1/10", "4"))
    assert "write 2-for-1, or set ratio_order" in load(text, "splits")["unreadable"][0]
    assert load(text, "splits", ratio_order="new:old")["ratio"] == [1.5, 0.1, 4]
    assert load(text, "splits", ratio_order="old:new")["ratio"] == [2 / 3, 10, 4]


def test_a_formula_s_zero_is_a_value_only_if_the_workbook_was_calculated(load):
    def close_and_volume(calculated):
        saved = io.BytesIO()
        with xlsxwriter.Workbook(saved) as book:
            book.calc_on_load = not calculated
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["firm_id", "date", "close", "volume"])
            sheet.write_row(1, 0, ["AIG", "2008-09-15", None, "=1-1"])
            sheet.write_formula(1, 2, "=2+2", None, 4)
        loaded = load(saved.getvalue())
        return loaded["close"] + loaded["volume"] + loaded["unreadable"]

    assert close_and_volume(True) == [4, 0, None]
    assert close_and_volume(False) == [
        4,
        None,
        "volume: '=formula with no saved value' is not a number",
    ]


def test_only_the_rows_of_a_vendor_s_main_kind_are_read(load):
    bonds = "".join(f"B{number},GS,2008-09-15,100\n" for number in range(200))
    text = f"SYMBOL,SERIES,date,close\n{bonds}AIG,EQ,2008-09-15,4.8\nLEH,N2,2008-09-15,999\n"
    loaded = load(text)
    assert loaded.table("firm_id", "close") == [("AIG", 4.8)]
    assert [finding.check_name for finding in loaded.findings] == ["rows_left_out"]
    assert load(text, where={"series": ["n2", "X"]})["close"] == [999]
    assert load("SYMBOL,SERIES,date,close\nAIG,B,2008-09-15,4.8\n")["close"] == [4.8]
    with pytest.raises(InputError, match="no column is called 'Board'"):
        load(text, where={"Board": "Main"})


@pytest.mark.parametrize(
    ("label", "cell", "says"),
    [
        ("Currency of the accounts", "EUR", "columns.currency"),
        ("Curr. liabs", "4", "columns.current_liabilities"),
        ("No. of shares", "4", "columns.shares_outstanding"),
        ("Release date", "2008-11-10", "columns.published_on"),
        ("is_restated", "Y", "which rows are revised"),
        ("Consolidated", "Standalone", "which form of statement"),
        ("is_restated", "N", None),
        ("Other current liabilities", "4", None),
    ],
)
def test_an_unread_column_that_could_change_a_figure_raises_a_finding(load, label, cell, says):
    text = f"firm_id,period_end,total_liabilities,{label}\nAIG,2008-09-30,9,{cell}\n"
    details = [finding.detail for finding in load(text, "statements").findings]
    assert [says in detail for detail in details] == ([True] if says else [])


def test_each_file_takes_the_first_table_that_names_it(save, tmp_path):
    for name in ("prices/de_1.csv", "prices/us.csv", "asia_2008-09-15.csv", "other.csv"):
        save("", name)
    tables = [{"decimal": "."}, {"file": "de_*.csv", "decimal": ","}, {"file": "asia_*"}]
    settings = Settings(files={"prices": tables})
    found = find_all(tmp_path, PRICES, settings.file_tables("prices"))
    assert [(path.name, table.decimal) for path, table in found.items()] == [
        ("de_1.csv", ","),
        ("us.csv", "."),
        ("asia_2008-09-15.csv", None),
    ]
    assert all(settings.file_options("prices", path) == table for path, table in found.items())
    with pytest.raises(ValidationError, match="a file of its own"):
        Settings(files={"prices": [{}, {}]})
    with pytest.raises(ValidationError, match=r"files\.prices\.0\.x"):
        Settings(files={"prices": [{"x": 1}]})


def test_a_mapping_that_one_of_several_files_does_not_need_is_only_reported(load):
    text, mapped = "firm_id,date,close\nAIG,2008-09-15,4.8\n", {"close": "Kurs"}
    loaded = load(text, name="prices/us.csv", columns=mapped)
    assert (loaded["close"], loaded.findings[0].check_name) == ([4.8], "unused_setting")
    with pytest.raises(InputError, match="no column is called 'Kurs'"):
        load(text, name="us.csv", file="us.csv", columns=mapped)


def test_newer_settings_do_not_change_the_digest_of_a_watched_file():
    assert FileOptions().as_text().endswith('"timezone":null,"split_adjusted":false}')
    assert FileOptions(where={"a": 1}).as_text() != FileOptions().as_text()
