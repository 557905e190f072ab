"""The API. The desk's own forms post to it too."""

import datetime as dt
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query
from pydantic import BaseModel, ConfigDict, Field

from kmv_etl.services import closes, decisions, overrides, paged_views
from kmv_etl.services.paged_views import Page
from kmv_etl.web.access import Me, TheDesk, current_user

PAGE_ROWS, REASON_CHARACTERS = 1000, 2000
router = APIRouter(prefix="/api/v1", dependencies=[Depends(current_user)])
# As a path, since an id may have a slash. So the routes that go on after it must come first.
_FIRM = "/firms/{id:path}"
Code = Annotated[str, Path(alias="id", description="A firm's id, ISIN or LEI.")]
Text = Annotated[str, Field(min_length=1, max_length=REASON_CHARACTERS, pattern=r"^[^\x00]*$")]


def _paging(
    limit: Annotated[int, Query(ge=1, le=PAGE_ROWS)] = 100,
    offset: Annotated[int, Query(ge=0, lt=2**31)] = 0,
) -> tuple[int, int]:
    return limit, offset


Paging = Annotated[tuple[int, int], Depends(_paging)]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid")
    reason: Text


class Decision(_Body):
    action: decisions.Action = "acknowledge"
    until: dt.date | None = Field(None, description="A follow-up's day, or a silence's last.")
    to: Text | None = Field(None, description="Who takes the alert over.")


class Proposal(_Body):
    grade: Text
    until: dt.date


class Ruling(_Body):
    verdict: overrides.Verdict


@router.get("/firms")
def firms(desk: TheDesk, paging: Paging) -> Page:
    """The rows of bi.watchlist, by id."""
    return paged_views.page(desk.job, "firms", *paging)


@router.get(_FIRM + "/history")
def history(desk: TheDesk, code: Code, paging: Paging) -> Page:
    """A firm's DD, EDF and grade on each day, newest first."""
    return paged_views.page(desk.job, "history", *paging, firm=paged_views.firm_id(desk.job, code))


@router.get(_FIRM + "/alerts")
def firm_alerts(desk: TheDesk, code: Code, paging: Paging) -> Page:
    """A firm's rows of bi.alerts, newest first."""
    return paged_views.page(desk.job, "alerts", *paging, firm=paged_views.firm_id(desk.job, code))


@router.get(_FIRM + "/decisions")
def firm_decisions(desk: TheDesk, code: Code, paging: Paging) -> Page:
    """What people have decided about a firm, newest first."""
    return paged_views.page(
        desk.job, "decisions", *paging, firm=paged_views.firm_id(desk.job, code)
    )


@router.post(_FIRM + "/decisions", status_code=201)
def decide(desk: TheDesk, me: Me, code: Code, body: Decision) -> dict[str, str]:
    """Answer a firm's alerts, as an officer. With none open, an acknowledgement is a note."""
    firm_id = paged_views.firm_id(desk.job, code)
    action = decisions.decide(desk.job, me, firm_id, **body.model_dump())
    return {"firm_id": firm_id, "action": action, "changed_by": me.email, "reason": body.reason}


@router.post(_FIRM + "/overrides", status_code=201)
def propose(desk: TheDesk, me: Me, code: Code, body: Proposal) -> dict[str, int]:
    """Propose a grade in place of the model's, as an officer."""
    firm_id = paged_views.firm_id(desk.job, code)
    return {"override_id": overrides.propose(desk.job, me, firm_id, **body.model_dump())}


@router.get(_FIRM)
def firm(desk: TheDesk, code: Code) -> dict[str, Any]:
    """A firm's row of bi.watchlist."""
    return paged_views.firm(desk.job, code)


@router.get("/alerts")
def alerts(desk: TheDesk, paging: Paging) -> Page:
    """The rows of bi.alerts, newest first."""
    return paged_views.page(desk.job, "alerts", *paging)


@router.get("/decisions")
def every_decision(desk: TheDesk, paging: Paging) -> Page:
    """What people have decided about any firm, newest first."""
    return paged_views.page(desk.job, "decisions", *paging)


@router.get("/overrides")
def every_override(desk: TheDesk, paging: Paging) -> Page:
    """The rows of bi.overrides, newest first."""
    return paged_views.page(desk.job, "overrides", *paging)


@router.post("/overrides/{override_id}/decisions", status_code=201)
def rule(desk: TheDesk, me: Me, override_id: int, body: Ruling) -> dict[str, str]:
    """Approve, reject or withdraw an override. Nobody can approve their own."""
    return {"state": overrides.decide(desk.job, me, override_id, **body.model_dump())}


@router.get("/closes")
def every_close(desk: TheDesk, paging: Paging) -> Page:
    """The rows of bi.closes, newest first."""
    return paged_views.page(desk.job, "closes", *paging)


@router.get("/closes/{month}/positions")
def positions(desk: TheDesk, month: str, paging: Paging, version: int | None = None) -> Page:
    """A month's rows of bi.close_positions. By default, those of its latest version."""
    close = closes.find_close(desk.job, month, version)
    return paged_views.page(desk.job, "positions", *paging, close_id=close.close_id)
