"""Who is asking. A browser shows its session's cookie, and a program its token."""

from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from kmv_etl.domain.users import User
from kmv_etl.services import users
from kmv_etl.services.desk import Desk

COOKIE = "kmv_session"
_BEARER = HTTPBearer(auto_error=False, description="A token from `kmv users token`.")


class StrangerError(Exception):
    """Nobody is signed in."""


def desk_of(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


TheDesk = Annotated[Desk, Depends(desk_of)]


def current_user(
    request: Request,
    desk: TheDesk,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)],
) -> User:
    """It asks the database each time, so that a user who is removed is out at once."""
    secret = bearer.credentials if bearer else request.cookies.get(COOKIE)
    if secret and (user := users.holder(desk.job, secret, "token" if bearer else "session")):
        return user
    raise StrangerError


Me = Annotated[User, Depends(current_user)]
