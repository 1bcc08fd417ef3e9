"""The playground's server. It answers this machine's own page, and nothing else."""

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
from .forms import drawable, forms
from .request import MOST_BYTES
from .runner import Runner

LOOPBACK = "127.0.0.1"
_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; frame-ancestors 'none'; form-action 'none'"
)


def application(start: Scenario, port: int) -> ASGIApp:
    page = assembled(__package__, "playground", "editor", {"start": drawable(start)} | forms())
    runner = Runner()

    async def show(request: Request) -> Response:
        return HTMLResponse(page, headers={"Content-Security-Policy": _POLICY})

    async def run(request: Request) -> Response:
        if request.headers.get("content-type", "").partition(";")[0] != "application/json":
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
        # Not `JSONResponse`, which fails on half a surrogate pair in a name.
        return Response(json.dumps(answer), media_type="application/json")

    routes = Starlette(routes=[Route("/", show), Route("/run", run, methods=["POST"])])
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        """Another site's page can reach this port, by its own name or by ours."""
        headers = Headers(scope=scope)
        own = f"http://{headers.get('host')}"
        is_ours = headers.get("host") in hosts and headers.get("origin", own) == own
        refusal = PlainTextResponse(f"Open http://{LOOPBACK}:{port}/ itself.", 403)
        await (routes if is_ours else refusal)(scope, receive, send)

    return guarded


def serve(start: Scenario, port: int, on_ready: Callable[[str], None]) -> None:
    """Until Ctrl-C. Port 0 is any that is free."""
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
