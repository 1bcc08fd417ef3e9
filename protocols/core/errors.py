"""The errors of cakesim, and the helpers that write their messages.

cakesim fails in two ways. With an `InputError` the input was wrong, and with a `RunError` a run
could not end well.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

# A user's text may be of any length, so these limits keep the work on it small.
_MOST_LETTERS_COMPARED = 100
_MOST_LETTERS_READ = 1000

_MOST_CHOICES_SHOWN = 20
_MPQ_REPR = re.compile(r"mpq\((-?\d+),(\d+)\)")  # such as mpq(1,3)


class InputError(ValueError):
    """The input cannot be used. This is a kind of `ValueError`.

    The message names the place of the mistake, and says how to fix it. A protocol raises this
    error from its `check` method if it does not apply to a run.
    """


class RunError(RuntimeError):
    """A run ended without an allocation, or a run failed its verification.

    A protocol raises this error to give up.

    Args:
        message: What went wrong. A protocol knows its agents only by index, so it writes
            `{agents}` in the message, and their names are put there.
        best: The best division that the protocol had found, as one piece or `None` for each agent.
        agents: The indices of the agents whose names replace `{agents}`.

    Attributes:
        best: The best division so far, or `None` if the protocol keeps none.
        agents: The indices of the agents whom the message is about.
        result: The unfinished result, with the messages so far, if the run was simulated.
            Otherwise it is `None`.
    """

    def __init__(
        self, message: str, best: Sequence[Any] | None = None, *, agents: Iterable[int] = ()
    ) -> None:
        super().__init__(message)
        self.best = best
        self.agents = tuple(agents)
        self.result: Any = None


class BudgetError(RunError):
    """A protocol has used up a budget, such as `max_queries`.

    The referee, which runs the protocol, throws this error into it at its `yield`. The protocol may
    then raise a new `BudgetError` with the `best` division so far. The text `about_best` describes
    that division, and is added to the end of the message.

    Attributes:
        reason: The message without the words about the best division.
    """

    def __init__(
        self, reason: str, best: Sequence[Any] | None = None, about_best: str = ""
    ) -> None:
        message = reason
        if about_best:
            message += f"; {about_best}"
        super().__init__(message, best)
        self.reason = reason


class AnswerError(RunError):
    """An agent's answers fit no valuation.

    The mediator, who asked the queries, adds where in the run's transcript the fault can be seen.

    Attributes:
        position: The index of the faulty answer in its batch (one round's queries), or `None` if no
            single answer can be pointed out.
    """

    def __init__(self, agent: int, problem: str, position: int | None = None) -> None:
        super().__init__(f"agent {{agents}} {problem}", agents=[agent])
        self.position = position


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put a place, such as a file or a key, in front of any `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """Write the advice for an unknown word: name the nearest choice, or else list the choices.

    >>> suggest("Two-Fase", ["two-phase", "even-paz"])
    "did you mean 'two-phase'?"
    >>> suggest("knife", ["two-phase", "even-paz"])
    'choose from two-phase, even-paz'
    """
    by_lower_case = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word[:_MOST_LETTERS_COMPARED].casefold(), by_lower_case, n=1)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    shown = list(by_lower_case.values())
    if len(shown) > _MOST_CHOICES_SHOWN:
        shown = [*shown[:_MOST_CHOICES_SHOWN], "..."]
    return "choose from " + ", ".join(shown)


def listed(words: Sequence[str], most: int = 4) -> str:
    """Join one or more words as a sentence would, and shorten a list of more than `most`.

    >>> listed(["a", "b", "c"])
    'a, b and c'
    >>> listed(["a", "b", "c", "d", "e"])
    'a, b, c and 2 others'
    """
    *first_words, last = words
    if len(words) > most:
        first_words = first_words[: most - 1]
        last = f"{len(words) - most + 1:,} others"
    if not first_words:
        return last
    return f"{', '.join(first_words)} and {last}"


def quote(value: object, most: int = 60) -> str:
    """Write a user's value for a message, safely and in at most `most` characters."""
    try:
        text = repr(value)[:_MOST_LETTERS_READ]
    except RecursionError:
        return "a deeply nested value"
    if not isinstance(value, str):
        text = _MPQ_REPR.sub(_as_fraction, text)
    if len(text) > most:
        return text[: most - len("...")] + "..."
    return text


def _as_fraction(match: re.Match[str]) -> str:
    """Turn `mpq(1,3)` into `1/3`, and `mpq(2,1)` into `2`."""
    numerator, denominator = match.groups()
    return f"{numerator}/{denominator}".removesuffix("/1")
