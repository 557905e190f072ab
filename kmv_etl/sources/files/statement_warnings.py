"""Doubts about the statement columns that only an EDF reads: their span, and their unit.

No other figure would show such a misreading. The columns are optional, so one that is in doubt is
left empty, and the rest of the file is loaded.
"""

import re

import numpy as np
import pandas as pd

from kmv_etl.domain.batch import INCOME_HEADER, Finding
from kmv_etl.domain.datasets import EDF_ONLY, STATEMENTS
from kmv_etl.sources.files.grid import quoted
from kmv_etl.sources.files.header import Request
from kmv_etl.sources.files.layout import Layout
from kmv_etl.sources.files.names import plain
from kmv_etl.sources.files.units import split_unit

_INCOME = re.compile(r"net(income|inc|profit|earnings|loss)|净利润|^ni[qy]$")
_YEAR = re.compile(r"[tl]tm|(12|twelve)m|annual|yearly|fullyear|fy$|(4|four)q")
_PART = re.compile(r"quarter|qtr|[369]m|(three|six|nine)m|ytd|yeartodate|half|interim|季|^ni[qy]$")
_PART_WORD = re.compile(r"(?i)(?<![a-z\d])(f?q[1-4]?|h[12]|mrq)(?![a-z\d])")


def screen(
    rows: pd.DataFrame, scales: dict[str, float], layout: Layout, request: Request
) -> list[Finding]:
    """Empty the columns of `rows` that are in doubt, and mark income whose span is not stated."""
    if request.dataset is not STATEMENTS:
        return []
    fields, place, found = dict(layout.every_field), layout.grid.place, []
    labels = [label for label in layout.ignored if _INCOME.search(plain(label))]
    if field := fields.get("net_income"):
        # In a wide sheet, the columns are headed by firms.
        label = field.label if request.match(field.label) else layout.grid.sheet or "net income"
        labels = [label]
        if _is_part_of_a_year(label):
            rows["net_income"] = np.nan
        elif not _is_a_year(label, layout, request):
            rows[INCOME_HEADER] = label
    for label in list(filter(_is_part_of_a_year, labels))[:1]:
        detail = (
            f"{quoted(label)} is not read, as it is for a part of a year. "
            "Give the sum of the last twelve months as net_income"
        )
        found.append(place.finding("income_period", "adjusted", detail))
    for name in EDF_ONLY:
        field, ours = fields.get(name), scales.get(name, 1.0)
        if not field or field.unit or {name, "money"} & request.options.scale.keys():
            continue
        if ours != scales.get("total_liabilities", ours):
            rows[name] = np.nan
            detail = (
                f"{quoted(field.label)} is not read, as it may or may not be in the unit of the "
                f"liabilities. Set scale.{name} or scale.money (1 for plain units)"
            )
            found.append(place.finding("unit_not_stated", "adjusted", detail))
    return found


def _is_part_of_a_year(label: str) -> bool:
    name = split_unit(label)[0]
    part = _PART.search(plain(name)) or _PART_WORD.search(name)
    return bool(part) and not _YEAR.search(plain(name))


def _is_a_year(label: str, layout: Layout, request: Request) -> bool:
    """Whether the header or kmv.toml says so. Our own name does, if it is spelt as we spell it."""
    name = split_unit(label)[0]
    # A database may give every name in capitals, but NET_INCOME is also a terminal's field.
    ours = name == "net_income" or (name == "NET_INCOME" and "PERIOD_END" in layout.header.labels)
    return ours or "net_income" in request.options.columns or bool(_YEAR.search(plain(name)))
