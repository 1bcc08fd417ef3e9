"""Figures by name, written to files with no display and no pyplot."""

import inspect
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...protocols.core.errors import InputError, quote, suggest
from ...scenarios.files import claim, writing
from ...scenarios.scenario import Scenario
from .. import plots
from ..results.figure_names import FIGURES_OF_A_RUN
from ..results.result import Result
from ..results.run import Run
from ..studies.sweeps.table import Sweep
from ..views.figures.look import EMBEDDED_FONTS, chosen, temporary_settings
from ..views.figures.overview import overview_size

Drawer = Callable[..., Any]

# Without the date that these formats would hold, the same run gives the same file.
_METADATA = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def figures_of(subject: object) -> dict[str, Drawer]:
    """Give the function that draws each figure of this subject, by name, the default first."""
    if isinstance(subject, Result | Run):
        names = list(FIGURES_OF_A_RUN)
    elif isinstance(subject, Scenario):
        names = ["valuations"]
    elif isinstance(subject, Sweep):
        names = ["sweep"]
    else:
        names = ["comparison"]
    return {name: getattr(plots, name.replace("-", "_")) for name in names}


def draw(name: str, subject: Any, **choices: Any) -> Figure:
    drawers = figures_of(subject)
    if name not in drawers:
        raise InputError(
            f"there is no figure {quote(name)} for this folder; {suggest(name, drawers)}"
        )
    _check_choices(name, drawers[name], choices)
    figure = Figure(overview_size(), layout="constrained")
    if drawers[name] is plots.overview:
        return plots.overview(subject, figure)
    figure.fits_its_content = True  # type: ignore[attr-defined]
    drawers[name](subject, figure.add_subplot(), **choices)
    return figure


def save_figure(name: str, subject: Any, path: Path, *, overwrite: bool, **choices: Any) -> None:
    if name == "animation" and isinstance(subject, Result | Run):
        _check_choices(name, plots.animate, choices)
        plots.animate(subject, path, overwrite=overwrite)
        return
    suffix = path.suffix.lower()
    if suffix not in _METADATA:
        raise InputError(f"{path}: unknown format; end the name in .png, .svg or .pdf")
    claim(path, overwrite=overwrite)
    figure, content = draw(name, subject, **choices), BytesIO()
    with temporary_settings(EMBEDDED_FONTS):
        dpi = chosen("savefig.dpi", 150)
        figure.savefig(content, format=suffix[1:], dpi=dpi, metadata=_METADATA[suffix])
    with writing(path, overwrite=overwrite) as draft:
        draft.write_bytes(content.getvalue())


def _check_choices(name: str, drawer: Drawer, choices: dict[str, Any]) -> None:
    if stray := choices.keys() - inspect.signature(drawer).parameters.keys():
        raise InputError(f"--{min(stray)} does not apply to the {name} figure; drop it")
