"""`cakesim export`: a saved run's or sweep's table, for other programs or for a paper."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ...protocols.core.errors import InputError, quote, suggest
from ...scenarios.study import measures_of
from . import options as o
from .folders import AnyFolder, open_folder
from .plugins import load_plugins

if TYPE_CHECKING:
    from ..studies.sweeps.table import Sweep

# The flags that each table takes.
_OF_A_SWEEP = {
    "runs": (),
    "summary": ("measure",),
    "difference": ("measure", "between"),
    "growth": ("measure", "against"),
    "laws": ("measure", "against"),
}


def export(
    folder: AnyFolder,
    file: Annotated[Path, o.argument("A .csv, .jsonl, .tex or .md file to write.", "FILE")],
    table: Annotated[
        o.Text,
        o.flag(
            "Of a run: transcript, events, agents, pieces, phases or epochs. Of a sweep: "
            + ", ".join(_OF_A_SWEEP)
            + ".",
            "NAME",
        ),
    ] = None,
    measure: Annotated[o.Texts, o.flag("Of a sweep's statistics, or by agent.", "A,B")] = None,
    against: Annotated[o.Text, o.flag("growth, laws: the setting; by default n.", "KEY")] = None,
    between: Annotated[o.Text, o.flag("difference: two values of a setting.", "KEY=A,B")] = None,
    plugins: o.Plugins = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Write a table of a run or a sweep as CSV, JSON Lines, LaTeX or Markdown.

    By default it is a run's transcript or a sweep's runs; for a paper, the agents or the summary.

    \b
    Examples:
      cakesim export runs/telescope transcript.csv
      cakesim export runs/telescope agents.md --measure revealed
      cakesim export runs/queries queries.tex --measure queries,rounds
      cakesim export runs/queries saved.csv --between querying=cached,frugal
    """
    from ..record.writers import is_for_a_paper
    from ..results import measures
    from ..results.export import export_run
    from ..results.result import Result, as_run

    load_plugins(plugins)
    subject, names = open_folder(folder), o.listed(measure or [])
    flags = {"measure": names, "against": against, "between": between}
    is_brief = names or is_for_a_paper(file)
    if isinstance(subject, Result):
        table = table or ("agents" if is_brief else "transcript")
        _check_flags(flags, table, ("measure",) if table == "agents" else ())
        added = [measures.measure(subject, name, by_agent=True) for name in names]
        export_run(as_run(subject), file, table, overwrite=overwrite, added=added)
    else:
        usual = "summary" if is_brief else "runs"
        table = table or ("difference" if between else "growth" if against else usual)
        if table not in _OF_A_SWEEP:
            raise InputError(f"a sweep has no table {quote(table)}; {suggest(table, _OF_A_SWEEP)}")
        _check_flags(flags, table, _OF_A_SWEEP[table])
        _of_a_sweep(subject, table, file, flags, overwrite)
    print(f"Wrote {file}: the {table}")


def _check_flags(flags: dict[str, Any], table: str, taken: tuple[str, ...]) -> None:
    if stray := [key for key, value in flags.items() if value and key not in taken]:
        raise InputError(f"--{stray[0]} does not apply to the {table}; drop it, or change --table")


def _of_a_sweep(
    sweep: "Sweep", table: str, file: Path, flags: dict[str, Any], overwrite: bool
) -> None:
    from ..record.writers import is_for_a_paper, write_table
    from ..studies.sweeps.table import in_short, write_summary

    names = flags["measure"] or measures_of(sweep.study)
    if table == "summary":
        write_summary(sweep, names, file, overwrite=overwrite)
        return
    frame, notes = sweep.runs, []
    if table == "difference":
        setting, _, values = (flags["between"] or "").partition("=")
        if len(sides := o.listed([values])) != 2:
            raise InputError("name two values, as in --between protocol=two-phase,even-paz")
        frame = sweep.difference(names, setting.strip(), *sides)
        notes = [f"{sides[0]} less {sides[1]}, paired by replication, with 95 % intervals."]
    elif table != "runs":
        frame = sweep.growth(names, flags["against"] or "n", laws=table == "laws")
    frame = in_short(sweep, frame) if is_for_a_paper(file) else frame
    write_table([frame], file, overwrite=overwrite, notes=notes)
