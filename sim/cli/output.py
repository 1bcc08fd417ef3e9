"""What the commands print."""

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


def fitted(line: str, stream: TextIO, indent: int = 2) -> str:
    """Broken between words to a terminal's width. Files and pipes get whole lines."""
    if not stream.isatty():
        return line
    width, hang = max(shutil.get_terminal_size().columns, 40), " " * indent
    return fill(line, width, subsequent_indent=hang, break_long_words=False, break_on_hyphens=False)


def _print_aside(text: str) -> None:
    """Print a line on standard error, so that standard output holds the result alone."""
    print(fitted(tidy(text), sys.stderr), file=sys.stderr)


class _RemarkPrinter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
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
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False)
    if console.is_terminal:
        console.print(*blocks, sep="\n")
        return
    console.width = 120  # a file or a pipe has no width of its own
    with console.capture() as captured:
        console.print(*blocks, sep="\n")
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
