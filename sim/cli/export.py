"""`cakesim export` writes a table of a saved run or sweep, for other programs or for a paper.

A *sweep* is many runs over a grid of settings. A file *for a paper* is LaTeX or Markdown.
Imports inside functions keep `cakesim --help` quick.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from ...protocols.core.errors import InputError, quote, suggest
from ...scenarios.study import measures_of
from . import options
from .folders import open_folder
from .options import argument, flag, split_at_commas
from .plugins import load_plugins

if TYPE_CHECKING:
    from ..results.result import Result
    from ..studies.sweeps.table import Sweep

# The tables of a sweep, each with the flags that apply to it.
_SWEEP_TABLES = {
    "runs": (),
    "summary": ("measure",),
    "difference": ("measure", "between"),
    "growth": ("measure", "against"),
    "laws": ("measure", "against"),
}
_TABLE_HELP = (
    "The table to write. A run has transcript, events, agents, pieces, phases and epochs. "
    f"A sweep has {', '.join(_SWEEP_TABLES)}."
)


class _Contents(NamedTuple):
    """The flags that say what a table should hold. Each applies only to some tables.

    Attributes:
        measure: The names of the measures.
        against: The setting, such as n, against which the growth of the measures is fitted.
        between: A setting and the two of its values that are compared, as KEY=A,B.
    """

    measure: list[str]
    against: str | None
    between: str | None


def export(
    folder: options.AnyFolderArgument,
    file: Annotated[Path, argument("A .csv, .jsonl, .tex or .md file to write.", "FILE")],
    table: Annotated[str | None, flag(_TABLE_HELP, "NAME")] = None,
    measure: Annotated[
        list[str] | None,
        flag("The measures in a sweep's statistics, or to add to a run's agents.", "A,B"),
    ] = None,
    against: Annotated[
        str | None, flag("For growth and laws: the setting that grows, by default n.", "KEY")
    ] = None,
    between: Annotated[
        str | None, flag("For difference: the two values of a setting to compare.", "KEY=A,B")
    ] = None,
    plugins: options.PluginFlag = None,
    overwrite: options.OverwriteFlag = False,
) -> None:
    """Write a table of a run or a sweep as CSV, JSON Lines, LaTeX or Markdown.

    The default table is a run's transcript (its messages) or a sweep's runs. For a .tex or .md
    file, or with --measure, it is a run's agents or a sweep's summary.

    \b
    Examples:
      cakesim export runs/telescope transcript.csv
      cakesim export runs/telescope agents.md --measure revealed
      cakesim export runs/queries queries.tex --measure queries,rounds
      cakesim export runs/queries saved.csv --between querying=cached,frugal
    """
    # The import registers the built-in measures. A user's measure of the same name hides one.
    from ..results import measures  # noqa: F401
    from ..results.result import Result

    load_plugins(plugins)
    subject = open_folder(folder)
    contents = _Contents(split_at_commas(measure), against, between)
    if isinstance(subject, Result):
        table = table or _default_table_of_a_run(file, contents)
        _export_from_a_run(subject, table, file, contents, overwrite=overwrite)
    else:
        table = table or _default_table_of_a_sweep(file, contents)
        _export_from_a_sweep(subject, table, file, contents, overwrite=overwrite)
    print(f"Wrote {file}: the {table}")


def _default_table_of_a_run(file: Path, contents: _Contents) -> str:
    from ..record.writers import is_for_a_paper

    if contents.measure or is_for_a_paper(file):
        return "agents"
    return "transcript"


def _default_table_of_a_sweep(file: Path, contents: _Contents) -> str:
    from ..record.writers import is_for_a_paper

    if contents.between:
        return "difference"
    if contents.against:
        return "growth"
    if contents.measure or is_for_a_paper(file):
        return "summary"
    return "runs"


def _check_flags_apply(contents: _Contents, table: str, allowed: tuple[str, ...]) -> None:
    for name, value in contents._asdict().items():
        if value and name not in allowed:
            raise InputError(f"--{name} does not apply to the {table}; drop it, or change --table")


def _export_from_a_run(
    result: "Result", table: str, file: Path, contents: _Contents, *, overwrite: bool
) -> None:
    from ..results.export import export_run
    from ..results.measures import measure
    from ..results.result import as_run

    allowed = ("measure",) if table == "agents" else ()
    _check_flags_apply(contents, table, allowed)
    columns = [measure(result, name, by_agent=True) for name in contents.measure]
    export_run(as_run(result), file, table, overwrite=overwrite, added=columns)


def _export_from_a_sweep(
    sweep: "Sweep", table: str, file: Path, contents: _Contents, *, overwrite: bool
) -> None:
    from ..record.writers import is_for_a_paper, write_table
    from ..studies.sweeps.table import in_short, write_summary

    if table not in _SWEEP_TABLES:
        raise InputError(f"a sweep has no table {quote(table)}; {suggest(table, _SWEEP_TABLES)}")
    _check_flags_apply(contents, table, _SWEEP_TABLES[table])
    measures = contents.measure or measures_of(sweep.study)
    if table == "summary":
        write_summary(sweep, measures, file, overwrite=overwrite)
        return

    notes = []
    if table == "runs":
        frame = sweep.runs
    elif table == "difference":
        setting, first, second = _setting_and_two_values(contents.between)
        frame = sweep.difference(measures, setting, first, second)
        notes.append(f"{first} less {second}, paired by replication, with 95 % intervals.")
    else:
        frame = sweep.growth(measures, contents.against or "n", laws=table == "laws")
    if is_for_a_paper(file):
        frame = in_short(sweep, frame)
    write_table([frame], file, overwrite=overwrite, notes=notes)


def _setting_and_two_values(between: str | None) -> tuple[str, str, str]:
    """Split the KEY=A,B of `--between` into its three parts."""
    setting, _, text = (between or "").partition("=")
    values = split_at_commas([text])
    if len(values) != 2:
        raise InputError("name two values, as in --between protocol=two-phase,even-paz")
    first, second = values
    return setting.strip(), first, second
