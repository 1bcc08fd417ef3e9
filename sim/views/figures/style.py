"""The frame that all figures share: size, title and legend, and the words in them."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from rich.cells import cell_len

from ...record.numerals import numeral_on_an_axis
from .fonts import add_fallbacks, drawable
from .look import chosen, look, points, temporary_settings

ALERT = "#b2182b"
_CRAMPED = 67  # letters across a figure: with fewer, its legend and title need lines of their own
_TALLEST_IN_PRINT = 8.5
WIDE, SQUARE, TALL = (7.0, 4.0), (6.0, 5.4), (8.0, 5.4)


_Given = ParamSpec("_Given")
_Drawn = TypeVar("_Drawn", Axes, Figure)


def drawing(draw: Callable[_Given, _Drawn]) -> Callable[_Given, _Drawn]:
    """What every figure needs once it is drawn."""

    @wraps(draw)
    def finished(*args: _Given.args, **choices: _Given.kwargs) -> _Drawn:
        with temporary_settings({"text.usetex": False}):  # a name is never TeX
            add_fallbacks(drawn := draw(*args, **choices))
        return drawn

    return finished


class _ShownOnce(Figure):
    """A notebook shows a cell's last value, and then every open figure. This shows only once."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        import matplotlib.pyplot as plt

        if "inline" in mpl.get_backend():
            plt.close(self)


def new_figure(size: tuple[float, float]) -> Figure:
    """Through pyplot, so that `plt.show()` and notebooks find it."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained", FigureClass=_ShownOnce)


def page_size(size: tuple[float, float], least: float = 0) -> tuple[float, float]:
    """Ours unless the user has set one. In print it keeps its height against the usual one."""
    width, height = chosen("figure.figsize", size)
    if look.is_for_print:
        height = min(height * max(size[1] / WIDE[1], 0.8), _TALLEST_IN_PRINT)
    return width, max(height, least)


def prepare(
    ax: Axes | None, title: str, size: tuple[float, float] = WIDE, least_height: float = 0
) -> Axes:
    if ax is None:
        ax = new_figure(size).add_subplot()
        ax.figure.fits_its_content = True  # type: ignore[union-attr]
    if getattr(ax.figure, "fits_its_content", False) and not ax.has_data():
        ax.figure.set_size_inches(page_size(size, least_height))  # type: ignore[union-attr]
    entitle(ax, title)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[:].set_color(chosen("axes.edgecolor", look.muted))
    for axis, name in ((ax.xaxis, "x"), (ax.yaxis, "y")):
        colours = {"color": chosen(f"{name}tick.color", look.muted)}
        colours["labelcolor"] = chosen(
            f"{name}tick.labelcolor", chosen(f"{name}tick.color", look.ink)
        )
        axis.set_tick_params(which="both", labelsize=points(f"{name}tick.labelsize"), **colours)
        axis.label.set_color(chosen("axes.labelcolor", look.ink))
    return ax


def caption(ax: Axes, words: str) -> None:
    """A few lines in place of a title."""
    room = letters_across(ax) if is_alone(ax) else inches(ax)[0] / look.letter
    lines = as_label(textwrap.fill(words, max(int(room * 1.1), 20), max_lines=8), 2000)
    text: dict[str, Any] = {"fontsize": look.small, "color": look.ink, "fontweight": "normal"}
    if is_alone(ax):
        ax.figure.suptitle(lines, x=0.01, ha="left", multialignment="left", **text)
    else:
        ax.set_title(lines, loc="left", **text)


def entitle(ax: Axes, title: str) -> None:
    size = points("axes.titlesize")
    text: dict[str, Any] = {"fontsize": size, "color": chosen("axes.titlecolor", look.ink)}
    text["fontweight"] = chosen("axes.titleweight", "bold")
    room = max(int(0.94 * letters_across(ax) * look.size / size), 8)
    if title and is_alone(ax) and (is_cramped(ax) or len(title) > 0.9 * room):
        lines = textwrap.fill(title, room)
        ax.figure.suptitle(lines, x=0.01, ha="left", multialignment="left", **text)
    else:
        ax.set_title(title, loc=chosen("axes.titlelocation", "left"), **text)


def letters_across(ax: Axes) -> float:
    """Of the figure that holds these axes."""
    return float(ax.figure.bbox.width / ax.figure.dpi / look.letter)


def is_alone(ax: Axes) -> bool:
    """Whether these axes have a page to themselves, which makes room for what is around them."""
    is_laid_out = getattr(ax.figure, "figure", ax.figure).get_constrained_layout()
    return is_laid_out and len(ax.figure.axes) == 1


def is_cramped(ax: Axes) -> bool:
    """Whether that page is small for its type."""
    return is_alone(ax) and letters_across(ax) < _CRAMPED


def short(text: object, most: int) -> str:
    """Long names often differ only at their end."""
    words = str(text)
    return words if len(words) <= most else words[: most - 7] + "…" + words[-6:]


def as_label(text: object, most: int = 24) -> str:
    """A user's text as a label: short, and never mathematics."""
    return drawable(short(text, most)).replace("$", r"\$")


