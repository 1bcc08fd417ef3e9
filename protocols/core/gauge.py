"""How far a protocol has come, in its own words. It is read from outside, and costs it nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Gauge:
    read: Callable[[], str] = staticmethod(str)


_watched: ContextVar[Gauge | None] = ContextVar("gauge", default=None)


def show_progress(read: Callable[[], str]) -> None:
    """From now on. `read` is called from another thread, if anybody watches."""
    if gauge := _watched.get():
        gauge.read = read


@contextmanager
def gauging() -> Iterator[Gauge]:
    token = _watched.set(gauge := Gauge())
    try:
        yield gauge
    finally:
        _watched.reset(token)
