"""Makes the page that every figure is drawn on, measures it, and writes its titles.

The *page* is the Matplotlib figure that holds some axes. The axes are *alone* if they have the
page to themselves, and the page has Matplotlib's constrained layout. Then a title or a legend may
use the whole width. Such a page is *cramped* if it is small for its font size, like a slide or a
column of a paper. Figures then use fewer and shorter labels. *In print* means in the style "paper".

A page with the attribute `fits_its_content` was made by cakesim, and may be resized to suit what
is drawn on it. A user's page always keeps its size.

pyplot is imported inside the functions that need it, because the commands draw without it.
"""

import re
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .fonts import add_fallback_fonts
from .look import chosen, in_points, look, temporary_settings
from .texts import LONGEST_LABEL, as_label


class Size(NamedTuple):
    """A width and a height, in inches."""

    width: float
    height: float


WIDE = Size(7.0, 4.0)  # the usual page
SQUARE = Size(6.0, 5.4)
TALL = Size(8.0, 5.4)

_LEAST_UNCRAMPED_WIDTH = 67  # letters across a page
_TALLEST_IN_PRINT = 8.5  # inches
_SHORTEST_IN_PRINT = 0.8  # of the usual height

# `look.letter_width` is generous. Running text needs only about this fraction of it.
RUNNING_TEXT = 0.85

_TITLE_WIDTH = 0.94  # the fraction of the page's width that a line of a title may take
_TITLE_OVER_AXES = 0.9  # a title that fills more of such a line is too wide for the axes
_SHORTEST_TITLE_LINE = 8  # letters

_CAPTION_LETTERS = 1.1  # small letters that fit in the room of an ordinary one
_SHORTEST_CAPTION_LINE = 20  # letters
_MOST_CAPTION_LINES = 8
_LONGEST_CAPTION = 2000  # letters

_NOTE_TEXT = 0.78  # the size of a note's text, as a fraction of the font size
_NOTE_TEXT_ON_A_SLIDE = 0.62
_SPACE_THAT_BINDS = re.compile(r" (?==)|(?<=[=\d]) ")  # as in "n = 8" and "95 %"
_LETTERS_LEFT_OF_THE_AXES = 9  # for the ticks and the label of the y axis
_SHARED_AXES_AFTER_LAYOUT = 0.9  # the fraction of their width that axes on a shared page may keep

_AXES_HEIGHT_ON_A_SLIDE = 0.75  # the fraction that is left after the title and the legend
_SHORTEST_AXIS_LABEL_LINE = 12  # letters
_SHORTEST_NAME = 9  # letters

_Parameters = ParamSpec("_Parameters")
_Drawn = TypeVar("_Drawn", Axes, Figure)


