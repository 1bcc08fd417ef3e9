"""A gauge lets a protocol tell the progress line how far it has come, in words of its choice.

The protocol hands over a function, and the progress line calls that function when it wants news.
So the protocol's loop does no work for the display.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Gauge:
    """A gauge holds the function that describes the progress of one run.

    Attributes:
        read: Gives a few words, such as "40% of the cake is held". At first it gives none.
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
    """Make a new gauge, to which every `show_progress` within the block goes."""
    gauge = Gauge()
    token = _current_gauge.set(gauge)
    try:
        yield gauge
    finally:
        _current_gauge.reset(token)
