"""`cakesim search` looks for the hardest valuations for a protocol, or the lie that pays most.

Imports inside functions keep `cakesim --help` quick.
"""

import json
from pathlib import Path
from typing import Annotated, Any

from ...protocols.core.errors import RunError
from ...protocols.core.remarks import remark
from ...scenarios.scenario import Scenario
from . import options
from .changes import (
    apply_flags_and_read_tables,
    changes_from_set_flags,
    precision_changes,
    with_protocol_changes,
)
from .options import flag, only_given
from .output import show
from .plugins import load_plugins
from .table_flags import takes_tables


@takes_tables
def search(
    source: options.SourceArgument,
    maximise: Annotated[
        str | None,
        flag("The measure to raise, such as envy.", "MEASURE", "--maximise", "--maximize"),
    ] = None,
    minimise: Annotated[
        str | None,
        flag("The measure to lower, such as ratio.", "MEASURE", "--minimise", "--minimize"),
    ] = None,
    lie: Annotated[str | None, flag("Look for the lie that pays this agent most.", "NAME")] = None,
    cells: Annotated[
        int, flag("The number of equal cells in each valuation, by default 12.", "N")
    ] = 12,
    runs: Annotated[int, flag("The number of candidates to try, by default 1,000.", "N")] = 1000,
    out: Annotated[
        Path | None, flag("Write the best candidate as a scenario file.", "FILE")
    ] = None,
    overwrite: options.OverwriteFlag = False,
    as_json: options.JsonFlag = False,
    workers: options.WorkersFlag = None,
    scheduler: options.SchedulerFlag = None,
    protocol: options.ProtocolFlag = None,
    delta: options.DeltaFlag = None,
    ratio: options.RatioFlag = None,
    epsilon: options.EpsilonFlag = None,
    querying: options.QueryingFlag = None,
    bits: options.BitsFlag = None,
    slots: options.SlotsFlag = None,
    units: options.UnitsFlag = None,
    seed: options.SeedFlag = None,
    sets: options.SetFlag = None,
    plugins: options.PluginFlag = None,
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
    load_plugins(plugins)
    scenario = Scenario.load(source)
    parameters = only_given(delta=delta, ratio=ratio, epsilon=epsilon, querying=querying)
    changes = precision_changes(bits, slots, units) | changes_from_set_flags(sets)
    changes = with_protocol_changes(changes, scenario, protocol, parameters)
    scenario = apply_flags_and_read_tables(
        scenario, source, seed=seed, table_flags=table_flags, changes=changes
    )

    from ..studies.search import driver
    from ..studies.search.found import disproves_the_guarantee, remarks_of

    outcome = driver.search(
        scenario,
        maximise=maximise,
        minimise=minimise,
        lie=lie,
        cells=cells,
        runs=runs,
        out=out,
        overwrite=overwrite,
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    if as_json:
        numbers = {name: getattr(outcome, name) for name in ("start", "best", "bound", "runs")}
        print(json.dumps(numbers))
        for text in remarks_of(outcome):
            remark(text)
    else:
        show(str(outcome))
    if out is not None:
        remark(f"Wrote {out}")
    if not outcome.finished:
        # The search caught a Ctrl-C to keep its best so far. The exit status must still show it.
        raise KeyboardInterrupt
    if disproves_the_guarantee(outcome):
        raise RunError("the answers of the best candidate do not prove the protocol's guarantee")
