"""Signing in at the bank's OpenID Connect provider, by the code flow with PKCE."""

import logging
import os
import secrets

from authlib.integrations.starlette_client import OAuth
from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.middleware.sessions import SessionMiddleware

from kmv_etl.config.desk import DeskSettings
from kmv_etl.services import users
from kmv_etl.web.access import TheDesk
from kmv_etl.web.notices import notice
from kmv_etl.web.sign_in import AGAIN, PostedNext, enter, within_the_desk

_BACK = "/sign-in/callback"


def add_to(app: FastAPI, settings: DeskSettings) -> None:
    site, issuer = app.state.site, str(settings.oidc_issuer).rstrip("/")
    provider = OAuth().register(
        "bank",
        client_id=settings.oidc_client_id,
        client_secret=os.environ.get("KMV_OIDC_SECRET") or None,
        server_metadata_url=f"{issuer}/.well-known/openid-configuration",
        client_kwargs={"scope": "openid email", "code_challenge_method": "S256", "timeout": 15},
    )
    # It holds only the state of a sign-in that is under way, so its key need not outlive us.
    app.add_middleware(
        SessionMiddleware,
        secret_key=secrets.token_hex(32),
        session_cookie="kmv_sign_in",
        max_age=600,
        path="/sign-in",
        https_only=site.startswith("https"),
    )

    @app.post("/sign-in/oidc", include_in_schema=False)
    async def leave(request: Request, then: PostedNext = "/") -> Response:
        request.session.clear()
        request.session["next"] = within_the_desk(then)
        try:
            response: Response = await provider.authorize_redirect(request, site + _BACK)
        except Exception as error:
            return _failed(error, "The bank's sign-in cannot be reached.", 502)
        return response

    @app.get(_BACK, include_in_schema=False)
    def come_back(code: str = "", state: str = "", error: str = "") -> Response:
        fields = {"code": code, "state": state, "error": error}
        return notice(
            "Signing in", "One moment.", action=_BACK, fields=fields, button="Go on", at_once=True
        )

    @app.post(_BACK, include_in_schema=False)
    async def finish(request: Request, desk: TheDesk) -> Response:
        try:
            claims = (await provider.authorize_access_token(request))["userinfo"]
        except Exception as error:
            return _failed(error, "The bank's sign-in did not confirm who you are.", 401)
        email, then = claims.get("email"), request.session.pop("next", "/")
        if not isinstance(email, str) or claims.get("email_verified") in (False, "false"):
            return notice(
                "Not signed in", "Your account has no verified mail address.", 403, link=AGAIN
            )
        if session := await run_in_threadpool(lambda: users.sign_in_as(desk.job, email)):
            return enter(request, session, then)
        return notice("Not signed in", f"{email} is no user of this desk.", 403, link=AGAIN)


def _failed(error: Exception, text: str, status: int) -> Response:
    # Its words may quote a token, so only its kind is logged.
    logging.getLogger("kmv_etl").error("OpenID Connect failed: %s", type(error).__name__)
    return notice("Not signed in", text, status, link=AGAIN)
