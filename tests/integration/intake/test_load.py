"""kmv load, and folders as people save them, all the way to the figures."""

import io
import re

import pandas as pd
import pytest

from tests.bank import assert_same_views
from tests.market import CRASH, EVE, known_by, market, price
from tests.paths import DOCS
from tests.real_data import real

MANUAL = (DOCS / "files.md").read_text(encoding="utf-8")


def row_counts(bank):
    tables = bank.query("SELECT tablename FROM pg_tables WHERE schemaname = 'kmv'")["tablename"]
    counts = " UNION ALL ".join(f"SELECT '{t}' AS t, count(*) FROM kmv.{t}" for t in tables)
    return dict(bank.query(counts).to_numpy())


def test_a_dry_run_says_what_a_load_then_does_and_stores_nothing(on_eve):
    path = on_eve.folder / "export.csv"
    path.write_text(
        "Ticker;Date;PX_LAST;Trader\n"
        + "".join(f"{firm};16.09.2019;49,5;Kim\n" for firm in ("CALM", "NA", "2"))
        + "SLIDE;17.09.2019;-1,0;Kim\n"
    )
    before = row_counts(on_eve)
    said = " ".join(on_eve.kmv("load", path, "--dry-run").out.split())
    assert row_counts(on_eve) == before
    for words in (
        "read as prices",
        "Date order dmy",
        "Decimal mark ','",
        "close from PX_LAST",
        "Not read Trader",
        "4 000002 2019-09-16 49.5",
        "Of 4 rows of prices, 3 would be stored and 1 quarantined",
        "quarantined 1 5 SLIDE 2019-09-17",
    ):
        assert words in said
    loaded = on_eve.kmv("load", path).out
    assert "3 were stored and 1 quarantined" in loaded and "3 new scores" in loaded


@pytest.mark.oldest
def test_a_file_that_would_be_refused_fails_its_dry_run(on_eve):
    before = row_counts(on_eve)
    broken = on_eve.write(
        prices=price("NOBODY", CRASH, 5) + f"NOBODY,{EVE},6\n",
        notes="a,b\n1,2\n",
        rates="rate\n1\n",
    )
    for name, code, says in [
        ("prices.csv", 1, "would be refused. 2 of 2 rows"),
        ("rates.csv", 1, "are missing"),
        ("notes.csv", 2, "Give --as"),
    ]:
        assert says in on_eve.kmv("load", broken / name, "--dry-run", code=code).err
    (broken / "cut.json").write_text('{"cik": 12, "facts": {')
    assert "not a whole SEC" in on_eve.kmv("load", broken / "cut.json", code=1).err
    assert row_counts(on_eve) == before


def test_files_loaded_one_by_one_give_the_figures_of_their_folder(bank, clean):
    folder = bank.write(**known_by(market(), EVE))
    # Meant for another file, so they must not touch this one.
    bank.configure('[files.rates]\nfile = "curve_*.csv"\nscale = { rate = 0.01 }')
    said = bank.kmv("load", folder / "firms.csv").out
    assert "Still to be loaded: prices, statements, rates" in said
    for name in ("prices", "rates", "statements"):
        bank.kmv("load", folder / f"{name}.csv")
    assert_same_views(bank, clean)


def test_published_files_load_with_the_manuals_settings_and_give_their_known_values(bank):
    folder = real("as_published")
    banks = pd.read_csv(folder / "nyse_fundamentals.csv")["Ticker Symbol"]
    firms = pd.DataFrame({"firm_id": sorted({*banks, "CHK", "AIG", "LEH", "SNOW", "LPA", "CANBK"})})
    firms = firms.assign(
        name=firms["firm_id"],
        currency=firms["firm_id"].map({"CANBK": "INR"}).fillna("USD"),
        cik=firms["firm_id"].map({"SNOW": "1640147", "LPA": "0001997711"}),
    )
    bank.kmv("load", bank.write(firms=firms) / "firms.csv")
    examples = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    # Rates come last, so that scoring happens once.
    paths = sorted(folder.iterdir(), key=lambda path: path.name.startswith("fred"))
    for path in paths:
        bank.configure("".join(block for block in examples if path.name in block))
        said = bank.kmv("load", path).out
    assert len(paths) == 7 and "published" in said

    def first(dataset, columns, where):
        joined = "JOIN kmv.firm_key USING (firm_key)" if "firm_id" in where else ""
        query = f"SELECT {columns} FROM kmv.{dataset} {joined} WHERE {where} ORDER BY 1 LIMIT 1"
        return bank.query(query).iloc[0].tolist()

    accounts = "net_income, current_assets, inventory"
    assert first("statements", accounts, "firm_id = 'AAL'") == [-1876e6, 7072e6, 580e6]
    assert "income_period" not in set(bank.open_findings()["check_name"])
    sheet = "published_on::text, total_liabilities, current_liabilities"
    assert first("statements", sheet, "firm_id = 'SNOW' AND period_end = '2023-01-31'") == [
        "2023-03-29",
        2_253_707_000,
        1_993_517_000,
    ]
    assert first("statements", sheet, "firm_id = 'LPA' AND period_end = '2023-12-31'") == [
        "2024-04-26",
        329_882_393,
        34_552_809,
    ]
    assert first("statements", "period_end::text, total_liabilities", "firm_id = 'AAL'") == [
        "2012-12-31",
        24_891_000_000,
    ]
    counts = "count(current_liabilities), count(*) AS statements"
    assert first("statements", counts, "firm_id = 'BAC'") == [0, 4]
    assert first("rates", "date::text, rate", "tenor = '1Y'") == ["1962-01-02", 0.0322]
    assert first("prices", "date::text, close", "firm_id = 'CHK'") == ["2013-02-08", 20.23]
    assert first("prices", "min(date)::text", "firm_id = 'CANBK'") == ["2019-11-28"]
    assert first("splits", "date::text, ratio", "firm_id = 'CANBK'") == ["2024-05-15", 5]
    assert first("prices", "max(date)::text", "firm_id = 'LEH'") == ["2008-09-15"]
    assert first("indicators", "date::text, value", "true") == ["2005-12-29", 1254.42]
    # The split is already in the closes, so it must not show as a return.
    split_day = "SELECT price_return FROM bi.dd_history WHERE firm_id = 'CANBK' AND date = :day"
    assert abs(bank.value(split_day, day="2024-05-15")) < 0.1


def german(table, path):
    text = table[::-1].to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
    path.with_suffix(".csv").write_text(text, encoding="utf-8-sig", newline="\r\n")


def unicode_text(table, path):
    text = table.to_csv(index=False, sep="\t", date_format="%Y%m%d")
    path.with_suffix(".txt").write_text(f"Export of {path.name}\n\n{text}", encoding="utf-16")


def workbook(table, path):
    if path.name == "prices":
        table = table.pivot(index="date", columns="firm_id", values="close").reset_index()
    if path.name == "statements":
        millions = table.filter(like="liabilities") / 1e6
        table = table.drop(columns=list(millions)).join(millions.add_suffix(" (millions)"))
    if path.name == "rates":
        table = table.assign(rate=table["rate"] * 100).rename(columns={"rate": "Rate (%)"})
    table.to_excel(path.with_suffix(".xlsx"), index=False)


def compressed(table, path):
    if path.name != "prices":
        return table.to_parquet(path.with_suffix(".parquet"))
    path.mkdir()
    for firm, rows in table.groupby("firm_id"):
        rows[["date", "close"]].to_csv(path / f"{firm}.csv.gz", index=False, date_format="%m/%d/%Y")


FORMS = [german, unicode_text, workbook, compressed]


@pytest.mark.parametrize("save", FORMS)
def test_a_folder_saved_in_another_form_gives_the_same_figures(save, bank, clean, tmp_path):
    for name, table in known_by(market(), EVE).items():
        save(table, tmp_path / name)
    assert "Rows quarantined: 0" in bank.run("--input", tmp_path).out
    assert_same_views(bank, clean)


@pytest.mark.parametrize("save", FORMS)
def test_solve_reads_the_same_forms(save, clean, tmp_path):
    cases = pd.DataFrame(
        {"equity_value": [3.5, 4200.25], "equity_vol": [0.8, 0.35], "debt": 10.0, "rate": 0.05}
    )
    save(cases, tmp_path / "cases")
    (saved,) = tmp_path.iterdir()
    cases.to_csv(tmp_path / "plain.csv", index=False)
    plain, other = (
        sorted(pd.read_csv(io.StringIO(clean.kmv("solve", path).out))["dd_merton"].dropna())
        for path in (tmp_path / "plain.csv", saved)
    )
    assert len(plain) == 2 and other == plain
