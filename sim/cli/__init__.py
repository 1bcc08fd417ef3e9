"""The `cakesim` command, with one module for each of its commands.

A command is a plain function. Typer makes a flag of each parameter, as `options.py` explains, and
shows the docstring as the command's `--help`. In a docstring, a line with `\\b` stops Typer from
rewrapping the next paragraph.

`cakesim --help` imports every command, and it should be quick. So modules that need pandas, Mesa
or Matplotlib are imported inside the functions. Where possible a command reads its input before
these imports, so that it reports bad input at once.
"""

import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib.metadata import version
from typing import Annotated

import typer

from ...protocols.core.errors import InputError, RunError
from ...scenarios.tables.reader import TableWarning
from . import (
    certify,
    compare,
    export,
    init,
    inspect,
    play,
    plot,
    report,
    run,
    search,
    sweep,
    verify,
)
from .list import list_all
from .output import complain, printing_remarks

# The exit statuses other than 0. The last two are the shell's usual ones for SIGINT and SIGPIPE.
_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130
_PIPE_CLOSED = 141

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
# The commands, in the order in which `--help` lists them.
_COMMANDS: dict[str, Callable[..., None]] = {
    "run": run.run,
    "inspect": inspect.inspect,
    "compare": compare.compare,
    "sweep": sweep.sweep,
    "search": search.search,
    "plot": plot.plot,
    "report": report.report,
    "play": play.play,
    "verify": verify.verify,
    "certify": certify.certify,
    "export": export.export,
    "list": list_all,
    "init": init.init,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(_command)


@app.callback(invoke_without_command=True)
def _cakesim(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Simulate fair-division negotiations: private agents, exact cuts, every message recorded.

    \b
    Examples:
      cakesim run telescope --out runs/telescope
      cakesim plot runs/telescope
      cakesim run loads.csv --columns north,south --delta 0.05
      cakesim compare telescope
      cakesim sweep queries --out runs/queries
    """
    if show_version:
        print(f"cakesim {version('cakesim')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, by default with the process's arguments, and return its exit status.

    The status is 0 on success, and 2 for bad input. It is 1 if a run, a check or a file operation
    failed, or a guarantee does not hold. It is 130 after Ctrl-C, and 141 if the output goes to a
    pipe that its reader has closed.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # escape characters that the terminal cannot show
            stream.reconfigure(errors="backslashreplace")
    # Treat SIGTERM (a plain `kill`) like Ctrl-C, so that a run still saves what it has so far.
    old_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = _run_and_report_errors(arguments)
    finally:
        signal.signal(signal.SIGTERM, old_handler)
    if status == _INTERRUPTED:
        complain("interrupted")
    return status


def _run_and_report_errors(arguments: Sequence[str] | None) -> int:
    """Run a command, and turn each error that a user can cause into one line and a status."""
    try:
        # A warning about a data file is also among the scenario's notes, which are printed.
        with warnings.catch_warnings(action="ignore", category=TableWarning), printing_remarks():
            status = app(arguments, prog_name="cakesim", standalone_mode=False)
        sys.stdout.flush()  # so that a closed pipe is noticed here
    except InputError as error:
        complain(error)
        return _BAD_INPUT
    except RunError as error:
        complain(error)
        return _FAILED
    except BrokenPipeError:
        # Python flushes the output once more as it exits, and that must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except OSError as error:
        file = error.filename or "a file"
        reason = error.strerror or error
        complain(f"{file}: {reason}; check the path and the disk")
        return _FAILED
    except Exception as error:
        # The class of the parser's errors depends on Typer's version, but all have this method.
        if not hasattr(error, "format_message"):
            raise
        context = getattr(error, "ctx", None)
        command = getattr(context, "command_path", "cakesim")
        complain(f"{error.format_message().rstrip('.')}; see {command} --help")
        return _BAD_INPUT
    # Typer returns None if the command returned, and a status after `typer.Exit` or Ctrl-C.
    if status is None:
        return 0
    return int(status)
