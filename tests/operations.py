"""Warehouses that hold the start of the `operations` cases, and a clock to go with them."""

import datetime as dt

import pytest

from kmv_etl.quality import gate
from tests.cases import case


@pytest.fixture
def clock(monkeypatch):
    """Sets the day that the gate takes for today."""

    def set_to(day):
        monkeypatch.setattr(gate, "latest_today", lambda: dt.date.fromisoformat(day))

    return set_to


def _after(bank, folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gate, "latest_today", lambda: dt.date(2026, 12, 22))
        bank.run("--input", case(folder))
    return bank


@pytest.fixture(scope="session")
def _base(new_bank):
    return _after(new_bank(), "base")


@pytest.fixture(scope="session")
def _caught_up(new_bank, _base):
    return _after(new_bank(like=_base), "all-scores-lost/2_nights")


@pytest.fixture
def base(new_bank, _base, clock):
    """Prices up to 2026-11-27."""
    clock("2026-12-22")
    return new_bank(like=_base)


@pytest.fixture
def caught_up(new_bank, _caught_up, clock):
    """Prices up to 2026-12-18."""
    clock("2026-12-22")
    return new_bank(like=_caught_up)


def night(bank, folder, code=0):
    """Run one folder of a case, and give the mail that this sent."""
    before = len(bank.mails())
    bank.run("--input", case(folder), code=code)
    return bank.mails()[before:]
