"""The data dictionary, made from the comments on the `bi` views and their columns."""

from itertools import groupby

from kmv_etl.warehouse.database import Transaction, execute, sql

_TITLE = """# Data dictionary

Every view in the schema `bi`. This page is made from the database's own comments, which SQL
clients also show: `kmv db dictionary > docs/dictionary.md`.
"""
_SHORT_TYPES = {"double precision": "float8", "timestamp with time zone": "timestamptz"}


def markdown(tx: Transaction) -> str:
    columns = execute(tx, sql("queries/dictionary"))
    index, sections = ["| View | Holds |", "|---|---|"], []
    for (view, about), rows in groupby(columns, lambda row: (row[0], row[1])):
        index.append(f"| [`{view}`](#{view}) | {_cell(about)} |")
        sections += ["", f"## {view}", "", _cell(about), ""]
        sections += ["| Column | Type | Meaning |", "|---|---|---|"]
        for _, _, name, kind, meaning in rows:
            sections.append(f"| `{name}` | {_SHORT_TYPES.get(kind, kind)} | {_cell(meaning)} |")
    return "\n".join([_TITLE, *index, *sections, ""])


def _cell(comment: str | None) -> str:
    return " ".join((comment or "").split()).translate({ord(c): f"\\{c}" for c in "\\|*<"})
