"""Prints for the commands: results on standard output, and remarks and errors on standard error.

A *remark* is a sentence for the user that is neither a result nor an error, such as "Wrote a.csv".
Rich is imported inside `show`, to keep `cakesim --help` quick.
"""

import logging
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from textwrap import fill
from typing import TYPE_CHECKING, TextIO

from ...protocols.core.remarks import LOGGER
from ...scenarios.text import tidy

if TYPE_CHECKING:
    from rich.console import RenderableType

_LEAST_WIDTH = 40  # characters; a narrower terminal is left to break the lines itself
_WIDTH_OF_A_FILE = 120  # characters; a file or a pipe has no width of its own


def wrapped_to_terminal(line: str, stream: TextIO, indent: int = 2) -> str:
    """Break a line between words to fit the terminal, and indent the lines after the first.

    If `stream` is a file or a pipe, the line stays whole.
    """
    if not stream.isatty():
        return line
    width = max(shutil.get_terminal_size().columns, _LEAST_WIDTH)
    return fill(
        line, width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )


def _print_aside(text: str) -> None:
    """Print a line on standard error, so that standard output holds the result alone."""
    print(wrapped_to_terminal(tidy(text), sys.stderr), file=sys.stderr)


class _RemarkPrinter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        """Print one remark."""
        _print_aside(record.getMessage())


@contextmanager
def printing_remarks() -> Iterator[None]:
    """Print the remarks that are made in this block, fitted to the terminal."""
    handler = _RemarkPrinter()
    LOGGER.addHandler(handler)
    try:
        yield
    finally:
        LOGGER.removeHandler(handler)


def complain(problem: object) -> None:
    """Print the error that ends a command."""
    _print_aside(f"cakesim: {problem}")


def show(*blocks: "RenderableType") -> None:
    """Print texts and Rich tables on standard output, one below the other.

    No text is treated as Rich markup, since a user's names may contain brackets.
    """
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False)
    if console.is_terminal:
        console.print(*blocks, sep="\n")
        return
    console.width = _WIDTH_OF_A_FILE
    with console.capture() as captured:
        console.print(*blocks, sep="\n")
    # Rich pads the lines of a table with spaces, which a file should not have.
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
