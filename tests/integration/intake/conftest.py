import pytest

from tests.market import EVE, known_by, market


@pytest.fixture(scope="session")
def clean(new_bank):
    """The small market up to the eve of its crash, from plain CSV. Tests only read it."""
    bank = new_bank()
    bank.run(**known_by(market(), EVE))
    return bank


@pytest.fixture
def on_eve(new_bank, clean):
    return new_bank(like=clean)
