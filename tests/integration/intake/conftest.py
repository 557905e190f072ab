import pytest


@pytest.fixture(scope="session")
def clean(_until_eve):
    """The small market up to the eve of its crash, from plain CSV. Tests only read it."""
    return _until_eve
