"""`cakesim play`: a playground in the browser."""

import webbrowser
from contextlib import suppress
from importlib.util import find_spec
from threading import Thread
from typing import Annotated, Any

from ...protocols.core.errors import InputError
from ...scenarios.scenario import Scenario
from . import options as o
from .plugins import load_plugins
from .table_flags import prepared, takes_tables


@takes_tables
def play(
    source: o.Source = "telescope",
    port: Annotated[int, o.flag("By default any that is free.", "N")] = 0,
    no_browser: Annotated[bool, o.switch("Only print the address.", "--no-browser")] = False,
    seed: o.Seed = None,
    sets: o.Sets = None,
    plugins: o.Plugins = None,
    **table_flags: Any,
) -> None:
    """Draw valuations in the browser, and watch the cake divide. Ctrl-C stops it.

    \b
    Examples:
      cakesim play
      cakesim play loads.csv --columns north,south
      cakesim play coast --plugin mine.py
    """
    flags = dict(locals())
    if not all(map(find_spec, ("starlette", "uvicorn"))):
        raise InputError(
            'the playground needs the extra "play"; in the clone, use make play, or '
            'pip install ".[play]"'
        )
    load_plugins(plugins)
    scenario = prepared(Scenario.load(source), flags, o.settings(sets))

    from ..views.playground.server import serve

    def announce(address: str) -> None:
        print(f"The playground is at {address} until Ctrl-C.", flush=True)
        if not no_browser:  # A browser in the terminal would keep the server from starting.
            Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with suppress(KeyboardInterrupt):
        serve(scenario, port, announce)
