"""Draws a figure by its name and writes it to a file, with no display and no pyplot.

The *subject* of a figure is what it shows: a run, a list of run folders, a scenario, a sweep (many
runs), or the DataFrame of a comparison of protocols. The *choices* are keyword arguments of the
figure's function in `cakesim.plots`, such as `step`. Each choice has a flag of the same name.
"""

import inspect
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...protocols.core.errors import InputError, quote, suggest
from ...scenarios.files import check_may_write, writing
from ...scenarios.scenario import Scenario
from .. import plots
from ..results.figure_names import FIGURES_OF_A_RUN
from ..results.result import Result
from ..results.run import Run
from ..studies.sweeps.table import Sweep
from ..views.figures.look import EMBEDDED_FONTS, chosen, temporary_settings
from ..views.figures.overview import overview_size

PlotFunction = Callable[..., Any]

# The formats, with their metadata. The date is left out, so that a run always gives the same file.
_METADATA = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_DEFAULT_DPI = 150


def figures_of(subject: object) -> dict[str, PlotFunction]:
    """Return the function that draws each figure of this subject, by name, the default first."""
    if isinstance(subject, Result | Run):
        names = list(FIGURES_OF_A_RUN)
    elif isinstance(subject, list):
        names = ["progress"]
    elif isinstance(subject, Scenario):
        names = ["valuations"]
    elif isinstance(subject, Sweep):
        names = ["sweep"]
    else:
        names = ["comparison"]
    return {name: getattr(plots, name.replace("-", "_")) for name in names}


def draw(name: str, subject: Any, **choices: Any) -> Figure:
    """Draw one figure of a subject on a new Matplotlib `Figure`.

    Raises:
        InputError: The subject has no such figure, or the figure does not take one of the choices.
    """
    functions = figures_of(subject)
    if name not in functions:
        raise InputError(
            f"there is no figure {quote(name)} for this folder; {suggest(name, functions)}"
        )
    plot = functions[name]
    _check_choices(name, plot, choices)
    figure = Figure(overview_size(), layout="constrained")
    if plot is plots.overview:  # It has several axes, so it takes the whole figure.
        return plots.overview(subject, figure)
    # This attribute lets `plot` resize the figure, which it does not do to a user's own figure.
    figure.fits_its_content = True  # type: ignore[attr-defined]
    plot(subject, figure.add_subplot(), **choices)
    return figure


def save_figure(name: str, subject: Any, path: Path, *, overwrite: bool, **choices: Any) -> None:
    """Draw a figure, and write it in the format that the suffix of `path` names.

    For a run, the name "animation" writes a GIF.
    """
    if name == "animation" and isinstance(subject, Result | Run):
        _check_choices(name, plots.animate, choices)
        plots.animate(subject, path, overwrite=overwrite)
        return
    suffix = path.suffix.lower()
    if suffix not in _METADATA:
        raise InputError(f"{path}: unknown format; end the name in .png, .svg or .pdf")
    check_may_write(path, overwrite=overwrite)  # before the drawing, which may take long
    figure = draw(name, subject, **choices)
    content = BytesIO()
    with temporary_settings(EMBEDDED_FONTS):
        dpi = chosen("savefig.dpi", _DEFAULT_DPI)
        figure.savefig(
            content, format=suffix.removeprefix("."), dpi=dpi, metadata=_METADATA[suffix]
        )
    with writing(path, overwrite=overwrite) as draft:
        draft.write_bytes(content.getvalue())


def _check_choices(name: str, plot: PlotFunction, choices: dict[str, Any]) -> None:
    parameters = inspect.signature(plot).parameters
    for choice in sorted(choices):
        if choice not in parameters:
            raise InputError(f"--{choice} does not apply to the {name} figure; drop it")
