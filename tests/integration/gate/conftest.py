import pytest

from tests.integration.gate.twins import CLEAN, EVE, tables


@pytest.fixture(scope="session")
def clean(new_bank):
    """One sound firm, scored. Every twin that is handled rightly has its figures."""
    bank = new_bank()
    bank.run(**tables([CLEAN]))
    assert bank.value("SELECT count(*) FROM bi.quality_findings") == 0
    assert bank.value("SELECT min(dd) FROM bi.dd_history WHERE date > :eve", eve=EVE) > 3
    return bank
