"""Vendors' names, wide tables, workbooks of several sheets, and the input folder."""

import pytest

from kmv_etl.config.files import FileOptions
from kmv_etl.domain.datasets import PRICES, RATES
from kmv_etl.domain.errors import InputError
from kmv_etl.sources.files.description import describe, guess_dataset
from kmv_etl.sources.files.folder import find, unclaimed_files

RIGHT = [("AIG", "2008-09-12", 12.1), ("AIG", "2008-09-15", 4.8), ("LEH", "2008-09-12", 3.65)]
WIDE = "2008-09-12,12.1,3.65\n2008-09-15,4.8,\n"
PAIRS = "2008-09-12,12.1,5,3.65,6\n2008-09-15,4.8,7,,\n"
CLOSES = [["Date", "AIG", "LEH"], ["2008-09-12", 12.1, 3.65], ["2008-09-15", 4.8, None]]
CAPS = [["Date", "LEH", "AIG"], ["2008-09-15", None, 13], ["2008-09-12", 2.5, 32]]

LAYOUTS = {
    "wide": "Date,AIG,LEH\n" + WIDE,
    "pandas index": ",AIG,LEH\n" + WIDE,
    "terminal tickers": "Dates,AIG US Equity,LEH US Equity\n" + WIDE,
    "field under firm": "Date,AIG,LEH\n,PX_LAST,PX_LAST\n" + WIDE,
    "firm over fields": ",AIG US Equity,,LEH US Equity,\nDates"
    + ",PX_LAST,PX_VOLUME" * 2
    + "\n"
    + PAIRS,
    "date on the upper row": "Date,AIG,,LEH,\n" + ",Close,Volume" * 2 + "\n" + PAIRS,
    "own dates": "AIG,,LEH,\nDate,PX_LAST,Date,PX_LAST\n"
    "2008-09-15,4.8,2008-09-12,3.65\n2008-09-12,12.1,,\n",
    "yfinance": "Price,Close,Close\nTicker,AIG,LEH\nDate,,\n" + WIDE,
    "dates across": "ticker,2008-09-12,2008-09-15\nAIG,12.1,4.8\nLEH,3.65,#N/A\n",
    "sheet per firm": {
        "AIG": [["Date", "Close"], ["2008-09-15", 4.8], ["2008-09-12", 12.1]],
        "LEH": [["Date", "Close"], ["2008-09-12", 3.65]],
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_long_rows(load, layout):
    assert load(LAYOUTS[layout]).table("firm_id", "date", "close") == RIGHT


def test_a_wide_column_of_no_known_firm_is_reported(load):
    loaded = load("Date,SP500,AIG\n2008-09-12,1251.7,12.1\n")
    assert loaded["firm_id"] == ["AIG"]
    assert "'SP500'" in loaded.findings[0].detail


def test_without_a_portfolio_a_wide_table_must_be_declared(load):
    with pytest.raises(InputError, match='wide = "close"'):
        load(LAYOUTS["wide"], firms=())
    assert load(LAYOUTS["wide"], firms=(), wide="close").table("firm_id", "date", "close") == RIGHT


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (LAYOUTS["wide"], "prices/market_cap.csv"),
        ("Date,AIG,LEH\n,Market Cap,Market Cap\n" + WIDE, None),
        ({"Market Cap": CAPS}, None),
        (LAYOUTS["wide"], "prices/adj_close.csv"),
        (LAYOUTS["wide"], "prices/open.csv"),
        ("Date,AIG,LEH\n,Adj Close,Adj Close\n" + WIDE, None),
        ({"Adjusted Close": CLOSES}, None),
    ],
)
def test_a_wide_table_of_other_figures_is_not_taken_for_closes(load, content, name):
    with pytest.raises(InputError, match=r"close (is|are) missing"):
        load(content, name=name)


def test_a_firm_may_be_named_like_a_vendor_s_column(load):
    assert load("Date,PRC,AIG\n2008-09-12,5,-9\n", firms=["PRC", "AIG"])["close"] == [5, -9]
    assert load("Date,Close\n2008-09-12,5\n", name="prices/LOW.csv")["firm_id"] == ["LOW"]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("Date,AIG\n2008-09-30,5\n", "statements/total_liabilities_usd_m.csv"),
        ("Date,AIG\n2008-09-30,5\n", "statements/ltq.csv"),
        ({"Q3 (USD m)": [["firm_id", "date", "liabilities"], ["AIG", "2008-09-30", 5]]}, None),
    ],
)
def test_a_unit_in_the_name_of_a_wide_file_or_of_a_sheet_is_applied(load, content, name):
    assert load(content, "statements", name)["total_liabilities"] == [5e6]


@pytest.mark.parametrize(
    ("book", "options"),
    [
        ({"Prices": CLOSES, "Market Cap (USD bn)": CAPS}, {}),
        (
            {"Shares": CLOSES, "Capitalizations": CAPS},
            {"columns": {"close": "Shares"}, "scale": {"money": 1e9}},
        ),
    ],
)
def test_sheets_that_each_hold_a_column_are_joined(load, book, options):
    assert load(book, **options).table("firm_id", "date", "close", "market_cap") == [
        (*row, cap) for row, cap in zip(RIGHT, (32e9, 13e9, 2.5e9), strict=True)
    ]


def test_two_likely_sheets_need_a_choice(load):
    book = {"Old": CAPS, "New": CLOSES}
    with pytest.raises(InputError, match=r"'Old', 'New'.*Set sheet"):
        load(book)
    assert load(book, sheet="new").table("firm_id", "date", "close") == RIGHT


def test_a_sheet_of_data_is_not_passed_over_in_silence(load):
    (finding,) = load({"Prices": CLOSES, "Shares": CAPS}).findings
    assert finding.detail == "prices.xlsx[Shares]: not read"


