"""Runs Streamlit with everything switched off that would reach beyond this machine."""

import contextlib
import gc
import importlib
import socket
import sys
from collections.abc import AsyncIterator, Sequence
from pathlib import Path
from typing import Any

from dashboard.launch import LOOPBACK, address, is_loopback
from dashboard.serving.logins import Logins, read_users
from dashboard.serving.site import Site, set_site
from twin.errors import InputError

SCRIPT = Path(__file__).parent.parent / "script" / "main.py"
LARGEST_UPLOAD_MB = 200
DESCRIPTION_NAME = "plant.toml"

SETTINGS: dict[str, Any] = {
    "browser.gatherUsageStats": False,
    "server.headless": True,
    "logger.hideWelcomeMessage": True,  # The message would look up this machine's public address.
    "logger.level": "warning",
    "logger.enableRich": False,  # A page's error would go to standard output and miss the log.
    "client.toolbarMode": "viewer",
    "client.showErrorDetails": "none",
    "client.showErrorLinks": False,
    "client.disableDataExport": True,  # Streamlit's own CSV would keep formulas.
    "global.developmentMode": False,
    "server.baseUrlPath": "",
    "server.enableCORS": True,
    "server.enableXsrfProtection": True,
    "server.fileWatcherType": "none",
    "server.maxUploadSize": LARGEST_UPLOAD_MB,
    "runner.magicEnabled": False,
    "theme.light.primaryColor": "#1f63b5",
    "theme.dark.primaryColor": "#3f85db",
}


def serve(
    config: Path | None,
    data: Path,
    port: int,
    host: str = LOOPBACK,
    *,
    login: bool = False,
    users_file: Path | None = None,
    set_up_users: Sequence[str] = (),
) -> None:
    """Until SIGINT or SIGTERM. Off loopback, and wherever it is asked for, every request needs a login.

    Without `config`, the description is the one in the data folder, which the set-up page writes if there is none.
    """
    guarded = login or users_file is not None or bool(set_up_users) or not is_loopback(host)
    users = read_users(users_file) if guarded else {}
    if unknown := set(set_up_users) - users.keys():
        raise InputError(f"--setup-user names {min(unknown)!r}, who has no login. Make one with `presstwin password`")
    path = config or data / DESCRIPTION_NAME
    site = Site(path.absolute(), data.absolute(), Logins(users) if guarded else None, frozenset(set_up_users))
    if config or path.exists():
        site.config()
    elif guarded and not set_up_users:
        raise InputError(f"there is no {path} yet. Name who may set it up with --setup-user, or give --config")
    _check_free(host, port)
    set_site(site)

    import streamlit as st
    from starlette.middleware import Middleware
    from starlette.middleware.trustedhost import TrustedHostMiddleware
    from streamlit import net_util

    from dashboard.serving.gate import Gate
    from dashboard.serving.routes import ROUTES

    # Streamlit asks outside servers for this machine's addresses when a page of another origin connects, and has no
    # setting against that.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    # Without a login, only the Host header keeps out a foreign page whose name has been pointed at this machine.
    hosts = ["localhost", LOOPBACK, host, f"[{host}]"]
    guard = Middleware(Gate, site.logins) if site.logins else Middleware(TrustedHostMiddleware, hosts)
    sys.argv = [str(SCRIPT)]
    app = st.App(SCRIPT, routes=ROUTES, middleware=[guard], lifespan=_warmed_up)
    print(f"The dashboard is at {address(host, port)}{', with a login' if guarded else ''}", flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        app.run(config=SETTINGS | {"server.address": host, "server.port": port})


@contextlib.asynccontextmanager
async def _warmed_up(_app: object) -> AsyncIterator[None]:
    """No request is answered until these are imported: a chart drawn meanwhile would meet half of pandas and fail."""
    for name in ("dashboard.app", "pandas", "sklearn.covariance", "sklearn.preprocessing", "dashboard.record.page"):
        importlib.import_module(name)
    # Streamlit collects garbage after every refresh, and would each time go through all that these libraries hold.
    gc.collect()
    gc.freeze()
    yield


def _check_free(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, TypeError) as error:
        why = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(f"cannot listen at {host} on port {port}: {why}. Give another --port or --host") from None
