"""What other systems read: rows of the views, a page at a time."""

from dataclasses import dataclass
from typing import Any

from kmv_etl.domain.errors import InvalidError, NotFoundError
from kmv_etl.pipeline.job import Job
from kmv_etl.warehouse import paged_views, runs


@dataclass(frozen=True)
class Page:
    items: list[dict[str, Any]]
    #: The offset of the next page, if there is one.
    next_offset: int | None
    #: The publication that it was read from.
    run_id: int


def page(job: Job, name: str, limit: int, offset: int, **values: Any) -> Page:
    with job.warehouse.snapshot() as tx:
        rows = paged_views.rows(tx, name, limit + 1, offset, **{"firm": None} | values)
        return Page(
            rows[:limit], offset + limit if len(rows) > limit else None, runs.head(tx).run_id
        )


def firm_id(job: Job, code: str) -> str:
    """`code` is a firm's id, ISIN or LEI."""
    with job.warehouse.snapshot() as tx:
        found = paged_views.firm_ids(tx, code)
    if not found:
        raise NotFoundError(f"No firm has the id, ISIN or LEI {code!r}.")
    if len(found) > 1:
        raise InvalidError(f"Several firms have {code!r}. Ask by id: {', '.join(found)}.")
    return found[0]


def firm(job: Job, code: str) -> dict[str, Any]:
    if rows := page(job, "firms", 1, 0, firm=firm_id(job, code)).items:
        return rows[0]
    raise NotFoundError(f"{code!r} is not tracked, so it is not on the watch list.")
