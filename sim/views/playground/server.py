"""The playground's server. It answers only the playground's own page, on this machine."""

import json
import socket
from collections.abc import Callable

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from ....protocols.core.errors import InputError
from ....scenarios.scenario import Scenario
from ..replay.page import assembled
from .forms import for_the_page, forms
from .request import MOST_BYTES
from .runner import Runner

LOOPBACK = "127.0.0.1"
_SECURITY_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; frame-ancestors 'none'; form-action 'none'"
)


def application(start: Scenario, port: int) -> ASGIApp:
    """Make the web application, whose page opens with the scenario `start`."""
    page = assembled(__package__, "playground", "editor", {"start": for_the_page(start)} | forms())
    runner = Runner()

    async def show(request: Request) -> Response:
        return HTMLResponse(page, headers={"Content-Security-Policy": _SECURITY_POLICY})

    async def run(request: Request) -> Response:
        media_type, _, _ = request.headers.get("content-type", "").partition(";")
        if media_type != "application/json":
            return JSONResponse({"error": "send JSON", "field": ""}, 415)
        body = bytearray()
        try:
            async for chunk in request.stream():
                body += chunk
                if len(body) > MOST_BYTES:
                    problem = f"the playground takes up to {MOST_BYTES // 10**6} MB; send less"
                    return JSONResponse({"error": problem, "field": ""}, 413)
        except ClientDisconnect:
            return Response()
        answer = await runner.answer(bytes(body), request.is_disconnected)
        # Not `JSONResponse`, which fails if a name holds invalid Unicode (a lone surrogate).
        return Response(json.dumps(answer), media_type="application/json")

    routes = Starlette(routes=[Route("/", show), Route("/run", run, methods=["POST"])])
    return _for_our_page_only(routes, port)


def _for_our_page_only(routes: ASGIApp, port: int) -> ASGIApp:
    """Refuse every request that does not come from the playground's own page.

    Another site that is open in the browser can reach this port. If that site uses our address,
    the request's Origin header names the site. If the site makes a domain name of its own point to
    this machine, the Host header has that name. So both headers are checked.
    """
    our_hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        host = headers.get("host")
        has_our_origin = headers.get("origin") in (None, f"http://{host}")
        if host in our_hosts and has_our_origin:
            await routes(scope, receive, send)
        else:
            refusal = PlainTextResponse(f"Open http://{LOOPBACK}:{port}/ itself.", 403)
            await refusal(scope, receive, send)

    return guarded


def serve(start: Scenario, port: int, on_ready: Callable[[str], None]) -> None:
    """Serve the playground until Ctrl-C. Port 0 means any free port.

    `on_ready` is called with the page's address, once the page can be opened.
    """
    try:
        listener = socket.create_server((LOOPBACK, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"port {port} cannot be used ({error}); choose another --port") from None
    with listener:
        port = listener.getsockname()[1]
        config = uvicorn.Config(
            application(start, port),
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=1,
        )
        on_ready(f"http://{LOOPBACK}:{port}/")
        uvicorn.Server(config).run([listener])
