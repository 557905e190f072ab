"""A measurement beside another from the same run, and the target for their ratio."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Ratio:
    work: str
    beside: str
    ours: float
    theirs: float
    unit: str
    target: float
    #: Ours must be `target` times faster. Otherwise it must be within `target` times theirs.
    faster: bool = False

    @property
    def measured(self) -> float:
        return self.theirs / self.ours if self.faster else self.ours / self.theirs

    @property
    def met(self) -> bool:
        return self.measured >= self.target if self.faster else self.measured <= self.target


def print_ratios(ratios: Sequence[Ratio]) -> None:
    """As a Markdown table."""
    print("| Work | Beside | Ours | Theirs | Ratio | Target | Met |")
    print("|---|---|--:|--:|--:|--:|---|")
    for ratio in ratios:
        cells = (
            ratio.work,
            ratio.beside,
            f"{_rounded(ratio.ours)} {ratio.unit}",
            f"{_rounded(ratio.theirs)} {ratio.unit}",
            f"{_rounded(ratio.measured)}×",
            f"{ratio.target:,}× faster" if ratio.faster else f"within {ratio.target:,}×",
            "yes" if ratio.met else "**no**",
        )
        print(f"| {' | '.join(cells)} |")


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def timed(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
