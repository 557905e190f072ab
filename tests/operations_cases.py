"""The folders of inputs that once went wrong. They are not part of the repository."""

import os
from pathlib import Path

import pytest


def case(name):
    data = os.environ.get("KMV_TEST_DATA")
    folder = Path(data or "").parent / "cases" / "operations" / name
    if not (data and folder.is_dir()):
        pytest.skip(f"the case {name} is not beside KMV_TEST_DATA")
    return folder
