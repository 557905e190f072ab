"""Small inputs that are easy to get wrong. README.md says what they are."""

from pathlib import Path


def case(name, kind="operations"):
    folder = Path(__file__).parent / kind / name
    assert folder.is_dir(), f"there is no case {kind}/{name}"
    return folder
