"""Each request runs in a process of its own, which can be killed whatever it is doing."""

import asyncio
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Awaitable, Callable
from importlib.metadata import version
from multiprocessing.connection import Connection
from typing import Any, cast

from ....protocols.core.registry import users_classes
from ...studies.sweeps.parcel import Parcel, unpack
from . import request

_AT_ONCE = 4
_LOOK_EVERY = 0.01  # seconds


def _serve(packed: bytes, body: bytes, pipe: Connection, seconds: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's
    watchdog = threading.Timer(2 * seconds, os._exit, [1])  # should the server itself be killed
    watchdog.daemon = True
    watchdog.start()
    try:
        with unpack(packed, version("cakesim")).opened():
            for part in request.answers(body):
                pipe.send(part)
    except Exception as error:
        pipe.send({"error": f"{type(error).__name__}: {error}", "field": "protocol"})


class Runner:
    def __init__(self) -> None:
        self._packed = Parcel({"agents": [[1]]}, users_classes()).packed
        self._turns = asyncio.Semaphore(_AT_ONCE)
        can_fork = "forkserver" in multiprocessing.get_all_start_methods()
        self._context = cast(Any, multiprocessing).get_context(
            "forkserver" if can_fork else "spawn"
        )
        if can_fork:
            self._context.set_forkserver_preload([f"{__package__}.warm", __name__])
        first = self._context.Process(target=int)  # which waits until all is loaded
        first.start()
        first.join()

    async def answer(self, body: bytes, is_given_up: Callable[[], Awaitable[bool]]) -> Any:
        async with self._turns:
            ours, theirs = self._context.Pipe(duplex=False)
            seconds = request.MOST_SECONDS
            process = self._context.Process(
                target=_serve, args=(self._packed, body, theirs, seconds), daemon=True
            )
            with ours:
                with theirs:
                    process.start()
                deadline, answer = time.monotonic() + seconds, dict[str, Any]()
                try:
                    while not answer.keys() & {"error", "replay"}:
                        if ours.poll():
                            answer |= ours.recv()
                        elif time.monotonic() > deadline or await is_given_up():
                            answer |= _failure(f"it took more than the playground's {seconds} s")
                        else:
                            await asyncio.sleep(_LOOK_EVERY)
                    return answer
                except EOFError:
                    return answer | _failure("its process died")
                finally:
                    process.kill()


def _failure(problem: str) -> dict[str, str]:
    return {"error": f"{problem}; try a smaller run, or cakesim run", "field": "protocol"}
