"""The options of a study. With none set, it gives the rows that its views normally hold."""

import datetime as dt
import shlex
from dataclasses import asdict, dataclass


@dataclass(frozen=True)
class StudyOptions:
    """Each field is an option of `kmv study`."""

    model: str | None = None
    date: dt.date | None = None
    firm: str | None = None
    on: dt.date | None = None
    period: str | None = None
    periods: int | None = None
    index: str | None = None
    between: tuple[str, str] | None = None
    equity: float | None = None
    volatility: float | None = None
    debt: float | None = None
    rate: float | None = None
    loan: float | None = None
    crisis: str | None = None
    watch: float | None = None
    warning: float | None = None
    critical: float | None = None
    champion: str | None = None

    def given(self, *names: str) -> dict[str, object]:
        """The options that are set: among `names`, if there are any."""
        return {
            name: value
            for name, value in asdict(self).items()
            if value is not None and (name in names or not names)
        }

    def __str__(self) -> str:
        words: list[str] = []
        for name, value in self.given().items():
            parts = value if isinstance(value, tuple) else (value,)
            words += [
                f"--{name}",
                *(f"{p:.15g}" if isinstance(p, float) else str(p) for p in parts),
            ]
        return shlex.join(words)
