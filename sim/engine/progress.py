"""Progress on standard error: live in a terminal or a notebook, and else a line now and then."""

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

_FIRST_LINE, _LONGEST_SILENCE = 15.0, 120.0  # seconds
_NOTEBOOK_REFRESH = 0.5


class _Status(ProgressColumn):
    def __init__(self, status: Callable[[], str]) -> None:
        super().__init__()
        self._status = status

    def render(self, task: Task) -> Text:
        return Text(self._status())


@contextmanager
def _repeating(report: Callable[[float], None], first: float, longest: float) -> Iterator[None]:
    """Call `report` with the seconds so far: after `first`, and then at ever longer intervals."""

    def repeat() -> None:
        wait, waited = first, 0.0
        while not done.wait(wait):
            waited += wait
            report(waited)
            wait = min(waited, longest)

    # A notebook keeps in the context which cell an output belongs to.
    done, thread = Event(), Thread(target=copy_context().run, args=(repeat,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _in_a_log(status: Callable[[], str]) -> AbstractContextManager[None]:
    def report(seconds: float) -> None:
        print(f"After {seconds:,.0f} s: {tidy(status())}", file=sys.stderr, flush=True)

    return _repeating(report, _FIRST_LINE, _LONGEST_SILENCE)


@contextmanager
def _in_a_notebook(status: Callable[[], str]) -> Iterator[None]:
    """One line of plain text that changes in place, which needs no widgets."""
    display = import_module("IPython.display").display  # only a notebook has it
    started = monotonic()
    line = display({"text/plain": "Starting"}, raw=True, display_id=True)

    def show(beginning: str) -> None:
        text = f"{beginning} {monotonic() - started:,.1f} s: {tidy(status())}"
        line.update({"text/plain": text}, raw=True)

    ending = "Stopped after"
    try:
        with _repeating(lambda _: show("After"), _NOTEBOOK_REFRESH, _NOTEBOOK_REFRESH):
            yield
        ending = "Done in"
    finally:
        show(ending)


def _shown(progress: Progress, status: Callable[[], str]) -> AbstractContextManager[object]:
    if progress.console.is_jupyter:
        return _in_a_notebook(status)
    if progress.console.is_terminal:
        return progress
    return _in_a_log(status)


def _progress(*columns: ProgressColumn) -> Progress:
    console = Console(stderr=True)
    return Progress(
        *columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False
    )


def watching(status: Callable[[], str]) -> AbstractContextManager[object]:
    """A line that asks for its status now and then, and so costs the work nothing."""
    progress = _progress(SpinnerColumn(), _Status(status), TimeElapsedColumn())
    progress.add_task("", total=None)
    return _shown(progress, status)


@contextmanager
def counting(done: int, total: int, *, shown: bool) -> Iterator[Callable[[int], None]]:
    """A bar, and the function that advances it."""
    if shown and done:
        remark(f"Resuming after {done:,} of {total:,} runs.")
    bar = _progress(BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    task = bar.add_task("", total=total, completed=done)

    def status() -> str:
        return f"{bar.tasks[0].completed:,.0f} of {total:,} runs"

    with _shown(bar, status) if shown else nullcontext():
        yield lambda count: bar.advance(task, count)
