"""The sizes and colours of the figures, which come from Matplotlib's settings.

Where the user has left a setting at Matplotlib's default, cakesim uses a value of its own. A
*style* is a named set of settings, for a paper or for slides. *In print* means in the style
"paper".
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex, to_rgb
from matplotlib.font_manager import FontProperties
from matplotlib.rcsetup import cycler

from ....protocols.core.errors import InputError, quote, suggest
from .. import palette

# The colours for print have four levels of lightness, so that they stay apart in greyscale.
_PRINT_TONES = ("#14213d", "#d08c2a", "#a83242", "#b5dcea")
# A line cannot be hatched, and the fourth tone is too pale for it. So lines have more colours. In
# greyscale their markers and dashes set them apart.
_PRINT_LINE_COLOURS = (*_PRINT_TONES[:3], "#2a9d8f", "#7b5cc4", "#7f7f7f", "#4a90d9", "#5c4013")
_HATCHES = (None, "\\\\\\\\\\\\", "....", "xxxx", "||||", "----")
_HATCH_COLOUR = "#ffffff"

_POINTS_PER_INCH = 72
_DEFAULT_LINE_WIDTH = 1.5  # Matplotlib's `lines.linewidth`, in points
# These three are multiples of the font size.
_SMALL_TEXT = 0.875
_LINE_HEIGHT = 1.3
_LETTER_WIDTH = 0.64  # a generous average, so that a text usually fits the room counted for it

EMBEDDED_FONTS: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}  # TrueType, not Type 3
_IN_EVERY_STYLE = EMBEDDED_FONTS | {"figure.constrained_layout.use": True}
STYLES: dict[str, dict[Any, Any]] = {
    "paper": {
        **_IN_EVERY_STYLE,
        "figure.figsize": (3.3, 2.2),
        "font.size": 8,
        "axes.titlesize": 8,
        "axes.linewidth": 0.6,
        "axes.prop_cycle": cycler(color=_PRINT_TONES),
        "lines.linewidth": 1.2,
        "hatch.linewidth": 0.4,
        "savefig.dpi": 300,
    },
    "slides": {
        **_IN_EVERY_STYLE,
        "figure.figsize": (12.8, 7.2),
        "font.size": 22,
        "axes.titlesize": 26,
        "axes.linewidth": 1.6,
        "lines.linewidth": 3.3,
        "savefig.dpi": 150,
        "figure.constrained_layout.w_pad": 0.11,
        "figure.constrained_layout.h_pad": 0.11,
        "xtick.major.size": 7,
        "ytick.major.size": 7,
        "xtick.major.width": 1.6,
        "ytick.major.width": 1.6,
    },
}
# Matplotlib's settings do not say which style is in use, and the figures need to know that.
_current_style: ContextVar[str] = ContextVar("style", default="")


def check_style(name: str | None) -> None:
    """Raise `InputError` unless the name is that of a style, or None."""
    if name is not None and name not in STYLES:
        raise InputError(f"unknown style {quote(name)}; {suggest(str(name), STYLES)}")


@contextmanager
def style(name: str | None) -> Iterator[None]:
    """Draw figures for a paper or for slides, inside a `with` block.

    Save the figures inside the block too, so that they get the style's resolution, and a PDF
    embeds TrueType fonts. After the block, Matplotlib's settings are as they were before it.

    Args:
        name: "paper" is for a column of 3.3 inches, in 8-point type. Agents then differ in tone
            and hatching, so that they stay apart in greyscale. "slides" is for a 16:9 slide, in
            22-point type. None keeps the current settings.

    Returns:
        A context manager.

    Raises:
        InputError: There is no style of this name. It is raised when the block is entered.

    Example:
        >>> import matplotlib.pyplot as plt
        >>> from cakesim import Scenario, plots
        >>> with plots.style("paper"):
        ...     figure = plots.valuations(Scenario(agents=[[3, 1], [1, 2]])).figure
        ...     figure.savefig("column.pdf")
        >>> print(figure.get_figwidth())
        3.3
        >>> plt.close(figure)
    """
    check_style(name)
    if name is None:
        name = _current_style.get()
        settings = None
    else:
        settings = STYLES[name]
    token = _current_style.set(name)
    try:
        with temporary_settings(settings):
            yield
    finally:
        _current_style.reset(token)


@contextmanager
def temporary_settings(settings: Any) -> Iterator[None]:
    """Change Matplotlib's settings inside a `with` block, but keep a switch to interactive mode.

    Matplotlib's own `rc_context` would undo that switch. A notebook switches only once, when the
    first figure is drawn. If we undid the switch, the notebook would show no later figure, not even
    the user's own.
    """
    is_interactive = mpl.is_interactive()
    try:
        with mpl.rc_context(settings):
            try:
                yield
            finally:
                is_interactive = mpl.is_interactive()
    finally:
        mpl.interactive(is_interactive)


def chosen(key: Any, our_default: Any) -> Any:
    """Return a Matplotlib setting if a user or a style has changed it, or else `our_default`."""
    if mpl.rcParams[key] == mpl.rcParamsDefault[key]:
        return our_default
    return mpl.rcParams[key]


def in_points(font_size: float | str) -> float:
    """Return a font size in points. Matplotlib also allows words for it, such as "large"."""
    return FontProperties(size=font_size).get_size_in_points()


class _Look:
    """The sizes and colours that go with Matplotlib's current settings.

    Read them while a figure is built, and not in a `draw` method. By the time that the figure is
    shown or saved, the settings may be different.
    """

    @property
    def is_for_print(self) -> bool:
        """Whether the style "paper" is in use."""
        return _current_style.get() == "paper"

    @property
    def font_size(self) -> float:
        """The size of ordinary text, in points."""
        return in_points(mpl.rcParams["font.size"])

    @property
    def small_font_size(self) -> float:
        """The size of the text in legends and notes, in points."""
        return _SMALL_TEXT * self.font_size

    @property
    def line_height(self) -> float:
        """The height of a line of ordinary text, in inches."""
        return _LINE_HEIGHT * self.font_size / _POINTS_PER_INCH

    @property
    def letter_width(self) -> float:
        """The width to allow for a letter of ordinary text, in inches."""
        return _LETTER_WIDTH * self.font_size / _POINTS_PER_INCH

    @property
    def background(self) -> str:
        """The colour that shows behind the data. Under a transparent figure it is white."""
        for colour in (mpl.rcParams["axes.facecolor"], mpl.rcParams["figure.facecolor"]):
            if colour != "none":
                return to_hex(colour)
        return to_hex("white")

    @property
    def ink(self) -> str:
        """The colour of text, and of lines that belong to no agent."""
        return to_hex(chosen("text.color", "#222222"))

    @property
    def muted(self) -> str:
        """A weaker ink, for frames, ticks and text of less importance."""
        return self.tint(self.ink, 0.69)

    @property
    def faint(self) -> str:
        """A very weak ink, for grid lines and for shapes that lie behind the data."""
        return self.tint(self.ink, 0.12)

    def tint(self, colour: str, strength: float) -> str:
        """Mix a colour with the background. A strength of 0 gives the background alone."""
        red, green, blue = np.average(
            [to_rgb(colour), to_rgb(self.background)], axis=0, weights=[strength, 1 - strength]
        )
        return to_hex((red, green, blue))

    def pen(self, points: float) -> float:
        """Scale a line's width, or a marker's size, in proportion to `lines.linewidth`."""
        return points * float(mpl.rcParams["lines.linewidth"]) / _DEFAULT_LINE_WIDTH

    def colour(self, index: int) -> str:
        """Return the colour of an agent, or of the line or point with this index.

        A colour cycle that the user has set comes first, and our palette takes over where the
        cycle ends. In print the cycle repeats instead, since the palette does not suit greyscale.
        """
        cycle = chosen("axes.prop_cycle", None)
        colours = cycle.by_key().get("color", ()) if cycle else ()
        if colours and (index < len(colours) or self.is_for_print):
            return to_hex(colours[index % len(colours)])
        return palette.colour(index)

    def line_colour(self, index: int) -> str:
        """Return the colour of the line with this index, in a figure of several lines."""
        if self.is_for_print:
            return _PRINT_LINE_COLOURS[index % len(_PRINT_LINE_COLOURS)]
        return self.colour(index)

    def fill(self, agent: int) -> dict[str, Any]:
        """Return Matplotlib's keywords for an area that belongs to an agent.

        In print there are only four colours, so each further group of four agents is hatched in
        another way. After six groups the hatchings repeat.
        """
        hatch = None
        if self.is_for_print:
            repeat = agent // len(_PRINT_TONES)
            hatch = _HATCHES[repeat % len(_HATCHES)]
        return {"facecolor": self.colour(agent), "edgecolor": _HATCH_COLOUR, "hatch": hatch}


look = _Look()
ALERT = "#b2182b"  # a red, for bounds, lost messages and outside events
