"""How many rows each check looked at, and how many failed it, for whoever is counting."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: By data set and check: rows checked, and rows failed.
CheckCounts = dict[tuple[str, str], tuple[int, int]]

_current: ContextVar[CheckCounts | None] = ContextVar("check_counts", default=None)


@contextmanager
def counting(counts: CheckCounts) -> Iterator[CheckCounts]:
    """Add to `counts` all that is checked inside, however deep. An inner block hides its own."""
    token = _current.set(counts)
    try:
        yield counts
    finally:
        _current.reset(token)


def add(dataset: str, check_name: str, checked: int, failed: int) -> None:
    if checked and (counts := _current.get()) is not None:
        before = counts.get((dataset, check_name), (0, 0))
        counts[dataset, check_name] = (before[0] + int(checked), before[1] + int(failed))
