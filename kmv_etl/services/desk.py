"""The desk's pages. Each answer comes from one snapshot, and what is slow to make is kept."""

import datetime as dt
import hashlib
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import pandas as pd

from kmv_etl.book.deal import Book, read_book
from kmv_etl.config.settings import Settings
from kmv_etl.domain.errors import BusyError, InvalidError, NotFoundError
from kmv_etl.domain.users import User
from kmv_etl.pipeline.job import Job
from kmv_etl.reporting.site import page, thinning
from kmv_etl.services import paged_views, report_list
from kmv_etl.services.new_deal import Deal, new_deal
from kmv_etl.services.report_block import compressed_pages
from kmv_etl.services.report_list import Listing
from kmv_etl.services.studies import sections
from kmv_etl.services.what_if import WhatIf, what_if
from kmv_etl.warehouse import book, changes, closes, facts, roles, runs, studies, users
from kmv_etl.warehouse import publication as read
from kmv_etl.warehouse.database import DESK, Transaction
from kmv_etl.warehouse.schema import open_warehouse

_Value = TypeVar("_Value")


class _Cache(Generic[_Value]):
    """The last few values. When many ask for a new one, one makes it and the others wait."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._values: dict[Hashable, _Value] = {}

    def get(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        if (found := self._values.get(key)) is not None:
            return found
        with self._lock:
            if key not in self._values:
                self._values = dict([*self._values.items(), (key, make())][-self._size :])
            return self._values[key]


@dataclass(frozen=True)
class _Published:
    listing: Listing
    #: When it was read.
    stamp: read.Stamp


class Desk:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._job: _Cache[Job] = _Cache(1)
        self._publications: _Cache[_Published] = _Cache(2)
        self._listings: _Cache[Listing] = _Cache(2)
        self._terms: _Cache[pd.DataFrame] = _Cache(1)
        self._losses: _Cache[pd.DataFrame] = _Cache(1)
        self._limits: _Cache[pd.DataFrame] = _Cache(1)
        self._limits_by_firm: _Cache[pd.DataFrame] = _Cache(1)
        self._books: _Cache[Book] = _Cache(1)
        self._closes: _Cache[pd.DataFrame] = _Cache(1)
        self._fronts: _Cache[str] = _Cache(2)
        self._comparisons: _Cache[dict[str, object]] = _Cache(1)
        self._studies: _Cache[str] = _Cache(1)

    @property
    def job(self) -> Job:
        """Opened at the first need, and at each one until the database has answered."""
        return self._job.get(0, lambda: Job(self.settings, open_warehouse(self.settings, DESK)))

    def require_database(self) -> None:
        with self.job.warehouse.snapshot() as tx:
            read.stamp(tx)

    def may_write_facts(self) -> bool:
        with self.job.warehouse.snapshot() as tx:
            return roles.may_write_facts(tx)

    def state(self, user: User) -> str:
        """An open page asks for this, and is out of date once it differs from its own."""
        with self.job.warehouse.snapshot() as tx:
            return _state(read.stamp(tx), user)

    def front_page(self, user: User) -> str:
        with self.job.warehouse.snapshot() as tx:
            stamp, known, change_id = read.stamp(tx), users.every(tx), changes.last_number(tx)
            html = self._fronts.get(stamp, lambda: self._front(tx, stamp))
        about = page.in_script(
            vars(user)
            | {
                "officers": known.loc[known["role"] != "viewer", "email"].tolist(),
                "today": (dt.date.today() - dt.date(1970, 1, 1)).days,
                "state": _state(stamp, user),
                "change_id": change_id,
            }
        )
        return html.replace(
            page.USER_MARK, f'<script type="application/json" id="user">{about}</script>'
        )

    def firm_page(self, firm_id: str, run_id: int) -> str:
        with self.job.warehouse.snapshot() as tx:
            listing, key = self._firm(tx, firm_id, run_id)
            since, publication = read.from_the_start([key]), listing.publication
            found = read.history(tx, publication, since), read.edf_history(tx, publication, since)
            stamp = read.stamp(tx)
            losses = self._losses.get(
                (stamp.publication, stamp.watchlist),
                lambda: read.lent_and_guaranteed(tx, publication),
            )
            limits = self._limits_by_firm.get(
                publication.published_at,
                lambda: book.limits_by_firm(self._limits_of(tx, publication)),
            )
            lent = losses, limits
            return compressed_pages(tx, listing, *found, [key], thinning.allowance(1), *lent)[0]

    def what_if(self, firm_id: str, run_id: int | None, loan: float, fall: float) -> WhatIf:
        with self.job.warehouse.snapshot() as tx:
            listing, key = self._firm(tx, firm_id, run_id)
            publication = listing.publication
            lent = self._terms.get(
                publication.published_at,
                lambda: facts.firms(tx, load_id=publication.load_id).set_index("firm_key"),
            )
            firm = listing.standing.loc[[key]].join(lent[["currency", "lgd"]])
            return what_if(tx, publication, self._book(tx, publication), firm, loan, fall)

    def deal(self, given: Deal) -> WhatIf:
        if given.firm_id:
            if others := given.of_a_new_borrower:
                raise InvalidError.naming(f"Give {{firm_id}} or {{{others[0]}}}, and not both.")
            return self.what_if(
                paged_views.firm_id(self.job, given.firm_id), None, given.loan, given.fall
            )
        if given.parent_id:
            parent_id = paged_views.firm_id(self.job, given.parent_id)
            given = given.model_copy(update={"parent_id": parent_id})
        with self.job.warehouse.snapshot() as tx:
            publication = self._of_run(tx, None).publication
            return new_deal(tx, publication, self._book(tx, publication), given)

    def limit_cards(self) -> str:
        with self.job.warehouse.snapshot() as tx:
            publication = (listing := self._of_run(tx, None)).publication
            currency = book.terms(tx, publication.run_id).reporting_currency
            names = listing.standing.set_index("firm_id")["name"].to_dict()
            return page.render_limits(self._limits_of(tx, publication), currency, names)

    def trends(self, keys: list[int], run_id: int) -> dict[int, list[int | None]]:
        """A page asks only for the rows that it shows."""
        with self.job.warehouse.snapshot() as tx:
            listing = self._of_run(tx, run_id)
            firms = listing.standing[listing.standing.index.isin(keys)]
            return report_list.read_trends(tx, listing.publication, firms)

    def comparisons(self, run_id: int) -> dict[str, object]:
        with self.job.warehouse.snapshot() as tx:
            publication = (listing := self._of_run(tx, run_id)).publication
            return self._comparisons.get(
                publication.published_at,
                lambda: page.comparisons(
                    report_list.compare(listing, *read.comparisons(tx, publication))
                ),
            )

    def study_cards(self) -> str:
        with self.job.warehouse.snapshot() as tx:
            key = runs.head(tx).run_id, studies.last_stored(tx)
            return self._studies.get(key, lambda: page.render_studies(sections(tx)))

    def _limits_of(self, tx: Transaction, publication: read.Publication) -> pd.DataFrame:
        return self._limits.get(
            publication.published_at, lambda: book.limits(tx, publication.run_id, publication.day)
        )

    def _book(self, tx: Transaction, publication: read.Publication) -> Book:
        stamp, correlation = read.stamp(tx), self.settings.close.correlation
        limits = self._limits_of(tx, publication)
        return self._books.get(
            (stamp.publication, stamp.watchlist),
            lambda: read_book(tx, publication.run_id, publication.day, limits, correlation),
        )

    def _of_run(self, tx: Transaction, run_id: int | None) -> Listing:
        """With no `run_id`, whichever is the latest."""
        listing = self._listing(tx, read.stamp(tx))
        if run_id not in (None, listing.publication.run_id):
            raise BusyError("New figures have been published. Load the page again.")
        return listing

    def _firm(self, tx: Transaction, firm_id: str, run_id: int | None) -> tuple[Listing, int]:
        listing = self._of_run(tx, run_id)
        if not len(keys := listing.standing.index[listing.standing["firm_id"] == firm_id]):
            raise NotFoundError(f"No firm on the watch list has the id {firm_id!r}.")
        return listing, int(keys[0])

    def _front(self, tx: Transaction, stamp: read.Stamp) -> str:
        # A close never changes, and summing them all again would take longer with each month.
        closed = self._closes.get(stamp.closes, lambda: closes.totals(tx))
        report = report_list.assemble(tx, self._listing(tx, stamp), closed)
        return "".join(page.render(replace(report, desk=True)))

    def _listing(self, tx: Transaction, stamp: read.Stamp) -> Listing:
        published = self._published(tx, stamp)
        if published.stamp.watchlist == stamp.watchlist:
            return published.listing
        listing = published.listing
        return self._listings.get(
            (stamp.publication, stamp.watchlist),
            lambda: replace(listing, standing=report_list.read_standing(tx, listing.publication)),
        )

    def _published(self, tx: Transaction, stamp: read.Stamp) -> _Published:
        def make() -> _Published:
            if not (publication := read.latest(tx)):
                raise NotFoundError("No run has published any figures yet.")
            return _Published(report_list.read_listing(self.job, tx, publication), stamp)

        return self._publications.get(stamp.publication, make)


def _state(stamp: read.Stamp, user: User) -> str:
    return hashlib.sha256(repr((stamp, user)).encode()).hexdigest()[:16]
