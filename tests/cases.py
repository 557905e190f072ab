"""Small inputs that are easy to get wrong. They are read in place, beside the real data."""

import pytest

from tests.real_data import DATA


def case(name, kind="operations"):
    folder = DATA.parent / "cases" / kind / name
    if not folder.is_dir():
        pytest.skip(f"the case {kind}/{name} is not beside KMV_TEST_DATA")
    return folder
