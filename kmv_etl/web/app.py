"""Put the routes together, turn errors into answers, and listen."""

import logging
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.metadata import version
from typing import Any
from urllib.parse import urlencode

import uvicorn
from anyio import to_thread
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import RedirectResponse
from starlette.exceptions import HTTPException

from kmv_etl.config.settings import Settings
from kmv_etl.domain import errors
from kmv_etl.services.desk import Desk
from kmv_etl.web import api, desk_pages, openapi, sign_in, wording
from kmv_etl.web.access import StrangerError, TheDesk
from kmv_etl.web.guard import guard
from kmv_etl.web.notices import is_for_a_program, problem

#: Each request at work holds one connection to the database. The others wait their turn.
_AT_ONCE = 12
_STATUS: dict[type, int] = {
    errors.NotFoundError: 404,
    errors.InvalidError: 422,
    errors.ForbiddenError: 403,
    errors.BusyError: 409,
}
_DOWN = (
    "The desk cannot reach its database, or cannot use it. No figure is shown in the meantime. It "
    "carries on by itself once the database is back."
)


def make_app(settings: Settings, site: str) -> FastAPI:
    """`site` is the address in sign-in links. It never comes from a request."""
    # This also turns off the pages that describe an API, which fetch their scripts from outside.
    app = FastAPI(title="kmv-etl", version=version("kmv-etl"), openapi_url=None, lifespan=_life)
    app.add_route("/openapi.json", openapi.describe)
    app.state.desk, app.state.site = Desk(settings), site
    for router in (api.router, desk_pages.router, sign_in.router):
        app.include_router(router)
    if settings.desk.oidc_issuer:
        from kmv_etl.web import oidc

        oidc.add_to(app, settings.desk)
    app.get("/health", include_in_schema=False)(_health)
    app.add_exception_handler(errors.KmvError, _known)
    app.add_exception_handler(RequestValidationError, _malformed)
    app.add_exception_handler(HTTPException, _unrouted)
    app.add_exception_handler(StrangerError, _stranger)
    app.add_middleware(GZipMiddleware, compresslevel=1)
    app.middleware("http")(guard)
    return app


def serve(settings: Settings, host: str, port: int) -> None:
    local = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    app = make_app(settings, site := settings.desk_url or f"http://{local}:{port}")
    try:
        if app.state.desk.may_write_facts():
            print(
                "Warning: this database user can write facts. Connect as kmv_desk.", file=sys.stderr
            )
    except errors.UsageError:
        raise
    except errors.KmvError as error:
        print(f"Warning: {error} The desk waits for it.", file=sys.stderr)
    if not (settings.smtp_url or settings.desk.oidc_issuer):
        print(
            "KMV_SMTP_URL is not set, so a sign-in link is not mailed. Ask for one on the desk, "
            f"and open the newest file in {settings.home / 'outbox'}",
            file=sys.stderr,
        )
    print(f"The desk is at {site}", flush=True)
    # An access log would hold the sign-in links.
    with suppress(KeyboardInterrupt):
        uvicorn.run(
            app,
            host=host,
            port=port,
            access_log=False,
            server_header=False,
            log_level="warning",
            timeout_keep_alive=75,
            timeout_graceful_shutdown=10,
        )


@asynccontextmanager
async def _life(_app: FastAPI) -> AsyncIterator[None]:
    to_thread.current_default_thread_limiter().total_tokens = _AT_ONCE
    yield


def _health(desk: TheDesk) -> dict[str, str]:
    desk.require_database()
    return {"status": "ok"}


async def _known(request: Request, error: Any) -> Response:
    if status := _STATUS.get(type(error)):
        return problem(request, status, wording.of_error(request, error))
    # The cause may name a host or a user, and a stranger may be asking.
    logging.getLogger("kmv_etl").error("%s", error)
    return problem(request, 503, _DOWN)


async def _malformed(request: Request, error: Any) -> Response:
    """FastAPI's own answer would send the input back."""
    text = " ".join(wording.of_fault(request, fault) for fault in error.errors()[:5])
    return problem(request, 422, text.encode(errors="replace").decode())


async def _unrouted(request: Request, error: Any) -> Response:
    text = "The desk has no such address." if error.status_code == 404 else f"{error.detail}."
    response = problem(request, error.status_code, text)
    response.headers.update(error.headers or {})
    return response


async def _stranger(request: Request, _error: Exception) -> Response:
    if is_for_a_program(request):
        response = problem(request, 401, "Sign in, or send a token as Authorization: Bearer.")
        response.headers["WWW-Authenticate"] = "Bearer"
        return response
    here = f"{request.url.path}?{request.url.query}"
    return RedirectResponse("/sign-in?" + urlencode({"next": sign_in.within_the_desk(here)}), 303)
