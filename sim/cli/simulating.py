"""The commands that simulate: run, compare and sweep."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from ...protocols.errors import InputError, RunError, at
from ...protocols.named import known, lookup
from ...scenarios import Scenario, Study
from ...scenarios.text import claim
from . import options as o
from .output import remark, show


@o.takes_tables
def run(
    source: o.Source,
    protocol: Annotated[o.Text, o.flag("One of those in `cakesim list`.", "NAME")] = None,
    delta: o.Delta = None,
    ratio: Annotated[o.Text, o.flag("The envy ratio to promise, in place of δ.", "X")] = None,
    epsilon: o.Epsilon = None,
    querying: o.Querying = None,
    seed: o.Seed = None,
    sets: o.Sets = None,
    plugins: o.Plugins = None,
    out: Annotated[Path | None, o.flag("Write a run folder.", "DIR")] = None,
    overwrite: o.Overwrite = False,
    as_json: Annotated[bool, o.switch("Print only the result, as JSON.", "--json")] = False,
    row: Annotated[int | None, o.flag("With a sweep folder as SOURCE: its run N.", "N")] = None,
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
    o.load_plugins(plugins)
    if delta and ratio:
        raise InputError("--delta and --ratio both set the precision; keep one of them")
    if row is None:
        if Path(source, "sweep.json").is_file():
            raise InputError(f"{source} is a sweep folder; pick one of its runs with --row N")
        scenario = Scenario.load(source)
    else:
        from ..sweeps import Sweep

        scenario = Sweep.load(source).scenario(row)
    given = [key for key in ("delta", "ratio", "epsilon", "querying") if flags[key] is not None]
    name = o.settings(sets).get("protocol.name", protocol or scenario.protocol.name)
    if stray := [key for key in given if key not in lookup("protocol", name).model_fields]:
        raise InputError(f"{name} takes no {stray[0]}; drop --{stray[0]}, or change --protocol")
    changes = {f"protocol.{key}": flags[key] for key in given}
    scenario = o.prepared(scenario, flags, {"protocol.name": protocol, **changes})._admitted()
    with at(source):
        scenario = scenario.resolved()

    from .. import running, summary
    from ..record.folder import headline

    try:
        result = running.run(scenario, out=out, overwrite=overwrite, progress=True)
    except RunError as error:
        kept = f"the transcript so far is in {out}" if out else "--out DIR keeps the transcript"
        if error.best and not as_json:
            show(summary.best_found(error.result))
        raise RunError(f"{error} ({kept})") from None
    if as_json:
        print(json.dumps(headline(result)))
    else:
        show(summary.as_renderable(result, notes=False))
        if out:
            remark(f"Wrote {out}")
    if result.audit.holds is False:
        raise RunError(f"the guarantee of {scenario.protocol.name} does not hold in this run")


@o.takes_tables
def compare(
    source: o.Source,
    protocols: Annotated[o.Text, o.flag("Only these; by default all.", "A,B")] = None,
    delta: o.Delta = None,
    epsilon: o.Epsilon = None,
    querying: o.Querying = None,
    seed: o.Seed = None,
    sets: o.Sets = None,
    plugins: o.Plugins = None,
    out: Annotated[
        list[Path] | None,
        o.flag("Write the table (.csv, .jsonl) or figure (.png, .svg, .pdf). Repeatable.", "FILE"),
    ] = None,
    overwrite: o.Overwrite = False,
    **table_flags: Any,
) -> None:
    """Run every protocol on the same agents and network.

    \b
    Examples:
      cakesim compare telescope --out compare.png --out compare.csv
      cakesim compare loads.csv --protocols two-phase,even-paz --set network.loss=0.1
    """
    flags = dict(locals())
    o.load_plugins(plugins)
    scenario = o.prepared(Scenario.load(source), flags, {})
    with at(source):
        scenario = scenario.resolved()
    given = {key: flags[key] for key in ("delta", "epsilon", "querying") if flags[key] is not None}
    for key, value in given.items():
        _check_some_protocol_takes(key, value)
    choices = [
        {
            "name": name,
            **{k: v for k, v in given.items() if k in lookup("protocol", name).model_fields},
        }
        for name in (o.listed(protocols) if protocols else known("protocol"))
    ]
    for path in out or ():
        if path.suffix.lower() not in (".csv", ".jsonl", ".png", ".svg", ".pdf"):
            raise InputError(f"{path}: unknown format; end it in .csv, .jsonl, .png, .svg or .pdf")
        claim(path, overwrite=overwrite)

    from .. import comparing
    from ..record.export import write_table
    from .tables import comparison_blocks

    table = comparing.compare(scenario, choices, progress=True)
    show(*comparison_blocks(table))
    for path in out or ():
        if path.suffix.lower() in (".csv", ".jsonl"):
            write_table([table], path, overwrite=overwrite)
        else:
            from ..plots.files import save_figure

            save_figure("comparison", table, path, overwrite=overwrite)
        remark(f"Wrote {path}")
    if not table["holds"].all():
        raise RunError("a protocol's guarantee does not hold in this run")


def _check_some_protocol_takes(key: str, value: str) -> None:
    """A value that only some refuse is their reason in the table; one that all refuse is a typo."""
    refusals = []
    for kind in known("protocol").values():
        if key in kind.model_fields:
            try:
                kind._from({key: value})
            except InputError as error:
                refusals.append(error)
            else:
                return
    raise refusals[0]


def sweep(
    study: Annotated[str, o.argument("A study file, or a bundled study.", "STUDY")],
    out: Annotated[Path, typer.Option(help="The sweep folder to write or resume.", metavar="DIR")],
    workers: Annotated[int | None, o.flag("Local processes; by default one a core.", "N")] = None,
    scheduler: Annotated[o.Text, o.flag("Run on this Dask scheduler.", "ADDRESS")] = None,
    measure: Annotated[str, o.flag("What to summarise; by default queries.", "COLUMN")] = "queries",
    plugins: o.Plugins = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Run a grid of scenarios into one table. The same command resumes it.

    \b
    Examples:
      cakesim sweep queries --out runs/queries
      cakesim sweep network --out runs/network --measure time
      cakesim sweep my-study.toml --out runs/mine --scheduler tcp://127.0.0.1:8786
    """
    o.load_plugins(plugins)
    loaded = Study.load(study)

    from .. import sweeps
    from ..measures import known_measure
    from .tables import sweep_blocks

    known_measure(measure)
    done = sweeps.sweep(
        loaded, out=out, overwrite=overwrite, workers=workers, scheduler=scheduler, progress=True
    )
    for note in done.study.scenario.notes:
        remark(note)
    show(*sweep_blocks(done, measure))
    remark(f"Wrote {out}")
    if (done.runs["status"] == "failed").all():
        raise RunError("every run failed")
    if not done.runs["holds"].all():
        raise RunError("a guarantee does not hold in some runs; see the column 'holds'")
