"""`cakesim search`: the valuations that are hardest for a protocol, or the lie that pays most."""

import json
from pathlib import Path
from typing import Annotated, Any

from ...protocols.core.remarks import remark
from ...scenarios.scenario import Scenario
from . import options as o
from .output import show
from .plugins import load_plugins
from .table_flags import configured, takes_tables


@takes_tables
def search(
    source: o.Source,
    maximise: Annotated[
        o.Text,
        o.flag("Raise this, such as envy or queries.", "MEASURE", "--maximise", "--maximize"),
    ] = None,
    minimise: Annotated[
        o.Text, o.flag("Lower this, such as ratio.", "MEASURE", "--minimise", "--minimize")
    ] = None,
    lie: Annotated[o.Text, o.flag("Raise this agent's true value by a lie.", "NAME")] = None,
    cells: Annotated[int, o.flag("Equal cells in each valuation; by default 12.", "N")] = 12,
    runs: Annotated[int, o.flag("Candidates to try; by default 1,000.", "N")] = 1000,
    out: Annotated[Path | None, o.flag("Write the best as a scenario file.", "FILE")] = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    protocol: o.Protocol = None,
    delta: o.Delta = None,
    ratio: o.Ratio = None,
    epsilon: o.Epsilon = None,
    querying: o.Querying = None,
    bits: o.Bits = None,
    slots: o.Slots = None,
    units: o.Units = None,
    seed: o.Seed = None,
    sets: o.Sets = None,
    plugins: o.Plugins = None,
    **table_flags: Any,
) -> None:
    """Look for hard valuations, or for a lie that pays.

    SOURCE gives the protocol, its settings and the agents. Ctrl-C keeps the best so far.

    \b
    Examples:
      cakesim search bluff --lie Choir --runs 500 --out lie.toml
      cakesim search coast --maximise envy --cells 8 --runs 2000 --out hard.toml
      cakesim search coast --plugin mine.py --protocol mine --minimise ratio
    """
    flags = dict(locals())
    load_plugins(plugins)
    scenario = configured(Scenario.load(source), flags)

    from ..studies.search import driver
    from ..studies.search.found import remarks_of

    keys = ("maximise", "minimise", "lie", "cells", "runs", "out", "overwrite", "workers")
    found = driver.search(
        scenario, **{key: flags[key] for key in keys}, scheduler=scheduler, progress=True
    )
    if as_json:
        print(json.dumps({key: getattr(found, key) for key in ("start", "best", "bound", "runs")}))
        for text in remarks_of(found):
            remark(text)
    else:
        show(str(found))
    if out:
        remark(f"Wrote {out}")
    if not found.finished:
        raise KeyboardInterrupt
