"""`cakesim run` runs one negotiation, and prints its result.

Imports inside functions keep `cakesim --help` quick.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ...protocols.core.errors import InputError, RunError
from ...protocols.core.remarks import remark
from ...scenarios.preparation import Setup, prepare
from ...scenarios.scenario import Scenario
from ..record.manifest import is_sweep_folder
from . import options
from .changes import (
    apply_flags_and_read_tables,
    changes_from_set_flags,
    precision_changes,
    with_protocol_changes,
)
from .options import flag, only_given, split_at_commas
from .output import show
from .plugins import load_plugins
from .table_flags import takes_tables

if TYPE_CHECKING:
    from ..results.result import Result

_PICTURES_AND_PAGES = (".png", ".svg", ".pdf", ".gif", ".html")


@takes_tables
def run(
    source: options.SourceArgument,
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
    out: Annotated[Path | None, flag("Save the run in this folder.", "DIR")] = None,
    overwrite: options.OverwriteFlag = False,
    as_json: options.JsonFlag = False,
    row: Annotated[
        int | None, flag("If SOURCE is a sweep folder, repeat its run number N.", "N")
    ] = None,
    measure: Annotated[
        list[str] | None, flag("Also print these measures, such as revealed.", "A,B")
    ] = None,
    **table_flags: Any,
) -> None:
    """Run one negotiation, and print its pieces, envy and costs.

    \b
    Examples:
      cakesim run telescope --delta 0.05 --out runs/telescope
      cakesim run loads.csv --columns north,south --json
      cakesim run my.toml --protocol pivoting --set network.loss=0.2
    """
    load_plugins(plugins)
    scenario = _load_scenario(source, row)
    parameters = only_given(delta=delta, ratio=ratio, epsilon=epsilon, querying=querying)
    changes = precision_changes(bits, slots, units) | changes_from_set_flags(sets)
    changes = with_protocol_changes(changes, scenario, protocol, parameters)
    scenario = apply_flags_and_read_tables(
        scenario, source, seed=seed, table_flags=table_flags, changes=changes
    )
    if out is not None:
        from ..results.folder import check_free

        check_free(out, overwrite=overwrite)  # before the valuations are built, which may take long
    setup = prepare(scenario, forecasts=True, place=source)

    from ..results.measures import known_measure

    asked = [known_measure(name) for name in split_at_commas(measure)]
    result = _simulate(setup, out, overwrite=overwrite, shows_best=not as_json)
    if as_json:
        _print_json(result, asked)
    else:
        _print_summary(result, asked)
        if out is not None:
            _remark_on_the_folder(out)
    if result.audit.holds is False:
        raise RunError(f"the guarantee of {scenario.protocol.name} does not hold in this run")


def _load_scenario(source: str, row: int | None) -> Scenario:
    """Load the scenario that SOURCE names, or with `--row` one scenario of a saved sweep."""
    if row is not None:
        from ..studies.sweeps.table import Sweep

        return Sweep.load(source).scenario(row)
    if is_sweep_folder(Path(source)):
        raise InputError(f"{source} is a sweep folder; pick one of its runs with --row N")
    return Scenario.load(source)


def _simulate(setup: Setup, out: Path | None, *, overwrite: bool, shows_best: bool) -> "Result":
    """Run the negotiation. If it stops early, tell the user where its messages are saved.

    With `shows_best`, a failed run shows the best division that its protocol had found, if any.
    """
    from ..engine.run import run_prepared
    from ..results.folder import MANIFEST
    from ..results.result import as_run
    from ..results.summary import best_found

    try:
        return run_prepared(setup, out=out, overwrite=overwrite, progress=True)
    except KeyboardInterrupt:
        if out is not None and (out / MANIFEST).exists():
            remark(f"The transcript so far is in {out}.")
        raise
    except RunError as error:
        if error.best and shows_best:
            show(best_found(as_run(error.result)))
        if out is None:
            raise RunError(f"{error} (--out DIR keeps the transcript)") from None
        raise RunError(f"{error} (the transcript so far is in {out})") from None


def _print_json(result: "Result", asked: Sequence[str]) -> None:
    """Print the main results and the measures that were `asked` for, as one line of JSON."""
    from ..results.measures import measure
    from ..results.result import as_run
    from ..results.stored import headline

    results = headline(as_run(result))
    if asked:
        results["measures"] = {name: measure(result, name) for name in asked}
    print(json.dumps(results))
    for text in as_run(result).outcome.remarks:  # the summary would have shown them
        remark(text)


def _print_summary(result: "Result", asked: Sequence[str]) -> None:
    from ..results.result import as_run
    from ..results.summary import as_renderable
    from .summaries import measure_blocks

    show(as_renderable(as_run(result), notes=False), *measure_blocks(result, asked))


def _remark_on_the_folder(out: Path) -> None:
    """Say that the folder is written, and warn of any pictures and pages that show an older run.

    Files with the default names were removed with the older run. The user must remove any others.
    """
    remark(f"Wrote {out}")
    outdated = sorted(path.name for path in out.iterdir() if path.suffix in _PICTURES_AND_PAGES)
    if outdated:
        remark(f"Still of the run that this one replaced: {', '.join(outdated)}.")
