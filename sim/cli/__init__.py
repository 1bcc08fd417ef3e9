"""The `cakesim` command. Each command imports what it needs, so that `--help` is quick."""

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
from . import compare, export, init, inspect, play, plot, report, run, search, sweep, verify
from .list import list_all
from .output import complain, printing_remarks

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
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
    if show_version or context.invoked_subcommand is None:
        print(f"cakesim {version('cakesim')}" if show_version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done; 1 the run failed or a guarantee does not hold; 2 bad input."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show is no error
            stream.reconfigure(errors="backslashreplace")
    # A polite kill ends a run as Ctrl-C does, with its record kept.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        # The notes on a table already carry its warnings.
        with warnings.catch_warnings(action="ignore", category=TableWarning), printing_remarks():
            status = app(arguments, prog_name="cakesim", standalone_mode=False) or 0
        sys.stdout.flush()
    except (InputError, RunError) as error:
        complain(error)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141  # as a shell reports a closed pipe
    except OSError as error:
        complain(
            f"{error.filename or 'a file'}: {error.strerror or error}; check the path and the disk"
        )
        return 1
    except Exception as error:
        if not hasattr(error, "format_message"):  # as the parser's errors have, in any version
            raise
        command = getattr(getattr(error, "ctx", None), "command_path", "cakesim")
        complain(f"{error.format_message().rstrip('.')}; see {command} --help")
        return 2
    finally:
        signal.signal(signal.SIGTERM, before)
    if status == 130:
        complain("interrupted")
    return int(status)
