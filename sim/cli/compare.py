"""`cakesim compare`: every protocol on one scenario."""

from pathlib import Path
from typing import Annotated, Any

from ...protocols.core.errors import InputError, RunError, at, quote, suggest
from ...protocols.core.registry import known, lookup
from ...protocols.core.remarks import remark
from ...protocols.core.settings import validated
from ...scenarios.files import claim
from ...scenarios.keys import headcount
from ...scenarios.scenario import Scenario
from . import options as o
from .output import show
from .plugins import load_plugins
from .table_flags import prepared, takes_tables


@takes_tables
def compare(
    source: o.Source,
    protocols: Annotated[o.Texts, o.flag("Only these; by default all.", "A,B")] = None,
    delta: o.Delta = None,
    epsilon: o.Epsilon = None,
    querying: o.Querying = None,
    bits: o.Bits = None,
    slots: o.Slots = None,
    units: o.Units = None,
    seed: o.Seed = None,
    sets: o.Sets = None,
    plugins: o.Plugins = None,
    out: Annotated[
        list[Path] | None,
        o.flag(
            "The table (.csv, .jsonl, .tex, .md) or figure (.png, .svg, .pdf). Repeatable.", "FILE"
        ),
    ] = None,
    overwrite: o.Overwrite = False,
    measure: Annotated[
        o.Texts, o.flag("More columns. The first goes up the figure, in place of envy.", "A,B")
    ] = None,
    against: Annotated[str, o.flag("Across it; by default queries.", "COLUMN")] = "queries",
    style: o.Style = None,
    **table_flags: Any,
) -> None:
    """Run every protocol on the same agents and network.

    \b
    Examples:
      cakesim compare telescope --out compare.png --out compare.csv
      cakesim compare loads.csv --protocols two-phase,even-paz
      cakesim compare coast --set network.loss=0.1 --against time --out lossy.png
    """
    flags = dict(locals())
    load_plugins(plugins)
    # A parameter goes to every protocol that takes it.
    given = {key: flags[key] for key in ("delta", "epsilon", "querying") if flags[key] is not None}
    changes = o.precision(bits, slots, units) | o.settings(sets)
    for key in [key for key in changes if key.startswith("protocol.") and key != "protocol.name"]:
        given[key.removeprefix("protocol.")] = changes.pop(key)
    for key, value in given.items():
        _check_some_protocol_takes(key, value)
    choices = [
        {"name": name} | {k: given[k] for k in lookup("protocol", name).model_fields if k in given}
        for name in (o.listed(protocols) if protocols else known("protocol"))
    ]
    for key in given.keys() - {key for choice in choices for key in choice}:
        remark(f"None of these protocols takes {key}, so it changes nothing.")
    scenario = prepared(Scenario.load(source), flags, changes)
    with at(source):
        scenario = scenario.resolved()

    from ..record.writers import TABLE_FORMATS, is_for_a_paper, write_table
    from ..results.measures import known_measure
    from ..studies import comparison
    from .summaries import comparison_blocks, comparison_for_a_paper

    formats = (*TABLE_FORMATS, ".png", ".svg", ".pdf")
    for path in out or ():
        if path.suffix.lower() not in formats:
            raise InputError(f"{path}: unknown format; end it in one of {', '.join(formats)}")
        claim(path, overwrite=overwrite)
    if style is not None:
        from ..views.figures.look import check_style

        check_style(style)
        if all(path.suffix.lower() in TABLE_FORMATS for path in out or ()):
            raise InputError("--style is about a figure; add --out figure.pdf, or drop it")
    asked = [known_measure(name) for name in o.listed(measure or [])]
    axes = {"measure": [*asked, "envy"][0], "against": known_measure(against)}
    table = comparison.compare(scenario, choices, progress=True, measures=[*asked, against])
    show(*comparison_blocks(table, headcount(scenario), asked))
    for path in out or ():
        if is_for_a_paper(path):
            brief, notes = comparison_for_a_paper(table, headcount(scenario), asked)
            write_table([brief], path, overwrite=overwrite, notes=notes)
        elif path.suffix.lower() in TABLE_FORMATS:
            write_table([table], path, overwrite=overwrite)
        else:
            from ..views.figures import look
            from .figure_files import save_figure

            with look.style(style):
                save_figure("comparison", table, path, overwrite=overwrite, **axes)
        remark(f"Wrote {path}")
    if not table["holds"].all():
        raise RunError("a protocol's guarantee does not hold in this run")


def _check_some_protocol_takes(key: str, value: object) -> None:
    """A value that only some refuse is their reason in the table; one that all refuse is a typo."""
    kinds = known("protocol").values()
    keys = [own for kind in kinds for own in kind.model_fields]
    refusal = InputError(f"no protocol takes {quote(key)}; {suggest(key, keys)}")
    for kind in (kind for kind in kinds if key in kind.model_fields):
        try:
            validated(kind, {key: value})
        except InputError as error:
            if key in str(error):  # and not about another parameter that it needs
                refusal = error
                continue
        return
    raise refusal
