import pytest


@pytest.fixture(scope="session", name="postgres")
def _no_database():
    pytest.fail("Unit tests have no database. Move this test to tests/integration.")
