"""Shows progress during long work.

A terminal gets a live line on standard error, and a notebook gets a line that changes in place.
Anywhere else, such as in a log file, a new line is printed now and then.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import copy_context
from importlib import import_module
from threading import Event, Thread
from time import monotonic

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    SpinnerColumn,
    Task,
    TimeElapsedColumn,
    TimeRemainingColumn,
)
from rich.text import Text

from ...protocols.core.remarks import remark
from ...scenarios.text import tidy

_FIRST_LINE = 15.0  # seconds before a log gets its first line, so short work prints none
_LONGEST_SILENCE = 120.0  # seconds between two lines of a log
_NOTEBOOK_REFRESH = 0.5  # seconds

Status = Callable[[], str]  # tells how far the work has come; it is called from another thread


def watching(status: Status) -> AbstractContextManager[object]:
    """Show a line of status for as long as a `with` block runs.

    The display asks for the status now and then, so the work need not stop to report.
    """
    progress = _terminal_display(SpinnerColumn(), _StatusColumn(status), TimeElapsedColumn())
    progress.add_task("", total=None)
    return _choose_display(progress, status)


@contextmanager
def counting(done: int, total: int, *, shown: bool) -> Iterator[Callable[[int], None]]:
    """Show a bar of finished runs in a `with` block, and return the function that advances it.

    `done` is the number of runs that were finished before. If not `shown`, nothing appears.
    """
    if shown and done > 0:
        remark(f"Resuming after {done:,} of {total:,} runs.")
    bar = _terminal_display(
        BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn()
    )
    task = bar.add_task("", total=total, completed=done)

    def status() -> str:
        return f"{bar.tasks[0].completed:,.0f} of {total:,} runs"

    display = _choose_display(bar, status) if shown else nullcontext()
    with display:
        yield lambda count: bar.advance(task, count)


class _StatusColumn(ProgressColumn):
    """A column of Rich's display, which shows the status as plain text."""

    def __init__(self, status: Status) -> None:
        super().__init__()
        self._status = status

    def render(self, task: Task) -> Text:
        """Ask for the status. Rich calls this each time that it redraws the line."""
        return Text(self._status())


def _terminal_display(*columns: ProgressColumn) -> Progress:
    """Make a live line on standard error, which disappears when the work is done."""
    console = Console(stderr=True)
    return Progress(
        *columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False
    )


def _choose_display(in_a_terminal: Progress, status: Status) -> AbstractContextManager[object]:
    """Choose the display that fits where the output goes: a notebook, a terminal or a log."""
    if in_a_terminal.console.is_jupyter:
        return _in_a_notebook(status)
    if in_a_terminal.console.is_terminal:
        return in_a_terminal
    return _in_a_log(status)


def _in_a_log(status: Status) -> AbstractContextManager[None]:
    """Print the status on a new line now and then."""

    def report(seconds: float) -> None:
        print(f"After {seconds:,.0f} s: {tidy(status())}", file=sys.stderr, flush=True)

    return _repeating(report, _FIRST_LINE, _LONGEST_SILENCE)


@contextmanager
def _in_a_notebook(status: Status) -> Iterator[None]:
    """Show one line of plain text that changes in place, which needs no widgets."""
    display = import_module("IPython.display").display  # only a notebook has it
    started = monotonic()
    line = display({"text/plain": "Starting"}, raw=True, display_id=True)

    def show(opening_words: str) -> None:
        text = f"{opening_words} {monotonic() - started:,.1f} s: {tidy(status())}"
        line.update({"text/plain": text}, raw=True)

    last_opening = "Stopped after"
    try:
        with _repeating(lambda _: show("After"), _NOTEBOOK_REFRESH, _NOTEBOOK_REFRESH):
            yield
        last_opening = "Done in"
    finally:
        show(last_opening)


@contextmanager
def _repeating(
    report: Callable[[float], None], first_wait: float, longest_wait: float
) -> Iterator[None]:
    """Call `report` from a thread, with the seconds so far, for as long as a `with` block runs.

    Each wait after the first is as long as all before it together, up to `longest_wait`.
    """
    done = Event()

    def repeat() -> None:
        wait = first_wait
        waited = 0.0
        while not done.wait(wait):
            waited += wait
            report(waited)
            wait = min(waited, longest_wait)

    # The thread needs our context variables, which tell a notebook the cell for the output.
    thread = Thread(target=copy_context().run, args=(repeat,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
