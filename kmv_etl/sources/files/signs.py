"""A ledger's debit and credit marks, beside an amount or in a column of their own."""

from collections.abc import Iterable

import numpy as np
import pyarrow.compute as pc

from kmv_etl.config.files import FileOptions
from kmv_etl.sources.files.body import Part
from kmv_etl.sources.files.grid import Cells, Place, matches, quoted
from kmv_etl.sources.files.names import plain

_DEBIT, _CREDIT = (
    rf"(?i)^\s*{m}\.?\s*([\d(])|([\d)])\s*{m}\.?\s*$" for m in ("(?:dr|db|debit)", "(?:cr|credit)")
)
_CR = r"(?i)(^|[^a-z])cr([^a-z]|$)"
_RUPEES = r"(?i)₹|\binr\b|\brs\b|lakh|crore"
_IN_A_COLUMN = {
    **dict.fromkeys(["d", "dr", "db", "debit", "dbit", "s", "soll", "借", "+"], "debit"),
    **dict.fromkeys(["c", "cr", "credit", "crdt", "h", "haben", "贷", "-"], "credit"),
}
#: The sign of a debit in each column. In any other, such as liabilities, a credit is positive.
_DEBITS = dict.fromkeys(
    ("exposure", "total_assets", "current_assets", "non_current_assets", "inventory"), 1
) | dict.fromkeys(("undrawn", "commitment", "amount"), 0)
#: Fewer negative amounts than this say nothing of a file's convention.
_FEW = 3


def parse_side(cell: str) -> str:
    if not (side := _IN_A_COLUMN.get(plain(cell) or cell)):
        raise ValueError(cell)
    return side


def marks(cells: Cells) -> np.ndarray:
    """1 for each debit, -1 for each credit, and 0 for an amount with no mark."""
    if cells.numeric or not matches(cells.values, "[dDcC]").any():
        return np.zeros(len(cells.values), np.int8)
    return matches(cells.values, _DEBIT).astype(np.int8) - matches(cells.values, _CREDIT)


def unmarked(cells: Cells) -> Cells:
    text = cells.values
    for mark in (_DEBIT, _CREDIT):
        text = pc.replace_substring_regex(text, mark, r"\1\2")
    return Cells(text, cells.stored)


def signed(values: np.ndarray, sides: np.ndarray, column: str) -> np.ndarray:
    """A mark decides, whatever sign the amount has too."""
    sign = sides * _DEBITS.get(column, -1)
    return np.where(sides == 0, values, np.abs(values) * np.where(sign < 0, -1, 1))


def is_ledger(
    parts: Iterable[Part],
    money: list[str],
    currency: str | None,
    options: FileOptions,
    place: Place,
) -> bool:
    """Whether the table's `Cr` is a credit. In India it is also a crore, or ten million."""
    example, bare = None, False
    foreign, rupees = currency not in (None, "INR"), currency == "INR"
    for part in parts:
        for name in (name for name in money if name in part.cells):
            text, sides = part.cells[name].text, marks(part.cells[name])
            short = (sides < 0) & matches(text, _CR)
            if (sides > 0).any() or (short != (sides < 0)).any():
                return True
            if short.any() and name == "exposure":
                example = example or (int(part.rows[short.argmax()]), text[short.argmax()].as_py())
            rupees |= bool(matches(text, _RUPEES).any())
            bare |= name == "exposure" and bool(matches(text, r"[1-9][\d.,\s]*$").any())
            if "currency" in part.cells:
                codes = part.cells["currency"].text
                indian = matches(codes, _RUPEES)
                rupees |= bool((short & indian).any())
                foreign |= bool((short & matches(codes, "[A-Za-z]{3}") & ~indian).any())
    # A limit is never in credit.
    if foreign and not rupees and "amount" not in money:
        return True
    if example is None or (rupees and not bare and not foreign):
        return False
    if options.loan_sign or options.scale.get("exposure") == 1e7:
        return bool(options.loan_sign)
    row, cell = example
    cause = f"in {quoted(cell)}, Cr may mean credit or crore. Write crore in full if it is meant"
    raise place.error(cause, row, 'loan_sign = "+", for a credit,')


def check_convention(negative: int, positive: int, first_row: int, place: Place) -> None:
    if negative >= _FEW and negative > positive:
        cause = (
            f"{negative:,} of {negative + positive:,} amounts are negative or in credit, "
            "so the ledger may write a loan with that sign"
        )
        raise place.error(cause, first_row, 'loan_sign = "-" (or "+", to count them as 0)')
