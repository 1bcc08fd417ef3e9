"""`cakesim run`: one negotiation."""

import json
from pathlib import Path
from typing import Annotated, Any

from ...protocols.core.errors import InputError, RunError
from ...protocols.core.remarks import remark
from ...scenarios.preparation import prepare
from ...scenarios.scenario import Scenario
from ..record.manifest import is_sweep_folder
from . import options as o
from .output import show
from .plugins import load_plugins
from .table_flags import configured, takes_tables

_VIEWS = (".png", ".svg", ".pdf", ".gif", ".html")


@takes_tables
def run(
    source: o.Source,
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
    out: Annotated[Path | None, o.flag("Write a run folder.", "DIR")] = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    row: Annotated[int | None, o.flag("With a sweep folder as SOURCE: its run N.", "N")] = None,
    measure: Annotated[o.Texts, o.flag("Also print these, such as revealed.", "A,B")] = None,
    **table_flags: Any,
) -> None:
    """Run one negotiation, and print its pieces, envy and costs.

    \b
    Examples:
      cakesim run telescope --delta 0.05 --out runs/telescope
      cakesim run loads.csv --columns north,south --json
      cakesim run my.toml --protocol pivoting --set network.loss=0.2
    """
    flags = dict(locals())
    load_plugins(plugins)
    if row is None:
        if is_sweep_folder(Path(source)):
            raise InputError(f"{source} is a sweep folder; pick one of its runs with --row N")
        scenario = Scenario.load(source)
    else:
        from ..studies.sweeps.table import Sweep

        scenario = Sweep.load(source).scenario(row)
    scenario = configured(scenario, flags)
    if out is not None:
        from ..results.folder import check_free

        check_free(out, overwrite=overwrite)
    setup = prepare(scenario, forecasts=True, place=source)

    from ..engine.run import run_prepared
    from ..results import measures, summary
    from ..results.folder import MANIFEST
    from ..results.result import as_run
    from ..results.stored import headline
    from .summaries import measure_blocks

    asked = [measures.known_measure(name) for name in o.listed(measure or [])]
    try:
        result = run_prepared(setup, out=out, overwrite=overwrite, progress=True)
    except KeyboardInterrupt:
        if out and (out / MANIFEST).exists():
            remark(f"The transcript so far is in {out}.")
        raise
    except RunError as error:
        kept = f"the transcript so far is in {out}" if out else "--out DIR keeps the transcript"
        if error.best and not as_json:
            show(summary.best_found(as_run(error.result)))
        raise RunError(f"{error} ({kept})") from None
    if as_json:
        figures = {name: measures.measure(result, name) for name in asked}
        print(json.dumps(headline(as_run(result)) | ({"measures": figures} if asked else {})))
        for text in as_run(result).outcome.remarks:
            remark(text)
    else:
        show(summary.as_renderable(as_run(result), notes=False), *measure_blocks(result, asked))
        if out:
            remark(f"Wrote {out}")
            if old := sorted(p.name for p in out.iterdir() if p.suffix in _VIEWS):
                remark(f"Still of the run that this one replaced: {', '.join(old)}.")
    if result.audit.holds is False:
        raise RunError(f"the guarantee of {scenario.protocol.name} does not hold in this run")
