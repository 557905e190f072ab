"""Fixtures for the vendors: a loopback server, and a warehouse that was filled from it."""

import httpx
import pytest

from kmv_etl.sources.vendors import http
from tests.market import EVE
from tests.vendors import listed
from tests.vendors.loopback import TOKEN, Loopback


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("KMV_TIINGO_TOKEN", TOKEN)
    monkeypatch.delenv("KMV_FRED_KEY", raising=False)
    monkeypatch.setattr(http, "FIRST_WAIT_SECONDS", 0.001)
    with Loopback() as loopback:
        yield loopback


@pytest.fixture(autouse=True)
def no_real_vendor(monkeypatch):
    send = httpx.Client.send

    def local_only(client, request, **options):
        assert request.url.host == "127.0.0.1"
        return send(client, request, **options)

    monkeypatch.setattr(httpx.Client, "send", local_only)


@pytest.fixture(scope="session")
def _pulled_until_eve(new_bank):
    bank = new_bank()
    with Loopback() as loopback:
        listed.serve(loopback, EVE)
        bank.configure(listed.settings(loopback))
        bank.run(firms=listed.FIRMS)
    return bank


@pytest.fixture
def pulled(new_bank, _pulled_until_eve, server):
    """Three firms, pulled and scored up to the eve of a crash. The vendors have nothing newer."""
    bank = new_bank(like=_pulled_until_eve)
    listed.serve(server, EVE)
    bank.configure(listed.settings(server))
    return bank
