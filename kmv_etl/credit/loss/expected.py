"""Expected loss. This is the one formula in Python, and kmv.expected_loss is the one in SQL."""

from typing import Any


def expected_loss(exposure: Any, edf: Any, lgd: Any = 1.0) -> Any:
    """For numbers, arrays or series. An amount that is already a loss at default needs no LGD."""
    return exposure * edf * lgd
