"""Remarks: the messages to the user that are neither results nor errors.

A *remark* is a sentence that stops nothing, such as "Resuming after 40 of 100 runs." All code
makes one by calling `remark`, and does not decide where it is shown:

- By default it goes to the logger `cakesim`, and so to standard error.
- The commands add a handler to that logger, which fits each remark to the terminal.
- A sweep or a search makes many runs. It holds back their remarks, and shows each text only once.

Remarks that describe a result are also saved with it. Remarks on how a data file was read are the
scenario's `notes`, and remarks on how a run went are in its `Outcome`. The summary shows both.
"""

import inspect
import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

LOGGER = logging.getLogger("cakesim")

_held_remarks: ContextVar[list[str] | None] = ContextVar("held_remarks", default=None)


def remark(text: str, *, category: type[Warning] | None = None) -> None:
    """Tell the user something that stops nothing.

    With a `category` the remark is issued as a Python warning. That is for a doubt about the
    input, which a careful program may want to turn into an error.
    """
    held = _held_remarks.get()
    if category is not None:
        warnings.warn(text, category, stacklevel=_levels_to_the_users_code())
    elif held is not None:
        held.append(text)
    else:
        LOGGER.warning(text)


def _levels_to_the_users_code() -> int:
    """Count the calls that lie within cakesim, so that a warning points at the user's line."""
    levels = 0
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("cakesim."):
        levels += 1
        frame = frame.f_back
    return levels


@contextmanager
def holding_remarks() -> Iterator[list[str]]:
    """Collect a block's remarks in a list, and do not show them. Warnings are still issued."""
    held: list[str] = []
    token = _held_remarks.set(held)
    try:
        yield held
    finally:
        _held_remarks.reset(token)


class RemarksOfManyRuns:
    """Shows the remarks that many runs held back, without repeating any."""

    def __init__(self, most: int | None = None) -> None:
        self._most = most
        self._said: set[str] = set()

    def pass_on(self, texts: Iterable[str]) -> None:
        """Show each of one run's remarks that is new, until `most` have been shown in all."""
        for text in texts:
            has_room = self._most is None or len(self._said) < self._most
            if has_room and text not in self._said:
                self._said.add(text)
                remark(text)