def name_beside(ax: Axes, name: object, most: int = 24) -> str:
    """On a cramped page a name takes no more than a third of the width."""
    return as_label(
        name, min(max(int(letters_across(ax) / 3), 9), most) if is_cramped(ax) else most
    )


def wrapped(name: str) -> str:
    """A name on two short lines at most."""
    lines = textwrap.wrap(name, 13, break_long_words=False)
    if len(lines) > 2:
        lines = [lines[0], name[len(lines[0]) :].strip()]
    return "\n".join(as_label(line, 15) for line in lines)


def legend(
    ax: Axes, handles: Sequence[Any], labels: Sequence[str], *, below: bool = False, **where: Any
) -> None:
    """To the right of the axes, unless told otherwise; on a cramped page, always below them."""
    size = chosen("legend.fontsize", look.small)
    holder: Any = ax
    if below:
        columns = int(inches(ax)[0] / look.letter / (max(map(cell_len, labels)) + 5))
        drop = -3.4 * look.line / (0.8 * inches(ax)[1])
        where = {"loc": "upper center", "bbox_to_anchor": (0.5, drop), "ncols": max(columns, 1)}
    where = where or {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
    if (is_alone(ax) if below else is_cramped(ax)) and labels:
        if not look.is_for_print and sum(map(cell_len, labels)) > 4 * letters_across(ax):
            size = 0.62 * look.size  # or it would take over a slide
        room = int(letters_across(ax) * look.size / FontProperties(size=size).get_size_in_points())
        labels = [textwrap.fill(label, max(room - 7, 8)) for label in labels]
        widest = max(cell_len(line) for label in labels for line in label.split("\n"))
        key = 2.2 if isinstance(handles[0], Line2D) else 1.2  # in ems, of 1.6 letters each
        rows = -(-len(labels) // max(int(room / (widest + 1.6 * (key + 1.5))), 1))
        rows = 1 if sum(0.85 * cell_len(own) + 1.6 * (key + 1.5) for own in labels) < room else rows
        holder, columns = ax.figure, -(-len(labels) // rows)
        where = {"loc": "outside lower center", "ncols": columns, "columnspacing": 1}
        where |= {"handlelength": key, "handletextpad": 0.5, "labelspacing": 0.3, "borderpad": 0.1}
        if getattr(ax.figure, "fits_its_content", False):
            lines = sum(label.count("\n") + 1 for label in labels) / columns
            _make_room(ax, -(-lines // 1) * look.line * letters_across(ax) / room)
    frame = chosen("legend.frameon", False)
    box = holder.legend(handles, ["."] * len(labels), frameon=frame, fontsize=size, **where)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)  # given directly, a label that starts with _ would be dropped


def _make_room(ax: Axes, needed: float) -> None:
    """A slide keeps its shape, unless a legend would take a third of it."""
    width, height = ax.figure.get_size_inches()  # type: ignore[union-attr]
    spare = 0 if look.is_for_print else height / 3
    ax.figure.set_size_inches(width, height + max(needed - spare, 0))  # type: ignore[union-attr]


def label_axis(ax: Axes, which: str, words: str) -> None:
    """On as many lines as its side of the page needs."""
    side = inches(ax)[which == "y"] * (0.75 if is_cramped(ax) and not look.is_for_print else 1)
    room = side / (0.85 * look.letter)
    ax.set(**{f"{which}label": textwrap.fill(words, max(int(room), 12))})


def fill(ax: Axes, shapes: Mapping[int, list[Any]], outline: float = 0) -> list[PolyCollection]:
    """Each agent's shapes in its own fill. A collection has one hatching, and any colours."""
    by_hatch: dict[str | None, list[tuple[Any, dict[str, Any]]]] = {}
    for agent, own in shapes.items():
        fill = look.fill(agent)
        by_hatch.setdefault(fill["hatch"], []).extend((shape, fill) for shape in own)
    drawn = [
        PolyCollection(
            [shape for shape, _ in own],
            facecolors=[fill["facecolor"] for _, fill in own],
            edgecolors=own[0][1]["edgecolor"] if hatch else look.ground,
            linewidths=0 if hatch else outline,
            hatch=hatch,
            antialiaseds=bool(outline) or not look.is_for_print,
        )
        for hatch, own in by_hatch.items()
        if own
    ]
    for collection in drawn:
        ax.add_collection(collection, autolim=False)
    return drawn


def short_numerals() -> FuncFormatter:
    """Make a formatter that writes an axis's ticks like 2.5M."""
    return FuncFormatter(lambda number, _: numeral_on_an_axis(number))


def as_counts(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(short_numerals())


def inches(ax: Axes) -> tuple[float, float]:
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi
