"""`cakesim play` serves the playground, and opens it in the browser.

The *playground* is a local web page on which the user draws valuations and runs a protocol.
Imports inside functions keep `cakesim --help` quick.
"""

import webbrowser
from contextlib import suppress
from importlib.util import find_spec
from threading import Thread
from typing import Annotated, Any

from ...protocols.core.errors import InputError
from ...scenarios.scenario import Scenario
from . import options
from .changes import apply_flags_and_read_tables, changes_from_set_flags
from .options import flag, switch
from .plugins import load_plugins
from .table_flags import takes_tables

_SERVER_PACKAGES = ("starlette", "uvicorn")  # optional: `pip install ".[play]"` installs them


@takes_tables
def play(
    source: options.SourceArgument = "telescope",
    port: Annotated[int, flag("The port to listen on. By default it is any free one.", "N")] = 0,
    no_browser: Annotated[
        bool, switch("Print the address, and do not open it.", "--no-browser")
    ] = False,
    seed: options.SeedFlag = None,
    sets: options.SetFlag = None,
    plugins: options.PluginFlag = None,
    **table_flags: Any,
) -> None:
    """Draw valuations in the browser, and watch the cake divide. Ctrl-C stops it.

    \b
    Examples:
      cakesim play
      cakesim play loads.csv --columns north,south
      cakesim play coast --plugin mine.py
    """
    if any(find_spec(package) is None for package in _SERVER_PACKAGES):
        raise InputError(
            'the playground needs the extra "play"; in the clone, use make play, or '
            'pip install ".[play]"'
        )
    load_plugins(plugins)
    scenario = apply_flags_and_read_tables(
        Scenario.load(source),
        source,
        seed=seed,
        table_flags=table_flags,
        changes=changes_from_set_flags(sets),
    )

    from ..views.playground.server import serve

    def announce(address: str) -> None:
        """Print the server's address once it is known, and open it."""
        print(f"The playground is at {address} until Ctrl-C.", flush=True)
        if not no_browser:
            # A browser that runs in the terminal would block, and keep the server from starting.
            Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with suppress(KeyboardInterrupt):  # Ctrl-C is the normal way to end this command
        serve(scenario, port, announce)
