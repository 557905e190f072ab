"""A study as the report shows it."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class Section:
    title: str
    #: What it shows and how to read it, or why it could not be done.
    about: str
    #: By caption. Short enough to read.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: A whole SVG document.
    chart: str | None = None
    #: What it found. Empty if it could not be done.
    conclusion: str = ""
    #: How it counts failed firms.
    failed_firms: str = ""
    #: The explanation of each term that it uses.
    terms: dict[str, str] = field(default_factory=dict)
