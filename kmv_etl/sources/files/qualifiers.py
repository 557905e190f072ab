"""Columns that hold no fact themselves, but say which rows count or how to take their figures."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from kmv_etl.domain.batch import Finding
from kmv_etl.domain.datasets import Dataset
from kmv_etl.sources.files import names
from kmv_etl.sources.files.grid import Cells, Chunk, matches, quoted
from kmv_etl.sources.files.header import Request
from kmv_etl.sources.files.layout import Layout
from kmv_etl.sources.files.numbers import unwrap

_SHARES = "EQ BE BZ SM ST SZ RR IV"
#: By data set and plain header: the kinds of row that count, where a vendor gives several.
_KINDS = {
    "prices": {"series": _SHARES, "sctysrs": _SHARES},
    "statements": {
        "typrep": "A",
        "报表类型": "A 合并报表",
        "reporttype": "1",
        "statementtype": "408001000",
        "consol": "C",
        "datafmt": "STD",
    },
}
#: Of two rows for one fact, that with the higher number in such a column is the later.
_REVISIONS = ("updateflag", "revision", "revisionnumber", "version")
#: Unread columns that would change a figure, and what they may say.
_TELLING = {
    r".*(restate|revis|amend|supersede|preliminary|ifcorrect).*": "which rows are revised",
    r".*(consolidat|standalone).*": "which form of statement a row is",
    r"(is)?(split)?adjusted|adj(ust)?(ment)?(factor|flag|type)": "how the figures are adjusted",
    r"(price|quote|quotation)(unit|factor|multiplier)": "which unit the prices are in",
    r"(price|quote|trading)?(currency|ccy|crncy)(code)?|curcdd": "which currency a figure is in",
}
_ENDED = (
    r"(?i)\b(clos|repaid|paid|settled|writ|charged|cancel|sold|expired|matured|inactive|delet"
    r"|reject|pending|propos|draft)"
)
_STATUS = (r".*status|state", _ENDED, "which rows do not count")
#: The same for one data set: the header, a cell that would matter, and what the column may say.
_TELLING_IN = {
    "exposures": [
        _STATUS,
        (
            r"(our|own|banks?|lenders?)?(share|participation)(pct|percent(age)?)?",
            r"^\s*(0?[.,]\d*[1-9]|[2-9]\d?\b|1\d\b)",
            "which part of a loan is the bank's",
        ),
        (r"(credit|cr)(balance|amount)?", "[1-9]", "which balances are in credit"),
        (
            r"side|direction|assetliability|(balance|account|product)type",
            r"(?i)liabilit|deposit|saving|^\s*(cr|credit|l)\s*$",
            "which rows are owed by the bank",
        ),
    ],
    "limits": [
        _STATUS,
        (
            r"(expiry|expiration|end)(date)?|expires(on)?|valid(to|until)",
            r"\d",
            "when a limit ends",
        ),
    ],
    "fx": [
        (
            r".*(convention|direction|inverse|inverted|indirect|multdiv|multiplydivide|quotation)",
            r"(?i)^\s*(indirect|inver|divide|d\s*$|y|true|1)",
            "which rates are the other way round",
        ),
        (
            r"tenor|(rate)?type",
            r"(?i)forward|fwd|budget|average|avg|\d[wmy]",
            "which rates are not spot",
        ),
        (r"(to|quote)(factor|units?|ratio)", "10", "in how many units of quote a rate is"),
    ],
    "ratings": [
        (
            r".*(horizon|tenor).*",
            r"(?i)^\s*([2-9]|1[013-9]|1 ?m)",
            "which PDs are not for one year",
        ),
    ],
}
_OWED = "outstanding|balance|principal|drawn|saldo"
_NOTHING = {"", "0", "N", "NO", "FALSE", "-", "CONSOLIDATED"}
_MOST_KINDS = 20


def _spelling(cell: object) -> str:
    return unwrap(str(cell)).upper().removesuffix(".0")


def among(cells: Cells, values: frozenset[str]) -> np.ndarray:
    coded = pc.dictionary_encode(cells.text)
    wanted = [_spelling(cell) in values for cell in coded.dictionary.to_pylist()]
    return np.array(wanted, dtype=bool)[coded.indices.to_numpy()]


def chosen(chunk: Chunk, layout: Layout) -> np.ndarray:
    """The rows to read. The cells of a ragged row prove nothing, so it is left for the gate."""
    keep = np.full(len(chunk.rows), True)
    for index, values in layout.where.items():
        keep &= among(chunk.columns[index], values)
    return keep | np.isin(chunk.rows, list(chunk.faults))


def qualified(layout: Layout, request: Request) -> Layout:
    """The layout with its choice of rows, and findings on the columns that it cannot act on."""
    layout, dataset = replace(layout, where=_set_by_user(layout, request)), request.dataset
    found: list[Finding] = []
    for index, label in _unread(layout).items():
        name = names.plain(label)
        kinds = _KINDS.get(dataset.name, {}).get(name)
        # Beside other codes than Tushare's, a report type of 1 may as well mean annual.
        if kinds and (name != "reporttype" or "ts_code" in layout.header.labels):
            values = frozenset(kinds.split())
            has_wanted, has_others = _has_kinds(layout, index, values)
            if has_wanted:
                layout = replace(layout, where=layout.where | {index: values})
            if has_wanted and has_others:
                detail = (
                    f"only rows whose {label} is {' or '.join(kinds.split())} are read; "
                    "set where to choose others"
                )
                found.append(layout.grid.place.finding("rows_left_out", "adjusted", detail))
        elif name in _REVISIONS and all(
            re.fullmatch(r"\d*(\.0)?", cells[index]) for cells in layout.header.sample
        ):
            layout = replace(layout, revision=index)
        elif dataset.dated_by and (says := _tells(layout, index, request)):
            detail = (
                f"{quoted(label)} is not read, and may say {says}. "
                "Set where to the rows that are right as they stand"
            )
            found.append(layout.grid.place.finding("ignored_columns", "flagged", detail))
    return replace(layout, findings=(*layout.findings, *found))


def _unread(layout: Layout) -> dict[int, str]:
    ignored = set() if layout.across == "firm_id" else set(layout.ignored)
    return {index: label for index, label in enumerate(layout.header.labels) if label in ignored}


def _tells(layout: Layout, index: int, request: Request) -> str | None:
    label = layout.header.labels[index]
    for form, cell, meaning in _TELLING_IN.get(request.dataset.name, []):
        if re.fullmatch(form, names.plain(label)) and any(
            matches(chunk.columns[index].text, cell)[chosen(chunk, layout)].any()
            for chunk in layout.grid.chunks(layout.header.end, len(layout.header.labels))
        ):
            return meaning
    amount = layout.fields.get("exposure")
    if amount and _is_vague(amount.label, request) and re.search(_OWED, names.plain(label)):
        return f"what is owed, where {quoted(amount.label)} is what was lent"
    says = next((s for form, s in _TELLING.items() if re.fullmatch(form, names.plain(label))), None)
    # A known name that kmv.toml leaves unread, or that lost to a better one, is no surprise.
    if not says or names.resembled(label, request.dataset.names):
        return None
    return says if _has_kinds(layout, index, frozenset(_NOTHING), False)[1] else None


def _is_vague(label: str, request: Request) -> bool:
    return "exposure" not in request.options.columns and names.plain(label).startswith("amount")


def _set_by_user(layout: Layout, request: Request) -> dict[int, frozenset[str]]:
    where, labels, place = {}, layout.header.labels, layout.grid.place
    for label, given in request.options.where.items():
        found = [i for i, text in enumerate(labels) if names.plain(text) == names.plain(label)]
        if not found:
            raise place.error(f"no column is called {quoted(label)}", layout.header.row, "where")
        where[found[0]] = frozenset(map(_spelling, given if isinstance(given, tuple) else [given]))
    return where


def _has_kinds(
    layout: Layout, index: int, values: frozenset[str], both: bool = True
) -> tuple[bool, bool]:
    """Whether any row has one of the values in a column, and whether any has another."""
    has_wanted = has_others = False
    for chunk in layout.grid.chunks(layout.header.end, len(layout.header.labels)):
        wanted = among(chunk.columns[index], values)
        other = ~wanted & ~among(chunk.columns[index], frozenset({""}))
        has_wanted |= bool(wanted.any())
        has_others |= bool(other.any())
        if has_others and (has_wanted or not both):
            break
    return has_wanted, has_others


def hints(rows: pd.DataFrame, unread: dict[str, Cells], dataset: Dataset) -> pd.Series | None:
    """For rows that share a key: the unread column that tells them apart, if one does."""
    key = [name for name in dataset.key if name in rows]
    if not key or not unread or not (twins := rows.duplicated(key, keep=False).to_numpy()).any():
        return None
    best: tuple[tuple[bool, int], str, list[str]] | None = None
    loans = "facility_id" in dataset.key
    for label, cells in unread.items():
        kinds = pd.Series(cells.filter(twins).text.to_pylist(), rows.index[twins]).str.strip()
        count = kinds.nunique()
        apart = not rows.loc[twins, key].assign(kind_of_row=kinds).duplicated().any()
        # What tells a borrower's loans apart is best if it has a value for each.
        merit = (not names.resembled(label, ["facility_id"]), -count) if loans else (False, count)
        if apart and (loans or count <= _MOST_KINDS) and (best is None or merit < best[0]):
            best = merit, label, sorted(kinds.unique())
    if best is None:
        return None
    _, label, values = best
    setting = f'where = {{ "{label[:60]}" = "<the one to read>" }}'
    if loans:
        setting = f'columns.facility_id = "{label[:60]}" if each is a loan, or else {setting}'
    shown = ", ".join(map(quoted, values[:5]))
    hint = f"; they differ in {quoted(label)} ({shown}), so set {setting}"
    return pd.Series(hint, rows.index[twins], dtype="str")
