"""The desk's pages. Each answer comes from one snapshot, and what is slow to make is kept."""

import datetime as dt
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import pandas as pd

from kmv_etl.config.settings import Settings
from kmv_etl.credit.edf.methods import FROM_STATEMENTS
from kmv_etl.domain.errors import BusyError, NotFoundError
from kmv_etl.domain.runs import BEGINNING
from kmv_etl.domain.users import User
from kmv_etl.pipeline.job import Job
from kmv_etl.reporting.site import page, thinning
from kmv_etl.services import report_list, what_if
from kmv_etl.services.report_block import compressed_pages
from kmv_etl.services.report_list import FromHistory, Listing
from kmv_etl.services.studies import sections
from kmv_etl.warehouse import publication as read
from kmv_etl.warehouse import roles, runs, studies, users
from kmv_etl.warehouse.database import DESK, Transaction
from kmv_etl.warehouse.schema import open_warehouse

_Value = TypeVar("_Value")
#: The list's changes and trends look back a year, from a day that may have had no price.
_RECENT = pd.Timedelta(days=380)
_FIRMS_AT_ONCE = 1000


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
class _Front:
    listing: Listing
    html: str


class Desk:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._job: _Cache[Job] = _Cache(1)
        self._past: _Cache[FromHistory] = _Cache(2)
        self._fronts: _Cache[_Front] = _Cache(2)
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

    def front_page(self, user: User) -> str:
        with self.job.warehouse.snapshot() as tx:
            html, known = self._front(tx).html, users.every(tx)
        officers = known.loc[known["role"] != "viewer", "email"].tolist()
        today = (dt.date.today() - dt.date(1970, 1, 1)).days
        about = page.in_script({**vars(user), "officers": officers, "today": today})
        return html.replace(
            page.USER_MARK, f'<script type="application/json" id="user">{about}</script>'
        )

    def firm_page(self, firm_id: str, run_id: int) -> str:
        with self.job.warehouse.snapshot() as tx:
            listing, key = self._firm(tx, firm_id, run_id)
            since, publication = read.from_the_start([key]), listing.publication
            found = read.history(tx, publication, since), read.edf_history(tx, publication, since)
            return compressed_pages(tx, listing, *found, [key], thinning.allowance(1))[0]

    def what_if(self, firm_id: str, run_id: int, loan: float, fall: float) -> what_if.WhatIf:
        with self.job.warehouse.snapshot() as tx:
            listing, key = self._firm(tx, firm_id, run_id)
            terms = listing.firms[["currency", "lgd", "loss_at_default"]]
            firm = listing.standing.loc[[key]].join(terms)
            return what_if.what_if(tx, listing.publication, firm, loan, fall)

    def study_cards(self) -> str:
        with self.job.warehouse.snapshot() as tx:
            key = runs.head(tx).run_id, studies.last_stored(tx)
            return self._studies.get(key, lambda: page.render_studies(sections(tx)))

    def _firm(self, tx: Transaction, firm_id: str, run_id: int) -> tuple[Listing, int]:
        listing = self._front(tx).listing
        if listing.publication.run_id != run_id:
            raise BusyError("New figures have been published. Load the page again.")
        if not len(keys := listing.standing.index[listing.standing["firm_id"] == firm_id]):
            raise NotFoundError(f"No firm on the watch list has the id {firm_id!r}.")
        return listing, int(keys[0])

    def _front(self, tx: Transaction) -> _Front:
        def make() -> _Front:
            if not (publication := read.latest(tx)):
                raise NotFoundError("No run has published any figures yet.")
            listing = report_list.read_listing(tx, publication)
            past = self._past.get(publication.published_at, lambda: _from_history(tx, listing))
            report = replace(report_list.assemble(self.job, tx, listing, past), desk=True)
            return _Front(listing, "".join(page.render(report)))

        return self._fronts.get(read.stamp(tx), make)


def _from_history(tx: Transaction, listing: Listing) -> FromHistory:
    """Unlike the report, it reads only the last year, and the comparisons that are stored."""
    standing, publication = listing.standing, listing.publication
    since = standing[["date", "edf_date"]].min(axis=1) - _RECENT
    since = since.where(~standing["edf_method"].isin(FROM_STATEMENTS.values())).fillna(
        pd.Timestamp(BEGINNING)
    )
    moves = []
    for start in range(0, len(since) or 1, _FIRMS_AT_ONCE):
        some = since.iloc[start : start + _FIRMS_AT_ONCE]
        found = read.history(tx, publication, some), read.edf_history(tx, publication, some)
        moves.append(report_list.moves_of(listing, *found, some.index.tolist()))
    return report_list.from_history(
        tx, listing, pd.concat(moves), *read.comparisons(tx, publication)
    )