def drawing(draw: Callable[_Parameters, _Drawn]) -> Callable[_Parameters, _Drawn]:
    """Decorate a function that draws a figure, so that any name in that figure can be shown.

    The function runs with TeX turned off, so that no name is read as TeX. Afterwards the texts get
    fallback fonts, for letters that the chosen font lacks. Editors, type checkers and `help()`
    still see the function's own signature.
    """

    @wraps(draw)
    def draw_and_finish(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Drawn:
        with temporary_settings({"text.usetex": False}):
            drawn = draw(*args, **kwargs)
            add_fallback_fonts(drawn)
        return drawn

    return draw_and_finish


class _ShownOnce(Figure):
    """A figure that a notebook shows only once.

    A notebook shows the last value of a cell, and then every open figure. So a figure that is
    shown as the last value closes itself.
    """

    def _repr_mimebundle_(self, **_: Any) -> None:
        import matplotlib.pyplot as plt

        if "inline" in mpl.get_backend():
            plt.close(self)


def new_page(size: Size) -> Figure:
    """Open a figure through pyplot, so that `plt.show()` and notebooks find it."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained", FigureClass=_ShownOnce)


def page_size(preferred: Size, least_height: float = 0) -> Size:
    """Return the size for a page: the one that the user or a style has set, or else `preferred`.

    In print the style sets the width, but the height still grows with `preferred.height`, within
    limits. In every style the page is at least `least_height` inches tall.
    """
    width, height = chosen("figure.figsize", preferred)
    if look.is_for_print:
        relative_height = max(preferred.height / WIDE.height, _SHORTEST_IN_PRINT)
        height = min(height * relative_height, _TALLEST_IN_PRINT)
    return Size(width, max(height, least_height))


def prepare_axes(ax: Axes | None, title: str, size: Size = WIDE, least_height: float = 0) -> Axes:
    """Return axes that are ready to draw on, with their title, frame and ticks in our look.

    Args:
        ax: The user's axes, or None for new axes on a page of their own.
        title: The title, which may be empty.
        size: The size that the figure prefers. It is used only on a page that we may resize.
        least_height: The height that the figure needs in any style, in inches.
    """
    if ax is None:
        ax = new_page(size).add_subplot()
        ax.figure.fits_its_content = True  # type: ignore[union-attr]
    if may_be_resized(ax) and not ax.has_data():
        ax.figure.set_size_inches(page_size(size, least_height))  # type: ignore[union-attr]
    set_title(ax, title)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[:].set_color(chosen("axes.edgecolor", look.muted))
    _style_axis(ax.xaxis, "xtick")
    _style_axis(ax.yaxis, "ytick")
    return ax


def _style_axis(axis: Any, group: str) -> None:
    """Set the colours and sizes of an axis. `group` is "xtick" or "ytick", as in `rcParams`."""
    settings: Any = mpl.rcParams
    axis.set_tick_params(
        which="both",
        labelsize=in_points(settings[f"{group}.labelsize"]),
        color=chosen(f"{group}.color", look.muted),
        labelcolor=chosen(f"{group}.labelcolor", chosen(f"{group}.color", look.ink)),
    )
    axis.label.set_color(chosen("axes.labelcolor", look.ink))


def may_be_resized(ax: Axes) -> bool:
    """Tell whether cakesim made the page of these axes to fit them."""
    return getattr(ax.figure, "fits_its_content", False)


def size_of(ax: Axes) -> Size:
    """Measure the axes as they are now. The layout may still shrink them when they are drawn."""
    return Size(ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi)


def letters_across(ax: Axes) -> float:
    """Estimate how many letters fit across the page that holds these axes."""
    return float(ax.figure.bbox.width / ax.figure.dpi / look.letter_width)


def is_alone(ax: Axes) -> bool:
    """Tell whether the axes have a page to themselves, and that page has a constrained layout."""
    # The page may be a subfigure, and only the figure that holds it has a layout.
    whole_figure: Any = getattr(ax.figure, "figure", ax.figure)
    return bool(whole_figure.get_constrained_layout()) and len(ax.figure.axes) == 1


def is_cramped(ax: Axes) -> bool:
    """Tell whether the axes are alone on a page that is small for its font size."""
    return is_alone(ax) and letters_across(ax) < _LEAST_UNCRAMPED_WIDTH


def is_a_slide(ax: Axes) -> bool:
    """Tell whether the page is cramped, and is not in print. Such a page does not grow."""
    return is_cramped(ax) and not look.is_for_print


def grow_page(ax: Axes, inches: float) -> None:
    """Make the page taller, unless it is a slide or the user's own."""
    if may_be_resized(ax) and not is_a_slide(ax):
        page: Any = ax.figure
        page.set_figheight(page.get_figheight() + inches)


def set_title(ax: Axes, title: str) -> None:
    """Write a title above the axes, or across the whole page if it needs that room and has it."""
    font_size = in_points(mpl.rcParams["axes.titlesize"])
    font: dict[str, Any] = {
        "fontsize": font_size,
        "color": chosen("axes.titlecolor", look.ink),
        "fontweight": chosen("axes.titleweight", "bold"),
    }
    letters_per_line = int(_TITLE_WIDTH * letters_across(ax) * look.font_size / font_size)
    letters_per_line = max(letters_per_line, _SHORTEST_TITLE_LINE)
    needs_the_page = is_cramped(ax) or len(title) > _TITLE_OVER_AXES * letters_per_line
    if title and is_alone(ax) and needs_the_page:
        write_heading(ax.figure, textwrap.fill(title, letters_per_line), **font)
    else:
        ax.set_title(title, loc=chosen("axes.titlelocation", "left"), **font)


def set_caption(ax: Axes, words: str) -> None:
    """Write a few lines of small text in the place of a title."""
    room = letters_across(ax) if is_alone(ax) else size_of(ax).width / look.letter_width
    letters_per_line = max(int(room * _CAPTION_LETTERS), _SHORTEST_CAPTION_LINE)
    lines = textwrap.fill(words, letters_per_line, max_lines=_MOST_CAPTION_LINES)
    caption = as_label(lines, _LONGEST_CAPTION)
    font: dict[str, Any] = {
        "fontsize": look.small_font_size,
        "color": look.ink,
        "fontweight": "normal",
    }
    if is_alone(ax):
        write_heading(ax.figure, caption, **font)
    else:
        ax.set_title(caption, loc="left", **font)


def add_note(ax: Axes, words: str, letters_taken: float = 0) -> None:
    """Write a few lines of small text below the label of the x axis.

    `letters_taken` is the width of anything at the right of the page that the note must not reach.
    """
    scale = _NOTE_TEXT_ON_A_SLIDE if is_a_slide(ax) else _NOTE_TEXT
    if is_alone(ax):
        room = letters_across(ax) - _LETTERS_LEFT_OF_THE_AXES - letters_taken
    else:
        room = _SHARED_AXES_AFTER_LAYOUT * size_of(ax).width / look.letter_width
    letters_per_line = max(int(room / scale / RUNNING_TEXT), _SHORTEST_CAPTION_LINE)
    unbroken = _SPACE_THAT_BINDS.sub("\N{NO-BREAK SPACE}", words)
    lines = textwrap.wrap(
        unbroken, letters_per_line, max_lines=_MOST_CAPTION_LINES, break_on_hyphens=False
    )
    grow_page(ax, len(lines) * scale * look.line_height)
    ax.annotate(
        as_label("\n".join(lines).replace("\N{NO-BREAK SPACE}", " "), _LONGEST_CAPTION),
        xy=(0, 0),
        xycoords=(ax.transAxes, ax.xaxis.label),  # the left of the axes, and the foot of the label
        xytext=(0, -look.font_size / 2),
        textcoords="offset points",
        va="top",
        fontsize=scale * look.font_size,
        color=look.muted,
        annotation_clip=False,
    )


def write_heading(page: Any, lines: str, **font: Any) -> None:
    """Write some lines at the top left of a figure or a subfigure."""
    page.suptitle(lines, x=0.01, ha="left", multialignment="left", **font)


def label_y_axis(ax: Axes, words: str) -> None:
    """Label the y axis, on as many lines as the height of the axes makes necessary."""
    height = size_of(ax).height
    if is_a_slide(ax):  # in print the page grows instead
        height *= _AXES_HEIGHT_ON_A_SLIDE
    letters_per_line = int(height / (RUNNING_TEXT * look.letter_width))
    ax.set_ylabel(textwrap.fill(words, max(letters_per_line, _SHORTEST_AXIS_LABEL_LINE)))


def name_beside(ax: Axes, name: object, most: int = LONGEST_LABEL) -> str:
    """Turn a name into a label that leaves about two thirds of a cramped page to the axes."""
    if is_cramped(ax):
        third_of_the_page = max(int(letters_across(ax) / 3), _SHORTEST_NAME)
        most = min(third_of_the_page, most)
    return as_label(name, most)
