"""Labels that keep clear of one another. They measure their room when they are drawn."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation, Text
from matplotlib.ticker import FuncFormatter, Locator
from matplotlib.transforms import Bbox
from rich.cells import cell_len

from ....scenarios.axis import Axis
from .look import look
from .style import as_label, inches, is_cramped, letters_across

_AROUND = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)]

Ticks = list[tuple[float, str]]


class _Fitting(Locator):
    def __init__(self, ticks: Callable[[], Ticks]) -> None:
        self._ticks = ticks
        self.labels: dict[float, str] = {}

    def __call__(self) -> Sequence[float]:
        self.labels = dict(self._ticks())
        return list(self.labels)


def _set_ticks(axis: Any, ticks: Callable[[], Ticks]) -> None:
    locator = _Fitting(ticks)
    axis.set_major_locator(locator)
    axis.set_major_formatter(FuncFormatter(lambda value, _: locator.labels.get(value, "")))


def cake_axis(ax: Axes, axis: Axis) -> None:
    """Put the scenario's real axis across."""
    letter, longest = look.letter, 16 if is_cramped(ax) else 24

    def ticks() -> Ticks:
        for most in range(11, 0, -1):
            found = [(x, as_label(label, longest)) for x, label in axis.ticks(most)]
            room = np.diff([x for x, _ in found]).min(initial=1) * inches(ax)[0]
            if max((cell_len(label) + 2 for _, label in found), default=0) * letter <= room:
                break
        return found

    as_label(
        "".join(set("".join(axis.labels))), 10**6
    )  # finds their fonts before the drawing starts
    ax.set_xlim(0, 1)
    ax.tick_params(axis="x", pad=0.45 * look.size)  # clear of the lowest label beside the axes
    _set_ticks(ax.xaxis, ticks)
    ax.set_xlabel("cake" if axis.is_plain else as_label(axis.unit, 40))


def slot_edges(ax: Axes, edges: Sequence[float]) -> None:
    if edges:
        across = ax.get_xaxis_transform()
        ax.vlines(
            edges,
            0,
            1,
            transform=across,
            color=look.ink,
            linewidth=look.pen(0.4),
            alpha=0.25,
            zorder=2,
        )


def one_for_each(ax: Axes, axis: Any, labels: Sequence[str], offset: float = 0) -> None:
    """Ticks at 0, 1, 2, ..., thinned to those that fit. Across, they must be set upright."""
    line = look.line

    def ticks() -> Ticks:
        room = inches(ax)[axis.axis_name == "y"]
        every = ceil(len(labels) * line / max(room, line))
        return [(index + offset, labels[index]) for index in range(0, len(labels), every)]

    _set_ticks(axis, ticks)
    axis.set_tick_params(length=0)


def names_across(ax: Axes, names: Sequence[str], width: float) -> None:
    """Names along the x axis, upright unless each has room in `width` inches."""
    one_for_each(ax, ax.xaxis, names)
    lengths = [max(map(cell_len, name.split("\n"))) for name in names]
    widest_pair = max(map(sum, pairwise(lengths)), default=0)
    if (widest_pair / 2 + 1) * look.letter * len(names) > width:
        ax.tick_params(axis="x", labelrotation=90, pad=0.8 * look.size)


class Fitted(Text):
    """Text in the middle of a box of the data: level if it fits, else upright, else left out."""

    def __init__(
        self, box: Sequence[float], text: str, *, turns: bool = True, **style: Any
    ) -> None:
        left, right, low, high = box
        super().__init__(
            (left + right) / 2, (low + high) / 2, text, ha="center", va="center", **style
        )
        self._corners, self._words = [(left, low), (right, high)], text
        self._angles = (0, 90) if turns else (0,)
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        room = np.abs(np.diff(self.get_transform().transform(self._corners), axis=0))[0]
        self.set_text(self._words)
        for angle in self._angles:
            self.set_rotation(angle)
            if (self.get_window_extent(renderer).size <= room - 2).all():
                super().draw(renderer)
                return
        self.set_text("")


def spread(wanted: Sequence[float], gap: float) -> list[float]:
    """Rising positions in [0, 1], at least `gap` apart, and near those wanted."""
    gap = min(gap, 1 / max(len(wanted) - 1, 1))
    steps = gap * np.arange(len(wanted))
    packed = np.asarray(wanted, float) - steps
    middle = (np.maximum.accumulate(packed) + np.minimum.accumulate(packed[::-1])[::-1]) / 2
    return list(np.clip(middle, 0, max(1 - gap * (len(wanted) - 1), 0)) + steps)


class PointLabels(Artist):
    """Puts each (x, y, text) label in the nearest free place around its point."""

    def __init__(self, ax: Axes, notes: Sequence[tuple[float, float, str]]) -> None:
        super().__init__()
        style: dict[str, Any] = {
            "fontsize": look.small,
            "color": look.ink,
            "ha": "center",
            "va": "center",
        }
        self._ax, self._gap = ax, look.pen(7)
        line = {"arrowstyle": "-", "color": look.muted, "linewidth": look.pen(0.5), "shrinkA": 0}
        style["arrowprops"] = line | {"shrinkB": look.pen(4)}
        self._labels = [
            ax.annotate(text, (x, y), (0, 0), textcoords="offset pixels", **style)
            for x, y, text in notes
        ]
        for artist in (self, *self._labels):
            artist.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        gap, frame = renderer.points_to_pixels(self._gap), self._ax.bbox
        points = [self._ax.transData.transform(label.xy) for label in self._labels]
        taken = [Bbox([point, point]).padded(0.8 * gap) for point in points]
        for label, point in zip(self._labels, points, strict=True):
            half = np.divide(Text.get_window_extent(label, renderer).size, 2)
            offsets = [
                np.multiply(direction, half + gap + (0, 2 * half[1] * ring))
                for ring in range(len(points))
                for direction in _AROUND
            ]
            boxes = [Bbox([point + offset - half, point + offset + half]) for offset in offsets]
            faults = [
                box.count_overlaps(taken) + len(taken) * (frame.count_contains(box.corners()) < 4)
                for box in boxes
            ]
            best = int(np.argmin(faults))
            label.xyann = tuple(offsets[best])
            taken.append(boxes[best])


def margin_notes(
    ax: Axes, notes: Sequence[tuple[float, float, str, str]], *, side: int, height: float
) -> None:
    """(x, y, text, colour) notes beside the axes, each tied by a line to its data point.

    `side` is 1 for the right and -1 for the left; `height` is the axes' least height in inches.
    """
    low, high = ax.get_ylim()
    most = int(letters_across(ax) * (0.43 if side > 0 else 0.62)) if is_cramped(ax) else 200
    notes = sorted(notes, key=lambda note: round((note[1] - low) / (high - low), 9), reverse=True)[
        ::-1
    ]
    places = spread([(y - low) / (high - low) for _, y, _, _ in notes], look.line / height)
    for (x, y, text, colour), place in zip(notes, places, strict=True):
        line = {
            "arrowstyle": "-",
            "color": colour or look.muted,
            "linewidth": look.pen(0.6),
            "shrinkB": 0,
        }
        note = Annotation(
            text if len(text) <= most else text[: most - 1].rstrip("\\") + "…",
            (x, y),
            (0.5 + side * 0.54, place),
            textcoords="axes fraction",
            arrowprops=line | {"relpos": (0.5 - side / 2, 0.5), "patchA": None},
            annotation_clip=False,
            ha="left" if side > 0 else "right",
            va="center",
            fontsize=look.small,
            color=look.ink,
        )
        ax.add_artist(note).set_clip_on(False)
