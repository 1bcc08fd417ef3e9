"""`cakesim plot`: a figure of a saved run or sweep, or of a scenario's valuations."""

from pathlib import Path
from typing import Annotated, Any

from ...protocols.core.errors import InputError
from ...scenarios.bundled import bundled
from ...scenarios.scenario import Scenario
from ..results.figure_names import FIGURES_OF_A_RUN
from . import options as o
from .folders import open_folder
from .plugins import load_plugins
from .table_flags import prepared, takes_tables

_FIGURE_HELP = (
    f"Of a run: {', '.join(FIGURES_OF_A_RUN)}. The first is the default. Of a sweep: sweep."
)
_CHOICES = ["by", "step", "boosted", "agent", "first", "count"]
_CHOICES += ["measure", "against", "group", "log"]


@takes_tables
def plot(
    folder: Annotated[
        Path, o.argument("A run or sweep folder; or for valuations, any SOURCE.", "DIR")
    ],
    figure: Annotated[o.Text, o.argument(_FIGURE_HELP, "FIGURE")] = None,
    out: Annotated[
        Path | None, o.flag("A .png, .svg or .pdf; by default a PNG in DIR.", "FILE")
    ] = None,
    overwrite: o.Overwrite = False,
    style: o.Style = None,
    plugins: o.Plugins = None,
    animate: Annotated[bool, o.switch("Write a GIF of the run instead.", "--animate")] = False,
    by: Annotated[o.Text, o.flag("trace: step or time.", "WHAT")] = None,
    step: Annotated[
        int | None, o.flag("allocation, envy-graph, knowledge: which step.", "N")
    ] = None,
    agent: Annotated[o.Text, o.flag("knowledge: whose. Long table: its column.", "NAME")] = None,
    boosted: Annotated[
        bool | None, o.switch("envy figures: by boosted values.", "--boosted")
    ] = None,
    first: Annotated[int | None, o.flag("messages: the id of the first query.", "N")] = None,
    count: Annotated[int | None, o.flag("messages: how many queries.", "N")] = None,
    measure: Annotated[o.Text, o.flag("costs, agent-costs, sweep: such as bits.", "COLUMN")] = None,
    against: Annotated[o.Text, o.flag("sweep: the setting across.", "SETTING")] = None,
    group: Annotated[o.Texts, o.flag("sweep: one line for each value of these.", "A,B")] = None,
    log: Annotated[bool | None, o.switch("sweep: log axes and slopes.", "--log/--no-log")] = None,
    seed: o.Seed = None,
    sets: o.Sets = None,
    **table_flags: Any,
) -> None:
    """Draw a run, a sweep, or the valuations of a scenario or table.

    \b
    Examples:
      cakesim plot runs/telescope
      cakesim plot runs/telescope trace --out trace.pdf
      cakesim plot runs/telescope allocation --step 35
      cakesim plot runs/telescope --animate
      cakesim plot loads.csv valuations --columns north,south
      cakesim plot runs/queries --measure rounds --against n
    """
    flags = dict(locals())
    choices = {key: flags[key] for key in _CHOICES if flags[key] not in (None, [])}
    if group:
        choices["group"] = o.listed(group)
    if animate and figure:
        raise InputError(f"--animate draws the whole run, not {figure!r}; drop one of them")
    load_plugins(plugins)
    subject: Any
    is_a_source = figure == "valuations" or folder.is_file() or str(folder) in bundled("examples")
    if is_a_folder := folder.is_dir() or not is_a_source:
        changes = table_flags | {"seed": seed, "set": sets}
        if given := [key for key, own in changes.items() if own not in (None, [])]:
            flag = given[0].replace("_", "-")
            raise InputError(f"--{flag} changes a scenario, but {folder} is a folder; drop it")
        subject = open_folder(folder)
    elif animate or figure not in (None, "valuations"):
        raise InputError(
            f"{folder} has not been run, so it has only the figure valuations; first use "
            f"cakesim run {folder} --out DIR"
        )
    else:
        flags |= {"source": str(folder)}
        table_flags["agent"] = choices.pop("agent", None)
        subject = prepared(Scenario.load(str(folder)), flags, o.settings(sets))

    from ..views.figures import look
    from .figure_files import figures_of, save_figure

    name = "animation" if animate else figure or next(iter(figures_of(subject)))
    path = out or (folder if is_a_folder else Path()) / f"{name}.{'gif' if animate else 'png'}"
    with look.style(style):
        save_figure(name, subject, path, overwrite=overwrite, **choices)
    print(f"Wrote {path}")
