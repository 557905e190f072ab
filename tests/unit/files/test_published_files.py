"""Files as their makers wrote them, read with the very settings that the manual shows."""

import re
import tomllib

import pytest

from kmv_etl.config.files import FileOptions
from kmv_etl.domain.datasets import DATASETS
from kmv_etl.sources.files.folder import find
from tests.paths import DOCS
from tests.real_data import real

MANUAL = (DOCS / "files.md").read_text(encoding="utf-8")
EXAMPLES = {
    (dataset, options.get("file")): options
    for block in re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    for dataset, tables in tomllib.loads(block)["files"].items()
    for options in (tables if isinstance(tables, list) else [tables])
}


@pytest.fixture
def published(load):
    def published(dataset, name, firms=()):
        options = EXAMPLES[dataset, name]
        (path,) = find(real("as_published"), DATASETS[dataset], FileOptions(**options))
        loaded = load(path, dataset, firms=firms, **options)
        assert set(loaded["unreadable"]) == {None}
        return loaded

    return published


def test_the_manual_names_every_column_and_setting():
    for dataset in DATASETS.values():
        section = MANUAL.split(f"### `{dataset.name}`")[1].split("\n#")[0]
        assert [name for name in dataset.names if f"`{name}`" not in section] == []
    assert [name for name in FileOptions.model_fields if f"| `{name}` |" not in MANUAL] == []


def test_fred_yields(published):
    rates = published("rates", "fred_DGS1.csv").table("date", "currency", "tenor", "rate")
    assert rates[0] == ("1962-01-02", "USD", "1Y", 0.0322)
    assert None not in {rate for *_, rate in rates}


def test_yfinance_keeps_the_indian_day_and_lists_its_split(published):
    prices = published("prices", "yfinance_CANBK.csv").table("firm_id", "date", "close")
    assert prices[0] == ("CANBK", "2019-11-28", 46.43000030517578)
    splits = published("splits", "yfinance_CANBK.csv").table("firm_id", "date", "ratio")
    assert splits == [("CANBK", "2024-05-15", 5)]


def test_daily_bars(published):
    prices = published("prices", "daily_bars_CHK.csv").table("firm_id", "date", "close")
    assert prices[0] == ("CHK", "2013-02-08", 20.23)


def test_fundamentals_with_an_unnamed_first_column(published):
    loaded = published("statements", "nyse_fundamentals.csv")
    assert loaded.table("firm_id", "period_end", "total_liabilities")[0] == (
        "AAL",
        "2012-12-31",
        24_891_000_000,
    )
    assert (
        loaded.rows.query("firm_id == 'BAC'")["current_liabilities"].isna().tolist() == [True] * 4
    )


def test_wide_workbook_ends_lehman_at_its_failure_and_holds_an_index(published):
    prices = published("prices", "wide_workbook.xlsx", ["AIG", "LEH"]).table(
        "firm_id", "date", "close"
    )
    assert prices[0] == ("AIG", "2005-12-29", 1157.825)
    assert prices[-1][:2] == ("LEH", "2008-09-15")
    index = published("indicators", "wide_workbook.xlsx").table("series_id", "date", "value")
    assert (index[0], len(index)) == (("SP500", "2005-12-29", 1254.42), 1304)
