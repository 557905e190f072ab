"""Signing in by a mailed link. Mail scanners open links, so each step that counts is a POST."""

import logging
import re
from typing import Annotated

from fastapi import APIRouter, BackgroundTasks, Form, Query, Request, Response
from fastapi.responses import RedirectResponse

from kmv_etl.domain.errors import ForbiddenError, KmvError
from kmv_etl.pipeline.job import Job
from kmv_etl.services import users
from kmv_etl.web.access import COOKIE, TheDesk
from kmv_etl.web.notices import notice

router = APIRouter(include_in_schema=False)
Next = Annotated[str, Query(alias="next")]
PostedNext = Annotated[str, Form(alias="next")]
AGAIN = ("Sign in", "/sign-in")


def within_the_desk(address: str) -> str:
    """Where to go after signing in. It can never be another site."""
    return address if re.fullmatch(r"/(firm|pack)\?[\w%+=&.~-]{1,1500}", address, re.ASCII) else "/"


def enter(request: Request, session: str, then: str) -> Response:
    response = RedirectResponse(within_the_desk(then), 303)
    secure, seconds = request.app.state.site.startswith("https"), users.SESSION_HOURS * 3600
    # Lax, so that a link in a mail opens signed in.
    response.set_cookie(COOKIE, session, seconds, httponly=True, samesite="lax", secure=secure)
    return response


@router.get("/sign-in")
def ask(desk: TheDesk, then: Next = "/") -> Response:
    fields = {"next": within_the_desk(then)}
    if desk.settings.desk.oidc_issuer:
        return notice(
            "Sign in",
            "Use your account at the bank.",
            action="/sign-in/oidc",
            fields=fields,
            button="Sign in",
        )
    return notice(
        "Sign in",
        "You get a link by mail. There is no password.",
        action="/sign-in",
        fields=fields,
        button="Mail me a link",
        ask_email=True,
    )


@router.post("/sign-in")
def mail_link(
    request: Request,
    desk: TheDesk,
    later: BackgroundTasks,
    email: Annotated[str, Form(max_length=254, pattern=r"^[ -~]*$")],
    then: PostedNext = "/",
) -> Response:
    if desk.settings.desk.oidc_issuer:
        raise ForbiddenError("This desk takes only the bank's own sign-in.")
    desk.require_database()
    # Afterwards, so that neither the words nor the time taken say who is a user.
    later.add_task(_mail, desk.job, email, request.app.state.site, within_the_desk(then))
    return notice(
        "Look in your mail",
        "If that address is a user's, a link is on its way. It works once, for "
        f"{users.LINK_MINUTES} minutes. At most {users.LINKS_AN_HOUR} are sent in an hour. If "
        "none comes, ask whoever runs the desk.",
    )


def _mail(job: Job, email: str, site: str, then: str) -> None:
    try:
        users.mail_link(job, email, site, then)
    except KmvError as error:
        logging.getLogger("kmv_etl").error("A sign-in link was not sent: %s", error)


@router.get("/sign-in/link")
def open_link(token: str = "", then: Next = "/") -> Response:
    fields = {"token": token, "next": within_the_desk(then)}
    return notice(
        "Sign in", "Your link works once.", action="/sign-in/link", fields=fields, button="Sign in"
    )


@router.post("/sign-in/link")
def use_link(
    request: Request, desk: TheDesk, token: Annotated[str, Form()] = "", then: PostedNext = "/"
) -> Response:
    if session := users.sign_in_by_link(desk.job, token):
        return enter(request, session, then)
    return notice("This link no longer works", "It has been used, or is too old.", 401, link=AGAIN)


@router.post("/sign-out")
def sign_out(request: Request, desk: TheDesk) -> Response:
    users.sign_out(desk.job, request.cookies.get(COOKIE, ""))
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(COOKIE)
    return response