def test_yield_curves_series_and_exchange_rates_may_be_wide(load):
    curve = load(
        "Date,3 Mo,1 Yr\n2008-09-15,1.02,1.66\n",
        "rates",
        constants={"currency": "USD"},
        scale={"rate": 0.01},
    )
    assert curve.table("tenor", "rate") == [("1Y", 0.0166), ("3M", 0.0102)]
    series = load("observation_date,VIXCLS\n2008-09-15,31.7\n2008-09-16,.\n", "indicators")
    assert series.table("series_id", "value") == [("VIXCLS", 31.7)]
    fx = load("Date,USD,JPY,\n2008-09-15,1.4151,149.87,\n", "fx", constants={"base": "EUR"})
    assert fx.table("base", "quote", "rate") == [("EUR", "JPY", 149.87), ("EUR", "USD", 1.4151)]


@pytest.mark.parametrize(
    ("text", "column", "value"),
    [
        ("PERMNO,date,TICKER,PRC,SHROUT\n2,20080915,X,-5.9,11\n", "shares_outstanding", 11e3),
        (
            "Stkcd,Trddt,Clsprc,Dsmvtll\n证券代码,交易日期,日收盘价,日个股总市值\n没有单位,没有单位,元/股,千元\n000002,2008-09-15,5.9,64.5\n",
            "market_cap",
            64500,
        ),
        (
            "S_INFO_WINDCODE,TRADE_DT,S_DQ_CLOSE,S_VAL_MV\n000002,20080915,5.9,6\n",
            "market_cap",
            6e4,
        ),
        ("代码,日期,收盘价(元),总市值(亿元)\n000002,2008-09-15,5.9,6\n", "market_cap", 6e8),
        (
            "Instrument,Date,Price Close,Company Market Cap\n000002,2008-09-15T00:00:00Z,5.9,6\n",
            "market_cap",
            6,
        ),
    ],
    ids=["CRSP", "CSMAR", "Wind database", "Wind terminal", "Refinitiv"],
)
def test_a_vendor_s_names_and_units_are_known(load, text, column, value):
    assert load(text).table("firm_id", "date", "close", column) == [
        ("000002", "2008-09-15", 5.9, value)
    ]


def test_a_misspelt_optional_column_is_reported(load):
    text = "firm_id,period_end,total_liabilities,curent_liabilities\nAIG,2008-09-30,9,4\n"
    assert "set columns.current_liabilities" in load(text, "statements").findings[0].detail


@pytest.mark.parametrize(
    ("name", "options", "firm"),
    [
        ("prices/BRK.B.csv", {}, "BRK.B"),
        ("prices/2.CSV", {}, "000002"),
        ("px-NEW-daily.csv", {"file": "px-*-daily.csv"}, "NEW"),
        ("export_LEH.csv", {"file": "export_LEH.csv"}, "LEH"),
        ("prices.csv", {"constants": {"firm_id": "AIG"}}, "AIG"),
    ],
)
def test_a_file_of_one_firm_takes_the_firm_from_its_name(load, save, tmp_path, name, options, firm):
    save("Date,Close\n2008-09-15,4.8\n", name)
    (path,) = find(tmp_path, PRICES, FileOptions(**options))
    assert load(path, **options)["firm_id"] == [firm]


def test_files_are_found_in_any_case_and_strays_are_listed(save, tmp_path):
    for name in ("PRICES.Csv.gz", "~$prices.xlsx", "Yields.TSV", "statments.csv", "notes.txt"):
        save("", name)
    rates = FileOptions(file="yields.*")
    assert [path.name for path in find(tmp_path, PRICES, FileOptions())] == ["PRICES.Csv.gz"]
    assert [path.name for path in find(tmp_path, RATES, rates)] == ["Yields.TSV"]
    assert find(tmp_path, RATES, FileOptions()) == []
    assert [path.name for path in unclaimed_files(tmp_path, {"rates": [rates]})] == [
        "statments.csv"
    ]


@pytest.mark.parametrize(
    "pair",
    [
        ("prices.csv", "prices.xlsx"),
        ("prices.csv", "prices/A.csv"),
        ("prices/A.csv", "prices/A.tsv"),
    ],
)
def test_two_files_for_the_same_data_are_refused(save, tmp_path, pair):
    for name in pair:
        save("date,close", name)
    with pytest.raises(InputError, match="could each hold"):
        find(tmp_path, PRICES, FileOptions())


def test_a_dry_run_tells_how_the_file_is_read(save):
    text = "Export\nTicker;Datum;Last;Market Cap (EUR m);Note\nAIG;15.09.2008;4,8;13;x\n"
    found = describe(save(text.encode("utf-16"), "a.csv"), PRICES, FileOptions())
    assert (found.encoding, found.delimiter, found.header_row) == ("utf-16", ";", 2)
    assert (found.date_order, found.decimal, found.scales) == ("dmy", ",", {"market_cap": 1e6})
    assert (found.columns["close"], found.ignored) == ("Last", ("Note",))


@pytest.mark.parametrize(
    ("name", "header", "dataset"),
    [
        ("Rates 2008.csv", "a,b", "rates"),
        ("a.csv", "Date,Open,Close", "prices"),
        ("a.csv", "Ticker;Period Ending;Total Liabilities", "statements"),
        ("a.csv", "firm_id,name,currency", "firms"),
        ("a.csv", "DATE,DGS1", "rates"),
        ("a.csv", "firm_id,date,close,spread_bp", None),
        ("a.csv", "a,b", None),
    ],
)
def test_the_data_set_is_told_from_name_or_header(save, name, header, dataset):
    found = guess_dataset(save(header + "\n", name))
    assert (found and found.name) == dataset
