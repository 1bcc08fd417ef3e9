"""Gives the cake a real axis, so that summaries and pictures can say "08:15 to 13:40".

A *position* is a point of the cake, from 0 to 1. An axis names positions in one of two ways.

- It runs from `start` to `end` on a *scale*: numbers, clock times or dates. A position then has a
  *coordinate* on that scale. For clock times and dates, the coordinate is a number of seconds.
- It divides the cake into intervals, called *stretches*, and has a label for each, such as "Tue".
"""

import re
from bisect import bisect_left, bisect_right
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from math import ceil, floor, log10
from typing import Annotated, Any, Literal, NamedTuple, Self

from gmpy2 import mpq
from pydantic import Field, PlainValidator, model_validator

from ..protocols.core.errors import InputError, quote
from ..protocols.core.numbers import HALF, as_written, exact
from ..protocols.core.settings import Exact, Settings
from .text import Text

Scale = Literal["number", "clock", "date"]

_MINUTE = 60
_HOUR = 3600
DAY = 86_400
_ORIGIN = datetime(1970, 1, 5)  # the date at 0 seconds; a Monday, so weekly ticks fall on Mondays

_CLOCK_TIME = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)(?::([0-5]\d))?")
_START_OF_A_TIME_OR_DATE = re.compile(r"\s*\d+(:|-\d+-)")

# The distances that may lie between the ticks on a picture's axis.
_SECONDS_BETWEEN_TICKS = [1, 5, 15]
_SECONDS_BETWEEN_TICKS += [minutes * _MINUTE for minutes in (1, 2, 5, 10, 15, 30)]
_SECONDS_BETWEEN_TICKS += [hours * _HOUR for hours in (1, 2, 3, 4, 6, 12)]
_SECONDS_BETWEEN_TICKS += [days * DAY for days in (1, 2, 4, 7, 14)]
_MONTHS_BETWEEN_TICKS = [1, 2, 3, 6]
_MONTHS_BETWEEN_TICKS += [12 * years for years in (1, 2, 5, 10, 20, 50, 100, 500, 5000)]
_ROUND_FACTORS = (1, 2, 2.5, 5, 10)  # for numbers, times a power of ten

# On an axis at least this long, a label leaves out the seconds, or the whole time of day.
_TOO_LONG_FOR_SECONDS = 3 * _HOUR
_TOO_LONG_FOR_TIMES = 200 * DAY

# Rounding may move a float slightly off a tick or off the edge of a stretch. These allow for that.
_TRUSTED_DECIMALS = 9
_SLACK = 1e-9


def _seconds(when: datetime) -> float:
    return (when.replace(tzinfo=None) - _ORIGIN).total_seconds()


def exact_seconds(when: datetime) -> mpq:
    """Return the exact coordinate of a date and time, in seconds. A time zone is ignored."""
    microseconds = (when.replace(tzinfo=None) - _ORIGIN) // timedelta(microseconds=1)
    return mpq(microseconds, 10**6)


def moment(elapsed: float) -> datetime:
    """Return the date and time whose coordinate is this number of seconds."""
    return _ORIGIN + timedelta(seconds=elapsed)


