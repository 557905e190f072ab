import pytest

from tests.market import EVE, known_by, market


@pytest.fixture(scope="session")
def whole(new_bank):
    """The small market, loaded and scored in one run. Tests only read it."""
    bank = new_bank()
    bank.run(**market())
    return bank


@pytest.fixture(scope="session")
def _until_eve(new_bank):
    bank = new_bank()
    bank.run(**known_by(market(), EVE))
    return bank


@pytest.fixture
def scored(new_bank, whole):
    """A copy of `whole` to change."""
    return new_bank(like=whole)


@pytest.fixture
def on_eve(new_bank, _until_eve):
    """A warehouse that knows nothing after the day before the crash."""
    return new_bank(like=_until_eve)
