"""The figures of sweeps and comparisons share these labels and log scales for their axes."""

from typing import Literal

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from .page import is_cramped
from .texts import as_label
from .ticks import short_numerals

# These go by the whole name of a column: a parameter `share` is not the measure `share`.
_LABELS = {
    "time": "simulated time (s)",
    "envy": "additive envy",
    "ratio": "envy ratio",
    "share": "smallest share",
    "precision.bits": "bits a number",
}
_GREEK_LETTERS = {"delta": "δ", "epsilon": "ε"}

# A log axis has ticks at the powers of ten. The less it spans, the more multiples it also needs.
# A span is the ratio of the axis's two limits.
_SPAN_FOR_POWERS_ONLY = 200
_WIDE_SPAN = 30
_NARROW_SPAN = 10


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
    if last_part in _GREEK_LETTERS:
        return _GREEK_LETTERS[last_part]
    return as_label(last_part.replace("_", " "))


def set_log_scale(ax: Axes, which: Literal["x", "y"]) -> None:
    """Give one axis a log scale, with enough ticks to read it, written as plain numerals."""
    if which == "x":
        ax.set_xscale("log")
        low, high = ax.get_xlim()
    else:
        ax.set_yscale("log")
        low, high = ax.get_ylim()
    axis = ax.xaxis if which == "x" else ax.yaxis
    if high < _SPAN_FOR_POWERS_ONLY * low:
        if is_cramped(ax) and high > _WIDE_SPAN * low:
            multiples = [1, 3]
        elif high > _NARROW_SPAN * low:
            multiples = [1, 2, 5]
        else:
            multiples = [1, 2, 3, 5, 7]
        axis.set_major_locator(LogLocator(subs=multiples))
    axis.set_major_formatter(short_numerals())
    axis.set_minor_formatter(NullFormatter())
