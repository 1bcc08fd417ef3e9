"""What the commands print."""

import sys
from typing import TYPE_CHECKING

from ...scenarios.text import tidy

if TYPE_CHECKING:
    from rich.console import RenderableType


def remark(text: object) -> None:
    """A line on standard error, so that standard output holds the result alone."""
    print(tidy(str(text)), file=sys.stderr)


def complain(problem: object) -> None:
    remark(f"cakesim: {problem}")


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
