"""Runs each request in a process of its own, which can be killed whatever it is doing."""

import asyncio
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Awaitable, Callable
from importlib.metadata import version
from multiprocessing.connection import Connection
from typing import Any

from ....protocols.core.registry import users_classes
from ...studies.sweeps.parcel import Parcel, unpack
from ...studies.sweeps.safe_path import forget_safe_path, safe_path
from . import request

_MOST_PROCESSES = 4
_POLL_INTERVAL = 0.01  # seconds
_LONGEST_START = 60  # seconds
_LONGEST_FOLDER = 60  # Bytes. A socket's path may have 107, and multiprocessing adds about 35.
_STARTED = "started"


def _serve(packed_classes: bytes, body: bytes, pipe: Connection, seconds: float) -> None:
    """Answer one request, in a process of its own. Send each part of the answer into `pipe`."""
    forget_safe_path()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # only the server reacts to Ctrl-C
    # Normally the server kills this process. The timer ends it if the server itself was killed.
    watchdog = threading.Timer(2 * seconds, os._exit, [1])
    watchdog.daemon = True
    watchdog.start()
    pipe.send(_STARTED)
    try:
        with unpack(packed_classes, version("cakesim")).opened():
            for part in request.answer_in_parts(body):
                pipe.send(part)
    except Exception as error:
        pipe.send({"error": f"{type(error).__name__}: {error}", "field": "protocol"})


class Runner:
    """Starts a process for each request, and kills it when time is up or the page stops waiting."""

    def __init__(self) -> None:
        # A `Parcel` pickles the user's own classes, such as protocols, for another process. It
        # requires a scenario too, so it gets a dummy with one agent, which is never run.
        self._packed_classes = Parcel({"agents": [[1]]}, users_classes()).packed
        self._free_places = asyncio.Semaphore(_MOST_PROCESSES)
        self._context = _process_context()

    async def answer(self, body: bytes, is_given_up: Callable[[], Awaitable[bool]]) -> Any:
        """Return the results and the replay for a request, or an `error`.

        `is_given_up` tells whether the page has stopped waiting for this answer.
        """
        async with self._free_places:
            receiving_end, sending_end = self._context.Pipe(duplex=False)
            process = self._context.Process(
                target=_serve,
                args=(self._packed_classes, body, sending_end, request.MOST_SECONDS),
                daemon=True,
            )
            with receiving_end:
                with sending_end, safe_path():
                    process.start()
                try:
                    return await _collect(receiving_end, is_given_up)
                finally:
                    process.kill()


async def _collect(pipe: Connection, is_given_up: Callable[[], Awaitable[bool]]) -> dict[str, Any]:
    """Gather the parts of an answer until it is complete, time is up, or nobody waits for it."""
    answer: dict[str, Any] = {}
    seconds = request.MOST_SECONDS
    deadline = time.monotonic() + _LONGEST_START
    try:
        while "error" not in answer and "replay" not in answer:
            if pipe.poll():
                part = pipe.recv()
                if part == _STARTED:  # Python's start-up does not count against the time limit
                    deadline = time.monotonic() + seconds
                else:
                    answer |= part
            elif time.monotonic() > deadline or await is_given_up():
                answer |= _failure(f"it took more than the playground's {seconds} s")
            else:
                await asyncio.sleep(_POLL_INTERVAL)
    except (EOFError, BrokenPipeError):  # Windows raises the second
        answer |= _failure("its process died")
    return answer


def _process_context() -> Any:
    """Choose how to start processes: fork a server that has imported everything, or else spawn.

    We fork only on Linux. Elsewhere it is unsafe to fork once libraries have started threads.
    """
    folder = _folder_for_a_socket() if sys.platform == "linux" else None
    if folder is None:
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([f"{__package__}.warm", __name__])
    usual_folder = tempfile.tempdir
    tempfile.tempdir = folder  # the fork server makes its socket there
    try:
        first = context.Process(target=int)  # it does nothing, but starts the fork server
        with safe_path():
            first.start()
    finally:
        tempfile.tempdir = usual_folder
    first.join()  # by then everything is loaded
    return context


def _folder_for_a_socket() -> str | None:
    """Find a temporary folder whose name is short enough for the fork server's socket."""
    for folder in (tempfile.gettempdir(), "/tmp", "/var/tmp"):
        if len(os.fsencode(folder)) <= _LONGEST_FOLDER and os.access(folder, os.W_OK):
            return folder
    return None


def _failure(problem: str) -> dict[str, str]:
    return {"error": f"{problem}; try a smaller run, or cakesim run", "field": "protocol"}
