"""Stands before Streamlit, so that without a login no page, upload, download or socket is reached."""

import math
from html import escape
from urllib.parse import parse_qs

from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from dashboard.serving.logins import COOKIE, LOGIN_LASTS_S, Logins

OPEN_PATH = "/_stcore/health"
LOG_OUT_PATH = "/log-out"
LARGEST_FORM = 4096

# The form posts to the address that was asked for, so a shared link still leads to its press or alert.
_FORM = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Log in to presstwin</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><meta name="color-scheme" content="light dark">
<style>body {{font: 17px system-ui, sans-serif; max-width: 20em; margin: 18vh auto; padding: 0 1em}}
input, button {{font: inherit; display: block; width: 100%; box-sizing: border-box; margin: .3em 0 1em; padding: .6em}}
</style><h1>presstwin</h1><p role="alert">{message}</p><form method="post">
<label>Name <input name="name" value="{name}" autocomplete="username" autocapitalize="none" required autofocus></label>
<label>Password <input name="password" type="password" autocomplete="current-password" required></label>
<button>Log in</button></form></html>"""


class Gate:
    def __init__(self, app: ASGIApp, logins: Logins) -> None:
        self._app, self._logins = app, logins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await (await self._answerer(scope, receive))(scope, receive, send)

    async def _answerer(self, scope: Scope, receive: Receive) -> ASGIApp:
        if scope["type"] == "lifespan" or (scope["type"], scope["path"]) == ("http", OPEN_PATH):
            return self._app
        token = HTTPConnection(scope).cookies.get(COOKIE)
        known = self._logins.name_of(token) is not None
        if scope["type"] == "websocket":
            return self._app if known else WebSocketClose(1008)
        if scope["path"] == LOG_OUT_PATH:
            self._logins.log_out(token)
            return RedirectResponse("/", 303)
        if known:
            return self._app
        return await self._log_in(Request(scope, receive)) if scope["method"] == "POST" else _form(401)

    async def _log_in(self, request: Request) -> Response:
        body = b""
        async for part in request.stream():
            body += part
            if len(body) > LARGEST_FORM:
                return _form(413, "That is too long for a name and a password.")
        fields = parse_qs(body.decode(errors="replace"))
        name, password = (fields.get(key, [""])[0].strip() for key in ("name", "password"))
        address = request.client.host if request.client else ""
        if wait_s := self._logins.wait_s(address, name):
            return _form(429, f"Too many wrong tries. Try again in {math.ceil(wait_s)} s.", name)
        token = await run_in_threadpool(self._logins.log_in, address, name, password)
        if token is None:
            return _form(401, "Wrong name or password.", name)
        path, query = request.scope["path"].lstrip("/\\"), request.scope["query_string"].decode("latin-1")
        response = RedirectResponse(f"/{path}?{query}".removesuffix("?"), 303)
        response.set_cookie(COOKIE, token, LOGIN_LASTS_S, httponly=True, secure=request.url.scheme == "https")
        return response


def _form(status: int, message: str = "", name: str = "") -> Response:
    return HTMLResponse(_FORM.format(message=message, name=escape(name)), status, {"Cache-Control": "no-store"})
