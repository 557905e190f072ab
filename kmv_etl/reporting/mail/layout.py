"""What a mail to an officer is made of. The same parts are set as HTML and as plain text."""

import csv
import io
import textwrap
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any
from urllib.parse import urlencode

import pandas as pd

from kmv_etl.reporting.mail import sparkline
from kmv_etl.reporting.mail.message import Letter
from kmv_etl.reporting.wording import one_line

_ATTACHED = (
    "firm_id name sector date status dd severity threshold other_alerts market_leverage exposure "
    "sector_percentile doubt bank_exposure edf grade edf_method reporting_currency unconverted "
    "edf_threshold edf_over_peers"
)


@dataclass(frozen=True)
class Card:
    """One firm in full."""

    name: str
    about: str
    #: A severity, or another word for where the firm stands.
    badge: str
    events: Sequence[str]
    figures: Mapping[str, str]
    #: Sentences, by the word that leads each.
    remarks: Mapping[str, str]
    chart: bytes | None = None
    chart_words: str = ""
    firm_id: str | None = None
    #: Whether it stands out from its peers.
    peers: str = ""


@dataclass(frozen=True)
class Row:
    name: str
    about: str
    cells: Sequence[str]
    badge: str | None = None
    firm_id: str | None = None


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Row]
    #: What was left out to keep the mail short.
    rest: str = ""


@dataclass(frozen=True)
class Page:
    title: str
    lead: str
    notes: Sequence[str] = ()
    cards: Sequence[Card] = ()
    tables: Sequence[Table] = ()
    footer: Sequence[str] = ()
    #: With it, each firm links to its page on the desk.
    desk_url: str | None = None
    #: The words and the address of a link that stands by itself.
    action: tuple[str, str] | None = None

    def link(self, part: Card | Row) -> str | None:
        if self.desk_url and part.firm_id is not None:
            return f"{self.desk_url}/firm?{urlencode({'id': part.firm_id})}"
        return None


def letter(subject: str, page: Page, attached: Mapping[str, str]) -> Letter:
    # Some clients cache images by Content-ID across mails, so no two may share one.
    ids = [f"{uuid.uuid4().hex}@kmv-etl" for _ in page.cards]
    images = {name: card.chart for name, card in zip(ids, page.cards, strict=True) if card.chart}
    html = _template().render(page=page, ids=ids, subject=one_line(subject), chart=sparkline)
    return Letter(subject, _text(page), html, images, attached)


def as_csv(firms: pd.DataFrame, **more: pd.Series) -> str:
    """Rows of the watch list, with text that a spreadsheet will not take for a formula."""

    def cell(value: Any) -> Any:
        if pd.isna(value):
            return ""
        if isinstance(value, str):
            text = one_line(value)
            return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
        return value.date() if isinstance(value, pd.Timestamp) else round(value, 4)

    rows, file = firms[_ATTACHED.split()].assign(**more), io.StringIO()
    csv.writer(file).writerows([rows.columns, *(map(cell, row) for row in rows.to_numpy(object))])
    return file.getvalue()


@cache
def _template() -> Any:
    from kmv_etl.reporting import pages

    return pages.templates("kmv_etl.reporting.mail", ".").get_template("layout.html")


def _text(page: Page) -> str:
    def wrap(words: str, first: str = "", others: str = "") -> str:
        return textwrap.fill(
            one_line(words),
            78,
            initial_indent=first,
            subsequent_indent=others,
            break_long_words=False,
            break_on_hyphens=False,
        )

    def heading(badge: str | None, name: str) -> str:
        return one_line(f"[{badge.upper()}] {name}" if badge else name)

    blocks = [page.title, wrap(page.lead), *map(wrap, page.notes), *(page.action or ())[1:]]
    for card in page.cards:
        lines = [f"{name}: {words}" for name, words in {**card.figures, **card.remarks}.items()]
        lines = [card.about, *card.events, card.peers, *lines]
        body = [wrap(line, "  ", "    ") for line in lines if line]
        body += [f"  Answer it: {link}"] if (link := page.link(card)) else []
        blocks.append("\n".join([heading(card.badge, card.name), *body]))
    for table in page.tables:
        lines = [table.title, "-" * len(table.title)]
        for row in table.rows:
            cells = [f"{name} {cell}" for name, cell in zip(table.columns, row.cells, strict=True)]
            lines.append(f"{heading(row.badge, row.name)}: {', '.join(cells)}")
            lines.append(wrap(row.about, "  ", "  "))
            lines += [f"  {link}"] if (link := page.link(row)) else []
        blocks.append("\n".join(filter(None, [*lines, wrap(table.rest)])))
    return "\n\n".join([*blocks, *map(wrap, page.footer)]) + "\n"
