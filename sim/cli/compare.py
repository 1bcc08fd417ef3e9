"""`cakesim compare` runs every protocol on one scenario, and shows them side by side.

Imports inside functions keep `cakesim --help` quick.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ...protocols.core.errors import InputError, RunError, at, quote, suggest
from ...protocols.core.registry import known, lookup
from ...protocols.core.remarks import remark
from ...protocols.core.settings import validated
from ...scenarios.files import check_may_write
from ...scenarios.keys import headcount
from ...scenarios.scenario import Scenario
from . import options
from .changes import apply_flags_and_read_tables, changes_from_set_flags, precision_changes
from .options import flag, only_given, split_at_commas
from .output import show
from .plugins import load_plugins
from .table_flags import takes_tables

if TYPE_CHECKING:
    import pandas as pd

_FIGURE_FORMATS = (".png", ".svg", ".pdf")


@takes_tables
def compare(
    source: options.SourceArgument,
    protocols: Annotated[
        list[str] | None, flag("The protocols to compare. By default all are compared.", "A,B")
    ] = None,
    delta: options.DeltaFlag = None,
    epsilon: options.EpsilonFlag = None,
    querying: options.QueryingFlag = None,
    bits: options.BitsFlag = None,
    slots: options.SlotsFlag = None,
    units: options.UnitsFlag = None,
    seed: options.SeedFlag = None,
    sets: options.SetFlag = None,
    plugins: options.PluginFlag = None,
    out: Annotated[
        list[Path] | None,
        flag(
            "Write the table (.csv, .jsonl, .tex, .md) or the figure (.png, .svg, .pdf). "
            "You may repeat it.",
            "FILE",
        ),
    ] = None,
    overwrite: options.OverwriteFlag = False,
    measure: Annotated[
        list[str] | None,
        flag("Add these measures. The first replaces envy on the figure's vertical axis.", "A,B"),
    ] = None,
    against: Annotated[
        str, flag("The measure on the figure's horizontal axis, by default queries.", "COLUMN")
    ] = "queries",
    style: options.StyleFlag = None,
    **table_flags: Any,
) -> None:
    """Run every protocol on the same agents and network.

    \b
    Examples:
      cakesim compare telescope --out compare.png --out compare.csv
      cakesim compare loads.csv --protocols two-phase,even-paz
      cakesim compare coast --set network.loss=0.1 --against time --out lossy.png
    """
    load_plugins(plugins)
    changes = precision_changes(bits, slots, units) | changes_from_set_flags(sets)
    parameters = only_given(delta=delta, epsilon=epsilon, querying=querying)
    parameters |= _take_out_parameters(changes)
    choices = _protocols_to_compare(protocols, parameters)
    scenario = apply_flags_and_read_tables(
        Scenario.load(source), source, seed=seed, table_flags=table_flags, changes=changes
    )
    with at(source):
        scenario = scenario.resolved()

    from ..results.measures import known_measure
    from ..studies import comparison
    from .summaries import comparison_blocks

    # The runs may take minutes, so every flag is checked before them.
    paths = out or []
    _check_files(paths, style, overwrite=overwrite)
    asked = [known_measure(name) for name in split_at_commas(measure)]
    across = known_measure(against)

    table = comparison.compare(scenario, choices, progress=True, measures=[*asked, across])
    n = headcount(scenario)
    show(*comparison_blocks(table, n, asked))
    for path in paths:
        if _is_for_a_figure(path):
            upwards = asked[0] if asked else "envy"
            _write_figure(table, path, upwards, across, style, overwrite=overwrite)
        else:
            _write_table(table, path, scenario, asked, overwrite=overwrite)
        remark(f"Wrote {path}")
    if not table["holds"].all():  # `all` skips the protocols to which no guarantee applies
        raise RunError("a protocol's guarantee does not hold in this run")


def _take_out_parameters(changes: dict[str, Any]) -> dict[str, Any]:
    """Remove keys such as `protocol.delta` from `changes`, and return them as `delta` and so on.

    These parameters are meant for the compared protocols, and not for the scenario's own protocol.
    """
    parameters = {}
    for key in list(changes):
        if key.startswith("protocol.") and key != "protocol.name":
            parameters[key.removeprefix("protocol.")] = changes.pop(key)
    return parameters


def _protocols_to_compare(
    protocols: list[str] | None, parameters: dict[str, Any]
) -> list[dict[str, Any]]:
    """Return a dict for each protocol to compare: its name, and the `parameters` that it takes."""
    for key, value in parameters.items():
        _check_some_protocol_takes(key, value)
    names = split_at_commas(protocols) if protocols else list(known("protocol"))
    if not names:
        raise InputError("--protocols names none; give some, as in two-phase,even-paz, or drop it")
    choices = []
    for name in names:
        fields = lookup("protocol", name).model_fields
        taken = {key: parameters[key] for key in fields if key in parameters}
        choices.append({"name": name} | taken)
    for key in parameters:
        if not any(key in choice for choice in choices):
            remark(f"None of these protocols takes {key}, so it changes nothing.")
    return choices


def _check_some_protocol_takes(key: str, value: object) -> None:
    """Raise `InputError` unless some known protocol has this parameter and accepts this value.

    A value that every protocol refuses must be a mistake. If only some protocols refuse it, the
    comparison goes on, and shows the refusal as the reason why they have no result.
    """
    classes = known("protocol").values()
    all_keys = [name for cls in classes for name in cls.model_fields]
    refusal = InputError(f"no protocol takes {quote(key)}; {suggest(key, all_keys)}")
    for cls in classes:
        if key not in cls.model_fields:
            continue
        try:
            validated(cls, {key: value})
        except InputError as error:
            if key not in str(error):  # the error is about another parameter, not this one
                return
            refusal = error
        else:
            return
    raise refusal


def _is_for_a_figure(path: Path) -> bool:
    return path.suffix.lower() in _FIGURE_FORMATS


def _check_files(paths: Sequence[Path], style: str | None, *, overwrite: bool) -> None:
    """Raise `InputError` if a file of `--out` cannot be written, or `--style` has no figure."""
    from ..record.writers import TABLE_FORMATS

    formats = (*TABLE_FORMATS, *_FIGURE_FORMATS)
    for path in paths:
        if path.suffix.lower() not in formats:
            raise InputError(f"{path}: unknown format; end it in one of {', '.join(formats)}")
        check_may_write(path, overwrite=overwrite)
    if style is not None:
        from ..views.figures.look import check_style

        check_style(style)
        if not any(_is_for_a_figure(path) for path in paths):
            raise InputError("--style is about a figure; add --out figure.pdf, or drop it")


def _write_table(
    table: "pd.DataFrame", path: Path, scenario: Scenario, asked: Sequence[str], *, overwrite: bool
) -> None:
    """Write the comparison. A .tex or .md file gets the main columns, with notes."""
    from ..record.writers import is_for_a_paper, write_table
    from ..studies.sweeps.conditions import stated_conditions
    from .summaries import comparison_for_a_paper

    if is_for_a_paper(path):
        n = headcount(scenario)
        brief, notes = comparison_for_a_paper(table, n, asked)
        conditions = "; ".join([f"n = {n:,}", *stated_conditions(scenario, grid={})])
        notes.insert(0, f"One run of each protocol, on the same agents. Fixed: {conditions}.")
        write_table([brief], path, overwrite=overwrite, notes=notes)
    else:
        write_table([table], path, overwrite=overwrite)


def _write_figure(
    table: "pd.DataFrame",
    path: Path,
    upwards: str,
    across: str,
    style: str | None,
    *,
    overwrite: bool,
) -> None:
    """Draw the comparison, with one measure on the vertical axis and one on the horizontal."""
    from ..views.figures import look
    from .figure_files import save_figure

    with look.style(style):
        save_figure("comparison", table, path, overwrite=overwrite, measure=upwards, against=across)
