import pytest

from tests import book


@pytest.fixture(scope="session")
def _july(new_bank):
    bank = new_bank()
    bank.configure(book.SETTINGS)
    bank.run("--to", book.JULY, **book.tables(book.AUGUST))
    return bank


@pytest.fixture(scope="session")
def copy_of(new_bank):
    def copy(other):
        bank = new_bank(like=other)
        bank.configure(book.SETTINGS)
        return bank

    return copy


@pytest.fixture(scope="session")
def _closed(copy_of, _july):
    bank = copy_of(_july)
    bank.kmv("close", "2019-07")
    bank.run()
    bank.kmv("close", "2019-08")
    return bank


@pytest.fixture
def july(copy_of, _july):
    """The hand-worked book, scored up to the end of July."""
    return copy_of(_july)


@pytest.fixture
def closed(copy_of, _closed):
    """The same book, with July and August closed."""
    return copy_of(_closed)
