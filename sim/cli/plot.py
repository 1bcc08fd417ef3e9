"""`cakesim plot` draws a figure of a saved run or sweep, or of a scenario's valuations.

A *sweep* is many runs over a grid of settings. A *table* is a user's data file of valuations.
Imports inside functions keep `cakesim --help` quick.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from ...protocols.core.errors import InputError
from ...scenarios.bundled import bundled
from ...scenarios.scenario import Scenario
from ..results.figure_names import FIGURES_OF_A_RUN
from . import options
from .changes import apply_flags_and_read_tables, changes_from_set_flags
from .folders import open_folder
from .options import argument, flag, only_given, split_at_commas, switch
from .plugins import load_plugins
from .table_flags import takes_tables

_FIGURE_HELP = (
    f"The figures of a run are {', '.join(FIGURES_OF_A_RUN)}. The first is the default. "
    "A sweep has the one figure sweep."
)


@takes_tables
def plot(
    folder: Annotated[
        Path,
        argument(
            "A run or sweep folder. The figure valuations also takes a scenario or table.", "DIR"
        ),
    ],
    figure: Annotated[str | None, argument(_FIGURE_HELP, "FIGURE")] = None,
    out: Annotated[
        Path | None,
        flag("The .png, .svg or .pdf file to write. By default it is a PNG in DIR.", "FILE"),
    ] = None,
    overwrite: options.OverwriteFlag = False,
    style: options.StyleFlag = None,
    plugins: options.PluginFlag = None,
    animate: Annotated[bool, switch("Write a GIF of the run instead.", "--animate")] = False,
    by: Annotated[
        str | None, flag("For trace: whether 'step' or 'time' goes down the figure.", "WHAT")
    ] = None,
    step: Annotated[
        int | None, flag("For allocation, envy-graph and knowledge: the step to draw.", "N")
    ] = None,
    agent: Annotated[
        str | None,
        flag("For knowledge: the agent to draw. For a long table: the column of names.", "NAME"),
    ] = None,
    boosted: Annotated[
        bool | None, switch("For the envy figures: go by boosted values.", "--boosted")
    ] = None,
    first: Annotated[
        int | None, flag("For messages: the id of the first query to draw.", "N")
    ] = None,
    count: Annotated[int | None, flag("For messages: the number of queries to draw.", "N")] = None,
    measure: Annotated[
        str | None,
        flag("For costs, agent-costs and sweep: the measure to draw, such as bits.", "COLUMN"),
    ] = None,
    against: Annotated[
        str | None, flag("For sweep: the setting on the horizontal axis.", "SETTING")
    ] = None,
    group: Annotated[
        list[str] | None, flag("For sweep: draw one line for each value of these settings.", "A,B")
    ] = None,
    log: Annotated[
        bool | None, switch("For sweep and progress: whether to use log axes.", "--log/--no-log")
    ] = None,
    beside: Annotated[
        list[Path] | None, flag("For progress: another run to draw. You may repeat it.", "DIR")
    ] = None,
    seed: options.SeedFlag = None,
    sets: options.SetFlag = None,
    **table_flags: Any,
) -> None:
    """Draw a run, a sweep, or the valuations of a scenario or table.

    \b
    Examples:
      cakesim plot runs/telescope
      cakesim plot runs/telescope trace --out trace.pdf
      cakesim plot runs/telescope allocation --step 35
      cakesim plot runs/telescope progress --beside runs/pivoting
      cakesim plot runs/telescope --animate
      cakesim plot loads.csv valuations --columns north,south
      cakesim plot runs/queries --measure rounds --against n
    """
    # The keyword arguments of the figure's function. `save_figure` refuses any that do not apply.
    choices = only_given(
        by=by,
        step=step,
        boosted=boosted,
        agent=agent,
        first=first,
        count=count,
        measure=measure,
        against=against,
        log=log,
    )
    if group:
        choices["group"] = split_at_commas(group)
    if animate and figure:
        raise InputError(f"--animate draws the whole run, not {figure!r}; drop one of them")
    if beside and figure != "progress":
        raise InputError("--beside applies only to the figure progress; name that, or drop it")
    load_plugins(plugins)

    subject: object
    if _means_a_scenario(folder, figure):
        source = str(folder)
        _check_needs_no_run(source, figure, animate=animate)
        # For a scenario, --agent names a column of the data file, and is not for the figure.
        table_flags["agent"] = choices.pop("agent", None)
        scenario = Scenario.load(source)
        subject = apply_flags_and_read_tables(
            scenario,
            source,
            seed=seed,
            table_flags=table_flags,
            changes=changes_from_set_flags(sets),
        )
        default_folder = Path()
    else:
        _refuse_for_a_folder(folder, only_given(**table_flags, seed=seed, set=sets))
        subject = [folder, *beside] if beside else open_folder(folder)
        default_folder = folder

    from ..views.figures import look
    from .figure_files import figures_of, save_figure

    if animate:
        name, suffix = "animation", ".gif"
    else:
        default_figure = next(iter(figures_of(subject)))
        name, suffix = figure or default_figure, ".png"
    path = out or default_folder / f"{name}{suffix}"
    with look.style(style):
        save_figure(name, subject, path, overwrite=overwrite, **choices)
    print(f"Wrote {path}")


def _means_a_scenario(path: Path, figure: str | None) -> bool:
    """Tell whether DIR names a scenario, a table or an example, and not a saved folder.

    An unknown name is treated as a mistyped folder, unless the figure is `valuations`.
    """
    if path.is_dir():
        return False
    return figure == "valuations" or path.is_file() or str(path) in bundled("examples")


def _check_needs_no_run(source: str, figure: str | None, *, animate: bool) -> None:
    """Raise `InputError` if the user asks a scenario for a figure that only a run has."""
    if animate or figure not in (None, "valuations"):
        raise InputError(
            f"{source} has not been run, so it has only the figure valuations; first use "
            f"cakesim run {source} --out DIR"
        )


def _refuse_for_a_folder(folder: Path, scenario_flags: Mapping[str, Any]) -> None:
    """Raise `InputError` if any flag that changes a scenario was given with a saved folder."""
    if scenario_flags:
        name = next(iter(scenario_flags)).replace("_", "-")
        raise InputError(f"--{name} changes a scenario, but {folder} is a folder; drop it")
