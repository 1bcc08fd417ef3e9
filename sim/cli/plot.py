"""`cakesim plot`: a figure of a saved run or sweep."""

from pathlib import Path
from typing import Annotated

from ...protocols.core.errors import InputError
from . import options as o
from .folders import AnyFolder, open_folder
from .plugins import load_plugins


def plot(
    folder: AnyFolder,
    figure: Annotated[
        o.Text, o.argument("By default overview, or for a sweep, sweep.", "FIGURE")
    ] = None,
    out: Annotated[
        Path | None, o.flag("A .png, .svg or .pdf; by default a PNG in DIR.", "FILE")
    ] = None,
    overwrite: o.Overwrite = False,
    style: o.Style = None,
    plugins: o.Plugins = None,
    animate: Annotated[bool, o.switch("Write a GIF of the run instead.", "--animate")] = False,
    by: Annotated[o.Text, o.flag("trace: step or time.", "WHAT")] = None,
    step: Annotated[int | None, o.flag("envy-graph, knowledge: as of this step.", "N")] = None,
    agent: Annotated[o.Text, o.flag("knowledge: whose.", "NAME")] = None,
    first: Annotated[int | None, o.flag("messages: the id of the first query.", "N")] = None,
    count: Annotated[int | None, o.flag("messages: how many queries.", "N")] = None,
    measure: Annotated[o.Text, o.flag("costs, agent-costs, sweep: such as bits.", "COLUMN")] = None,
    against: Annotated[o.Text, o.flag("sweep: the setting across.", "SETTING")] = None,
    group: Annotated[o.Texts, o.flag("sweep: one line for each value of these.", "A,B")] = None,
    log: Annotated[bool | None, o.switch("sweep: log axes and slopes.", "--log/--no-log")] = None,
) -> None:
    """Draw a run or a sweep.

    The figures of a run are overview, trace, allocation, messages, envy, envy-matrix, envy-graph,
    costs, agent-costs and knowledge.

    \b
    Examples:
      cakesim plot runs/telescope
      cakesim plot runs/telescope trace --out trace.pdf
      cakesim plot runs/telescope --animate
      cakesim plot runs/queries --measure rounds --against n
    """
    flags = dict(locals())
    keys = ("by", "step", "agent", "first", "count", "measure", "against", "group", "log")
    choices = {key: flags[key] for key in keys if flags[key] not in (None, [])}
    if group:
        choices["group"] = o.listed(group)
    if animate and figure:
        raise InputError(f"--animate draws the whole run, not {figure!r}; drop one of them")
    load_plugins(plugins)
    subject = open_folder(folder)

    from ..views.figures import look
    from ..views.figures.files import figures_of, save_figure

    name = "animation" if animate else figure or next(iter(figures_of(subject)))
    path = out or folder / f"{name}.{'gif' if animate else 'png'}"
    with look.style(style):
        save_figure(name, subject, path, overwrite=overwrite, **choices)
    print(f"Wrote {path}")
