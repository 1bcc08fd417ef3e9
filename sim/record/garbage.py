"""Saves the time that Python would spend looking for garbage among many small objects."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_COLLECT_EVERY = 200_000  # allocations


@contextmanager
def fewer_collections() -> Iterator[None]:
    """Make Python look for garbage less often during a `with` block.

    Messages and answers form no reference cycles, yet with Python's default setting about a third
    of a run's time goes into looking for cycles. The setting is global, so it is restored after.
    """
    thresholds = gc.get_threshold()
    allocations = thresholds[0]
    if not 0 < allocations < _COLLECT_EVERY:  # already off or raised, by the user or another run
        yield
        return
    gc.set_threshold(_COLLECT_EVERY)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
