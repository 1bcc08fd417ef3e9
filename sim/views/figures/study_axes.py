"""Axis labels and log scales for the figures of sweeps (grids of runs) and comparisons."""

from typing import Literal

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ....protocols.core.words import as_symbol
from ...record.numerals import as_a_power_of_ten
from .fonts import drawable
from .page import is_cramped
from .texts import as_label
from .ticks import short_numerals

# A key must match the full name of a column. So the measure `share` is labelled "smallest share",
# but a protocol's parameter of the same name, in the column `protocol.share`, is labelled "share".
_LABELS = {
    "time": "simulated time (s)",
    "envy": "additive envy",
    "ratio": "envy ratio",
    "share": "smallest share",
    "precision.bits": "bits per number",
}

# The span of a log axis is its upper limit divided by its lower limit. A smaller span holds fewer
# powers of ten, so it gets ticks between them too. Each constant is the least span for its ticks.
_SPAN_FOR_POWERS_ONLY = 200  # ticks at 1, 10, 100, ...
_SPAN_FOR_1_3 = 30  # ticks at 1, 3, 10, 30, ...; only if the figure is small for its font size
_SPAN_FOR_1_2_5 = 10  # ticks at 1, 2, 5, 10, ...; a smaller span gets 1, 2, 3, 5, 7, 10, ...
_SPAN_FOR_LOG_TICKS = 3  # a smaller span gets evenly spaced numbers, as a linear axis does
_SMALLEST_DECIMAL_TICK = 5e-5  # an axis that goes lower has all its ticks in powers of ten


def column_label(column: str) -> str:
    """Turn the name of a measure or a setting into the words for an axis or a legend.

    >>> column_label("envy"), column_label("protocol.name"), column_label("protocol.delta")
    ('additive envy', 'protocol', 'δ')
    """
    if column in _LABELS:
        return _LABELS[column]
    if column.endswith("network.latency"):
        return "latency (s)"
    last_part = column.removesuffix(".name").split(".")[-1]
    return as_label(as_symbol(last_part).replace("_", " "))


def set_log_scale(ax: Axes, which: Literal["x", "y"]) -> None:
    """Give one axis a log scale, with enough ticks to read it, written as plain numerals."""
    if which == "x":
        ax.set_xscale("log")
        low, high = ax.get_xlim()
    else:
        ax.set_yscale("log")
        low, high = ax.get_ylim()
    axis = ax.xaxis if which == "x" else ax.yaxis
    if high < _SPAN_FOR_LOG_TICKS * low:
        axis.set_major_locator(MaxNLocator(nbins=5, steps=[1, 2, 5, 10], min_n_ticks=3))
    elif high < _SPAN_FOR_POWERS_ONLY * low:
        if is_cramped(ax) and high > _SPAN_FOR_1_3 * low:
            multiples = [1, 3]
        elif high > _SPAN_FOR_1_2_5 * low:
            multiples = [1, 2, 5]
        else:
            multiples = [1, 2, 3, 5, 7]
        axis.set_major_locator(LogLocator(subs=multiples))
    if low < _SMALLEST_DECIMAL_TICK:
        drawable("×⁻⁰¹²³⁴⁵⁶⁷⁸⁹")  # the fonts must be found before the drawing starts
        axis.set_major_formatter(FuncFormatter(lambda number, _: as_a_power_of_ten(number)))
    else:
        axis.set_major_formatter(short_numerals())
    axis.set_minor_formatter(NullFormatter())
