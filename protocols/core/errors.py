"""The two ways in which cakesim fails: the input was wrong, or the run could not end well."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """The input cannot be used. The message names the place and the remedy."""


class RunError(RuntimeError):
    """A run ended without an allocation.

    `best` is the best division that the protocol had found, if it keeps one. A protocol knows
    its `agents` by index only, so `{agents}` in its message is replaced by their names. `result`
    is the unfinished result with the transcript so far, if the run was simulated.
    """

    def __init__(
        self, message: str, best: Sequence[Any] | None = None, *, agents: Iterable[int] = ()
    ) -> None:
        super().__init__(message)
        self.best, self.agents = best, tuple(agents)
        self.result: Any = None


class BudgetError(RunError):
    """A protocol has used up a budget, such as `max_queries`.

    The referee throws it into the protocol at its `yield`. The protocol may then raise a new one
    that has the `best` division so far, and some words `about_best` for the end of the message.
    `reason` is the message without those words.
    """

    def __init__(
        self, reason: str, best: Sequence[Any] | None = None, about_best: str = ""
    ) -> None:
        super().__init__(f"{reason}; {about_best}" if about_best else reason, best)
        self.reason = reason


class AnswerError(RunError):
    """An agent's answers fit no valuation. The mediator adds which messages show it."""

    def __init__(self, agent: int, problem: str, position: int | None = None) -> None:
        super().__init__(f"agent {{agents}} {problem}", agents=[agent])
        self.position = position  # in the batch, when a single answer is at fault


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put a place in front of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest choice, or else the list of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if near := get_close_matches(word[:100].casefold(), by_folded, n=1):
        return f"did you mean {by_folded[near[0]]!r}?"
    listed = list(by_folded.values())
    return "choose from " + ", ".join(listed[:20]) + (", ..." if len(listed) > 20 else "")


def listed(words: Sequence[str], most: int = 4) -> str:
    """Such as "a, b and c", or past `most` words "a, b, c and 7 others"."""
    *others, last = words
    if len(words) > most:
        others, last = others[: most - 1], f"{len(words) - most + 1:,} others"
    return f"{', '.join(others)} and {last}" if others else last


def quote(value: object, most: int = 60) -> str:
    """A user's value, short and safe to print."""
    try:
        text = repr(value)[:1000]
    except RecursionError:
        return "a deeply nested value"
    if not isinstance(value, str):
        text = re.sub(r"mpq\((-?\d+),(\d+)\)", lambda m: f"{m[1]}/{m[2]}".removesuffix("/1"), text)
    return text if len(text) <= most else text[: most - 3] + "..."
