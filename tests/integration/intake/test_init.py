"""kmv init, and how its samples and those of kmv simulate are kept from real firms."""

import re
import shlex

import pytest

from kmv_etl.config.settings import load_settings
from kmv_etl.sources.vendors import registry
from tests.market import known_by, market


def test_init_beside_real_firms_adds_no_simulated_one_to_the_next_run(on_eve):
    before = on_eve.view("watchlist")["firm_id"].tolist()
    on_eve.kmv("init")
    assert "Mail: nothing to send" in on_eve.run().out
    assert on_eve.view("watchlist")["firm_id"].tolist() == before


@pytest.mark.parametrize("name", ["{}.csv", "{}_2019-09-13.csv", "{}.tsv"])
def test_own_files_beside_the_samples_or_in_their_place_leave_no_simulated_firm(bank, name):
    bank.kmv("init")
    tables = known_by(market(), "2018-06-29")
    for dataset, rows in tables.items():
        rows.to_csv(bank.folder / "input" / name.format(dataset), index=False)
    assert "Rows quarantined: 0" in bank.run().out
    assert set(bank.view("firms")["firm_id"]) == set(tables["firms"]["firm_id"])


def test_the_advice_on_scoring_a_simulated_market_keeps_off_the_warehouse_and_mail(bank):
    words = shlex.split(bank.kmv("simulate", "a market", "--firms", "1").out.splitlines()[-1])
    assert (bank.folder / words[-1] / "prices.csv").exists()
    bank.env |= {"KMV_SMTP_URL": "smtp://127.0.0.1"}
    bank.env |= dict(word.split("=") for word in words if "=" in word)
    with bank.active():
        settings = load_settings()
    assert (settings.database_url, settings.smtp_url) == (None, None)
    assert settings.home != bank.home


def test_the_samples_score_with_no_finding(bank):
    bank.kmv("init")
    bank.run()
    firms = bank.view("watchlist")
    assert firms["status"].tolist() == ["ok"] * 3
    assert all(name.startswith("Simulated") for name in firms["name"])
    assert firms["severity"].iloc[0] == "ok" != firms["severity"].iloc[2]
    assert set(bank.query("SELECT model FROM bi.dd_by_model")["model"]) == {"default", "challenger"}
    assert bank.value("SELECT count(*) FROM bi.quality_findings") == 0


def test_init_never_overwrites(bank):
    bank.configure("# Mine\n")
    assert "exists already" in bank.kmv("init", code=2).err
    assert (bank.folder / "kmv.toml").read_text() == "# Mine\n"
    (bank.folder / "kmv.toml").unlink()
    (bank.folder / "input").mkdir()
    (bank.folder / "input" / "firms.csv").write_text("mine")
    assert "no samples" in bank.kmv("init").out
    assert (bank.folder / "input" / "firms.csv").read_text() == "mine"


def test_the_examples_that_init_writes_are_valid_once_uncommented(bank):
    bank.kmv("init", "--no-samples")
    assert list((bank.folder / "input").iterdir()) == []
    bank.configure(re.sub(r"(?m)^# ", "", (bank.folder / "kmv.toml").read_text()))
    bank.env["KMV_TIINGO_TOKEN"] = "a-token"
    with bank.active():
        settings = load_settings()
        assert set(registry.configure(settings.vendors)) == set(registry.known_vendors())
    assert settings.models["challenger"].method == "iterated"
    assert (list(settings.queries), list(settings.files)) == (["cds"], ["indicators"])
