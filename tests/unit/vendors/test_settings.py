import re
import sys
import tomllib

import pytest

from kmv_etl.domain.errors import UsageError
from kmv_etl.sources import vendors
from kmv_etl.sources.vendors.pulling import probe
from kmv_etl.sources.vendors.registry import configure, known_vendors
from tests.paths import DOCS
from tests.vendors.loopback import TOKEN, Answer
from tests.vendors.portfolio import pull_one, rows

MANUAL = DOCS / "vendors.md"


def example(language):
    return re.search(rf"```{language}\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"bloomberg": {}}, "Choose from ecb, fred, sec, tiingo, yahoo"),
        ({"http": {}}, "no such vendor"),
        ({"yahoo": {"retrys": 1}}, "[vendors.yahoo] retrys"),
        ({"sec": {}}, "contact: Field required"),
        ({"sec": {"contact": "Acme"}}, "a name and an email"),
        ({"sec": {"contact": "a@b.example", "requests_per_second": 11}}, "equal to 10"),
        ({"fred": {"tenors": ["4Y"]}}, "tenors.0"),
        ({"ecb": {"indicators": ["EXR.D..EUR"]}}, "indicators.0"),
        ({"ecb": {"base_url": "127.0.0.1"}}, "http:// or https://"),
        ({"ecb": {"base_url": f"http://me:{TOKEN}@127.0.0.1"}}, "must not hold a user"),
        ({"tiingo": {"token": TOKEN}}, "Set KMV_TIINGO_TOKEN"),
        ({"tiingo": {}, "yahoo": {}}, "would price the same firms"),
    ],
)
def test_wrong_settings_are_named_without_their_values(server, tables, message):
    with pytest.raises(UsageError, match=re.escape(message)) as raised:
        configure(tables)
    assert TOKEN not in str(raised.value)


@pytest.mark.parametrize("token", ["", "two\nlines"])
def test_a_missing_or_mangled_key_names_its_variable(server, monkeypatch, token):
    monkeypatch.setenv("KMV_TIINGO_TOKEN", token)
    with pytest.raises(UsageError, match="KMV_TIINGO_TOKEN"):
        configure({"tiingo": server.table("tiingo")})
    assert "KMV_TIINGO_TOKEN" in probe("tiingo", server.table("tiingo")).detail


def test_a_key_is_never_sent_without_tls(server, monkeypatch):
    monkeypatch.setattr("kmv_etl.sources.vendors.http.LOOPBACK", ())
    with pytest.raises(UsageError, match="never sent without TLS"):
        pull_one(server, "tiingo")
    assert server.requests == []


def test_the_manuals_settings_are_valid_and_show_no_key(server):
    chosen = configure(tomllib.loads(example("toml"))["vendors"])
    assert set(chosen) == set(known_vendors())
    assert TOKEN not in repr(chosen)


def test_the_manuals_new_vendor_takes_one_file(server, monkeypatch, tmp_path):
    (tmp_path / "acme.py").write_text(example("python"))
    monkeypatch.setattr(vendors, "__path__", [*vendors.__path__, str(tmp_path)])
    monkeypatch.setenv("KMV_ACME_KEY", "a-key-for-acme")
    server.misbehave(Answer([{"day": "2024-06-20", "value": "13.5"}]))
    try:
        outcome = pull_one(server, "acme", indicators=["VIX"])
    finally:
        sys.modules.pop(f"{vendors.__name__}.acme")
    assert rows(outcome, "indicators")[["series_id", "value"]].values.tolist() == [["VIX", 13.5]]
    assert server.requests[0].headers["x-key"] == "a-key-for-acme"
