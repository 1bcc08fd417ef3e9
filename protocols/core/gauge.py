"""Lets a protocol describe its progress, for the line that a terminal shows during a run.

The protocol passes a function to `show_progress`, and the display calls it to get the latest text.
So the protocol's loop does no work for the display.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Gauge:
    """Holds the function that describes the progress of one run.

    Attributes:
        read: Returns a few words, such as "40% of the cake is held". The default returns "".
    """

    def __init__(self) -> None:
        self.read: Callable[[], str] = lambda: ""


_current_gauge: ContextVar[Gauge | None] = ContextVar("gauge", default=None)


def show_progress(read: Callable[[], str]) -> None:
    """Make `read` the function that describes the progress of this run from now on.

    If anybody watches the run, `read` is called from another thread.
    """
    gauge = _current_gauge.get()
    if gauge is not None:
        gauge.read = read


@contextmanager
def gauging() -> Iterator[Gauge]:
    """Make a new gauge, in which every `show_progress` within the block stores its function."""
    gauge = Gauge()
    token = _current_gauge.set(gauge)
    try:
        yield gauge
    finally:
        _current_gauge.reset(token)