def iso_time(elapsed: mpq, scale: Scale) -> str:
    """Write a coordinate as a clock time or a date in ISO 8601, with decimals if it has some."""
    microseconds = int((elapsed * 10**6 + HALF) // 1)
    when = _ORIGIN + timedelta(microseconds=microseconds)
    if scale == "clock":
        return when.time().isoformat()
    return when.isoformat(" ")


def _scale_and_coordinate(end: float | str) -> tuple[Scale, float]:
    """Read one end of an axis. Raise `ValueError` for a text that is no clock time or date."""
    if not isinstance(end, str):
        return "number", end
    clock_time = _CLOCK_TIME.fullmatch(end)
    if clock_time:
        hours, minutes, seconds = clock_time.groups(default="0")
        return "clock", int(hours) * _HOUR + int(minutes) * _MINUTE + int(seconds)
    when = datetime.fromisoformat(end)
    if not 1000 <= when.year <= 9000:
        raise ValueError(end)  # rounding and ticks need room before the calendar ends
    return "date", _seconds(when)


def _exact_coordinate(end: float | str) -> mpq:
    scale, coordinate = _scale_and_coordinate(end)
    if scale == "date":
        return exact_seconds(datetime.fromisoformat(str(end)))
    return exact(coordinate)


def _read_end(value: object) -> float | str:
    """Take an end of an axis as a number, or as the text of a clock time or a date."""
    if isinstance(value, date | time):
        value = value.isoformat()
    try:
        if isinstance(value, str) and _START_OF_A_TIME_OR_DATE.match(value):
            text = value.strip()
            _scale_and_coordinate(text)  # only to refuse a text that cannot be read
            return text
        number = as_written(exact(value))
        if isinstance(number, str):  # such as "1/3", which would later be mistaken for a time
            return float(exact(value))
        return number
    except (ValueError, OverflowError):
        raise InputError(
            f"{quote(value)} is no position; write a number, '08:15' or '2026-03-01 08:15'"
        ) from None


End = Annotated[Any, PlainValidator(_read_end)]


class _Span(NamedTuple):
    """The part of a scale that an axis covers, in the coordinates of that scale."""

    scale: Scale
    start: float
    length: float


class Axis(Settings):
    """What the cake represents, such as a day. An axis changes only how positions are shown."""

    start: End = Field(
        default=0,
        description='Where the cake starts: a number, a clock time such as "08:00", or a date.',
    )
    end: End = Field(
        default=1,
        description="Where the cake ends, written like start. A clock time that is not after "
        "start is on the next day.",
    )
    unit: Text = Field(default="", description='The unit of the numbers, such as "km".')
    labels: tuple[Text, ...] = Field(
        default=(), description="A name for each stretch of the cake, in place of start and end."
    )
    end_labels: tuple[Text, ...] = Field(
        default=(),
        description="A name for where each stretch ends, if the labels say where it starts. The "
        "end of a piece is named from these.",
    )
    breakpoints: tuple[Exact, ...] = Field(
        default=(),
        description="The ends of the labelled stretches, from 0 to 1. By default the stretches "
        "are equal.",
    )

    @property
    def is_plain(self) -> bool:
        """Whether this is the default axis, which shows each position as a number from 0 to 1."""
        return self.start == 0 and self.end == 1 and not self.unit and not self.labels

    def point(self, position: mpq, *, closing: bool = False) -> str:
        """Write an exact position for a spreadsheet: as a label, a bare number or an ISO time.

        Unlike `label`, this does not shorten the result. So a row's edge in a user's data table is
        written as in that table. `closing` says that the position ends a piece.
        """
        if self.labels:
            return self._label_of_stretch(self._stretch_at(position, closing), closing)
        scale = self._span.scale
        start = _exact_coordinate(self.start)
        end = _exact_coordinate(self.end)
        if scale == "clock" and end <= start:
            end += DAY
        coordinate = start + position * (end - start)
        if scale == "number":
            is_whole = coordinate.denominator == 1
            return str(coordinate) if is_whole else repr(float(coordinate))
        if scale == "clock" and coordinate == DAY and end == DAY:
            return "24:00:00"
        return iso_time(coordinate, scale)

    def label(self, position: float, *, closing: bool = False, decimals: int = 6) -> str:
        """Write a position for a reader, in the words of the axis.

        `closing` says that the position ends a piece. On the edge between two stretches it then
        belongs to the earlier one. `decimals` is used only by a plain axis.
        """
        if self.labels:
            stretches = self._stretches_before(position)
            index = ceil(stretches) - 1 if closing else floor(stretches)
            return self._label_of_stretch(index, closing)
        scale, start, length = self._span
        coordinate = start + position * length
        if scale != "number":
            return self._label_of_time(coordinate)
        if self.is_plain:
            return f"{position:.{decimals}f}".rstrip("0").rstrip(".")
        decimals = max(3 - floor(log10(length)), 0)  # these show the length to four digits
        return f"{coordinate:.{decimals}f} {self.unit}".strip()

    def stretch(self, left: float, right: float) -> str:
        """Write the interval between two positions for a reader, as in "08:15 to 13:40"."""
        return f"{self.label(left)} to {self.label(right, closing=True)}"

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Choose at most this many round positions for a picture's axis, each with its label."""
        if self.labels:
            return self._ticks_of_stretches(most)
        scale, start, length = self._span
        least_distance = length / max(most - 1, 1)
        if scale == "date" and least_distance > _SECONDS_BETWEEN_TICKS[-1]:
            return self._ticks_of_months(least_distance)
        distance = _round_distance(scale, least_distance)
        first = ceil(start / distance - _SLACK)
        last = floor((start + length) / distance + _SLACK)
        ticks = []
        for multiple in range(first, last + 1):
            coordinate = multiple * distance
            position = (coordinate - start) / length
            ticks.append((position, _label_of_tick(scale, coordinate, distance)))
        return ticks

    @cached_property
    def _span(self) -> _Span:
        scale, start = _scale_and_coordinate(self.start)
        scale_of_end, end = _scale_and_coordinate(self.end)
        if scale != scale_of_end:
            raise InputError(f"start is a {scale} but end is a {scale_of_end}; write both alike")
        if scale == "clock" and end <= start:
            end += DAY  # a night, such as 22:00 to 06:00
        if not 0 < end - start < 1e300:
            raise InputError("end must come after start")
        return _Span(scale, start, end - start)

    @cached_property
    def _edges(self) -> list[float]:
        return [float(edge) for edge in self.breakpoints]

    def _stretch_at(self, position: mpq, closing: bool) -> int:
        """Find the index of the stretch at a position. On an edge, `closing` picks the earlier."""
        if self.breakpoints:
            if closing:
                return bisect_left(self.breakpoints, position) - 1
            return bisect_right(self.breakpoints, position) - 1
        whole_stretches, rest = divmod(position * len(self.labels), 1)
        if closing and rest == 0:
            return int(whole_stretches) - 1
        return int(whole_stretches)

    def _stretches_before(self, position: float) -> float:
        """Count the stretches before a position. In the middle of the third, there are 2.5."""
        edges = self._edges
        if not edges:
            return round(position * len(self.labels), _TRUSTED_DECIMALS)
        index = self._nearest_stretch(bisect_right(edges, position) - 1)
        width = edges[index + 1] - edges[index]
        if width == 0:  # two different exact edges may round to the same float
            width = 1
        return round(index + (position - edges[index]) / width, _TRUSTED_DECIMALS)

    def _nearest_stretch(self, index: int) -> int:
        """Move an index that lies before the first stretch, or after the last, to that stretch."""
        return min(max(index, 0), len(self.labels) - 1)

    def _label_of_stretch(self, index: int, closing: bool) -> str:
        index = self._nearest_stretch(index)
        if closing and self.end_labels:
            return self.end_labels[index]
        return self.labels[index]

    def _label_of_time(self, coordinate: float) -> str:
        """Write a clock time or a date, with less detail on a longer axis."""
        scale, start, length = self._span
        if scale == "date" and length >= _TOO_LONG_FOR_TIMES:
            return f"{moment(round(coordinate)):%Y-%m-%d}"
        if length >= _TOO_LONG_FOR_SECONDS:
            rounded = moment(round(coordinate / _MINUTE) * _MINUTE)
            time_of_day = f"{rounded:%H:%M}"
        else:
            rounded = moment(round(coordinate))
            time_of_day = f"{rounded:%H:%M:%S}"
        if scale == "date":
            return f"{rounded:%Y-%m-%d} {time_of_day}"
        ends_at_midnight = start + length == DAY
        if ends_at_midnight and coordinate == DAY:
            return "24:00"
        return time_of_day

    def _ticks_of_stretches(self, most: int) -> list[tuple[float, str]]:
        """Put a tick in the middle of each stretch, or of every k-th if there are too many."""
        count = len(self.labels)
        edges = self._edges
        ticks = []
        for index in range(0, count, ceil(count / most)):
            middle = (edges[index] + edges[index + 1]) / 2 if edges else (index + 0.5) / count
            ticks.append((middle, self.labels[index]))
        return ticks

    def _ticks_of_months(self, least_distance: float) -> list[tuple[float, str]]:
        """Put ticks on the first days of months, which lie at no fixed distance in seconds."""
        _, start, length = self._span
        months_apart = next(
            months for months in _MONTHS_BETWEEN_TICKS if months * 31 * DAY >= least_distance
        )
        form = "%Y" if months_apart >= 12 else "%b %Y"
        first_year = moment(start).year
        last_year = moment(start + length).year
        ticks = []
        for months_since_year_0 in range(first_year * 12, (last_year + 1) * 12):
            if months_since_year_0 % months_apart != 0:
                continue
            year, month = divmod(months_since_year_0, 12)
            first_day = datetime(year, month + 1, 1)
            position = (_seconds(first_day) - start) / length
            if 0 <= position <= 1:
                ticks.append((position, f"{first_day:{form}}"))
        return ticks

    @model_validator(mode="after")
    def _is_an_axis(self) -> Self:
        states_an_end = "start" in self.model_fields_set or "end" in self.model_fields_set
        if self.labels and states_an_end:
            raise InputError("give either labels, or start and end")
        if self.end_labels and len(self.end_labels) != len(self.labels):
            raise InputError("give as many end_labels as labels")
        if self.breakpoints and not _are_edges_of_stretches(self.breakpoints, len(self.labels)):
            raise InputError("breakpoints must rise from 0 to 1, and be one more than the labels")
        _ = self._span  # computing the span raises an error if start and end do not fit together
        return self


def _are_edges_of_stretches(edges: tuple[mpq, ...], stretches: int) -> bool:
    if len(edges) != stretches + 1 or edges[0] != 0 or edges[-1] != 1:
        return False
    return all(left < right for left, right in pairwise(edges))


def _round_distance(scale: Scale, least_distance: float) -> float:
    """Choose the shortest round distance between ticks that is at least this long."""
    distances: list[float]
    if scale == "number":
        power_of_ten = 10.0 ** floor(log10(least_distance))
        distances = [factor * power_of_ten for factor in _ROUND_FACTORS]
    else:
        distances = list(_SECONDS_BETWEEN_TICKS)
    return next(distance for distance in distances if distance >= least_distance * (1 - _SLACK))


def _label_of_tick(scale: Scale, coordinate: float, distance: float) -> str:
    if scale == "number":
        return f"{coordinate:.10g}"
    when = moment(coordinate)
    is_midnight = coordinate % DAY == 0
    if scale == "date" and is_midnight:
        return f"{when.day} {when:%b}"
    if distance >= _MINUTE:
        return f"{when:%H:%M}"
    return f"{when:%H:%M:%S}"


def fine_label(axis: Axis, position: float, *, closing: bool = False, decimals: int = 6) -> str:
    """Write a position like `Axis.label`, and add how far into its stretch it lies: "Tue (40 %)".

    With the label alone, two cut points in one stretch would look the same.
    """
    label = axis.label(position, closing=closing, decimals=decimals)
    if not axis.labels:
        return label
    part_of_stretch = axis._stretches_before(position) % 1  # noqa: SLF001
    if part_of_stretch == 0:
        return label
    percent = min(max(round(100 * part_of_stretch), 1), 99)  # 0 or 100 would read as an edge
    return f"{label} ({percent} %)"
