"""`cakesim export` writes a table of a saved run or sweep, for other programs or for a paper.

A *sweep* is many runs over a grid of settings. A file *for a paper* is LaTeX or Markdown.
Imports inside functions keep `cakesim --help` quick.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from ...protocols.core.errors import InputError, listed, quote, suggest
from ...scenarios.study import measures_of
from . import options
from .folders import open_folder
from .options import argument, flag, split_at_commas
from .plugins import load_plugins

if TYPE_CHECKING:
    from ..results.result import Result
    from ..studies.sweeps.analysis import Analysis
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
    "The table to write. A run has transcript, events, agents, pieces, phases, epochs and "
    f"progress. A sweep has {', '.join(_SWEEP_TABLES)}."
)
_AGAINST_HELP = (
    "For growth and laws: the setting that grows. Growth also takes several, for a joint fit. By "
    "default it is that of the study's figure, or n, or the only number that varies."
)


class _Contents(NamedTuple):
    """The flags that say what a table should hold. Each applies only to some tables.

    Attributes:
        measure: The names of the measures.
        against: The settings, such as n, against which the growth of the measures is fitted.
        between: A setting and the two of its values that are compared, as KEY=A,B.
    """

    measure: list[str]
    against: list[str]
    between: str | None


def export(
    folder: options.AnyFolderArgument,
    file: Annotated[Path, argument("A .csv, .jsonl, .tex or .md file to write.", "FILE")],
    table: Annotated[str | None, flag(_TABLE_HELP, "NAME")] = None,
    measure: Annotated[
        list[str] | None,
        flag("The measures in a sweep's statistics, or to add to a run's agents.", "A,B"),
    ] = None,
    against: Annotated[list[str] | None, flag(_AGAINST_HELP, "A,B")] = None,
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
      cakesim export runs/queries growth.tex --against n,delta
      cakesim export runs/queries saved.csv --between querying=cached,frugal
    """
    # The import registers the built-in measures. A user's measure of the same name hides one.
    from ..results import measures  # noqa: F401
    from ..results.result import Result

    load_plugins(plugins)
    subject = open_folder(folder, remarks_if_unfinished=False)  # each table says so itself
    contents = _Contents(split_at_commas(measure), split_at_commas(against), between)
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
    from ..studies.sweeps.caveats import Statistic
    from ..studies.sweeps.exports import write_statistic, write_summary
    from ..studies.sweeps.table import analysis_of

    if table not in _SWEEP_TABLES:
        raise InputError(f"a sweep has no table {quote(table)}; {suggest(table, _SWEEP_TABLES)}")
    _check_flags_apply(contents, table, _SWEEP_TABLES[table])
    analysis = analysis_of(sweep)
    measures = contents.measure or measures_of(sweep.study)
    if table == "summary":
        write_summary(analysis, measures, file, overwrite=overwrite)
        return

    if table == "runs":
        statistic = Statistic(sweep.runs, analysis.caveat_if_unfinished())
        method = "Single runs."
    elif table == "difference":
        setting, first, second = _setting_and_two_values(contents.between)
        statistic = analysis.difference(measures, setting, first, second)
        method = (
            f"The measure with {setting} = {first}, minus that with {setting} = {second}. The runs "
            "are paired by replication, and the intervals are at 95 %."
        )
    else:
        settings = _settings_to_grow_with(analysis, contents.against)
        against = settings[0] if len(settings) == 1 else settings
        statistic = analysis.growth(measures, against, laws=table == "laws")
        method = f"Exponents of the growth with {listed(settings)}, with 95 % intervals."
        if table == "laws":
            method = f"Laws of the growth with {against}: a × law + b, or a × baseⁿ."
        if statistic.table.empty:
            reasons = " ".join(statistic.caveats) or f"No group of runs varies {listed(settings)}."
            raise InputError(
                f"the table of {table} has no rows; change --against or --measure. {reasons}"
            )
    write_statistic(analysis, statistic, method, file, overwrite=overwrite)


def _settings_to_grow_with(analysis: "Analysis", named: list[str]) -> list[str]:
    """Return the settings of `--against`, or else the one that the study clearly is about."""
    columns = analysis.settings
    varying = columns.numbers_that_vary()
    remedy = f"give --against with one of {', '.join(varying)}"
    if not varying:
        remedy = "--against needs a grid with two or more numbers for some setting"
    if named:
        settings = analysis.numeric_settings(named)
        for setting in settings:
            if not columns.is_a_number_that_varies(setting):
                raise InputError(f"{setting} does not vary in this sweep; {remedy}")
        return settings

    for name in (analysis.study.figure.against, "n"):
        if name and columns.is_a_number_that_varies(columns.column_named(name)):
            return [columns.column_named(name)]
    if len(varying) != 1:
        raise InputError(f"n does not vary in this sweep; {remedy}")
    return varying


def _setting_and_two_values(between: str | None) -> tuple[str, str, str]:
    """Split the KEY=A,B of `--between` into its three parts."""
    setting, _, text = (between or "").partition("=")
    values = split_at_commas([text])
    if len(values) != 2:
        raise InputError("name two values, as in --between protocol=two-phase,even-paz")
    first, second = values
    return setting.strip(), first, second
