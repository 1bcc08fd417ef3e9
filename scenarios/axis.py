"""A real axis for the cake, so that summaries and pictures can say "08:15 to 13:40"."""

import re
from bisect import bisect_left, bisect_right
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from math import ceil, floor, log10
from typing import Annotated, Any, Literal, Self

from gmpy2 import mpq
from pydantic import PlainValidator, model_validator

from ..protocols.core.errors import InputError, quote
from ..protocols.core.numbers import HALF, as_written, exact
from ..protocols.core.settings import Exact, Settings
from .text import Text

Scale = Literal["number", "clock", "date"]

DAY = 86_400
_EPOCH = datetime(1970, 1, 5)  # a Monday, so that weekly ticks fall on Mondays
_CLOCK = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)(?::([0-5]\d))?")
_TIME_STEPS = [m * 60 for m in (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720)]
_TIME_STEPS += [days * DAY for days in (1, 2, 4, 7, 14)]
_MONTH_STEPS = [1, 2, 3, 6, *(12 * years for years in (1, 2, 5, 10, 20, 50, 100, 500, 5000))]


def seconds(moment: datetime) -> float:
    return (moment.replace(tzinfo=None) - _EPOCH).total_seconds()


def exact_seconds(moment: datetime) -> mpq:
    return mpq((moment.replace(tzinfo=None) - _EPOCH) // timedelta(microseconds=1), 10**6)


def written(elapsed: mpq, scale: Scale) -> str:
    """A clock time or a date as ISO 8601 has it, to the second or, if it has them, the decimals."""
    exactly = _EPOCH + timedelta(microseconds=int((elapsed * 10**6 + HALF) // 1))
    return exactly.time().isoformat() if scale == "clock" else exactly.isoformat(" ")


def moment(elapsed: float) -> datetime:
    return _EPOCH + timedelta(seconds=elapsed)


def clock_seconds(text: str) -> int | None:
    match = _CLOCK.fullmatch(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0) if match else None


def _measure(end: float | str) -> tuple[Scale, float]:
    if not isinstance(end, str):
        return "number", end
    if (elapsed := clock_seconds(end)) is not None:
        return "clock", elapsed
    if not 1000 <= (parsed := datetime.fromisoformat(end)).year <= 9000:
        raise ValueError(end)  # rounding and ticks need room before the calendar ends
    return "date", seconds(parsed)


def _exactly(end: float | str) -> mpq:
    scale, measure = _measure(end)
    return exact_seconds(datetime.fromisoformat(str(end))) if scale == "date" else exact(measure)


def _end(value: object) -> float | str:
    if isinstance(value, date | time):
        value = value.isoformat()
    try:
        if isinstance(value, str) and re.match(r"\s*\d+(:|-\d+-)", value):
            _measure(value.strip())
            return value.strip()
        number = as_written(exact(value))
        return float(exact(value)) if isinstance(number, str) else number
    except (ValueError, OverflowError):
        raise InputError(
            f"{quote(value)} is no position; write a number, '08:15' or '2026-03-01 08:15'"
        ) from None


End = Annotated[Any, PlainValidator(_end)]


class Axis(Settings):
    """From `start` to `end` in numbers, clock times or dates; or `labels` for stretches.

    The stretches are equal, unless `breakpoints` gives their ends, from 0 to 1.
    """

    start: End = 0
    end: End = 1
    unit: Text = ""
    labels: tuple[Text, ...] = ()
    end_labels: tuple[Text, ...] = ()  # for where each stretch ends, if `labels` name its start
    breakpoints: tuple[Exact, ...] = ()

    def point(self, position: mpq, *, closing: bool = False) -> str:
        """An exact point of [0, 1] for a spreadsheet: a label, a bare number, or an ISO time.

        Unlike `label`, it does not round for the eye, so the edge of a table's row is that row's.
        """
        if self.labels:
            if edges := self.breakpoints:
                index = (bisect_left if closing else bisect_right)(edges, position) - 1
            else:
                whole, part = divmod(position * len(self.labels), 1)
                index = int(whole) - (closing and not part)
            return self._label_of(index, closing)
        scale = self._span[0]
        start, end = map(_exactly, (self.start, self.end))
        if scale == "clock" and end <= start:
            end += DAY
        value = start + position * (end - start)
        if scale == "number":
            return str(value) if value.denominator == 1 else repr(float(value))
        return "24:00:00" if scale == "clock" and value == DAY == end else written(value, scale)

    def label(self, position: float, *, closing: bool = False, decimals: int = 6) -> str:
        """A point of [0, 1] in the axis's words. `closing` says that it ends a piece."""
        if self.labels:
            scaled = round(self._in_labels(position), 9)
            index = ceil(scaled) - 1 if closing else floor(scaled)
            return self._label_of(index, closing)
        scale, start, length = self._span
        if scale != "number":
            return self._time(start + position * length)
        if self.is_plain:
            return f"{position:.{decimals}f}".rstrip("0").rstrip(".")
        decimals = max(3 - floor(log10(length)), 0)
        return f"{start + position * length:.{decimals}f} {self.unit}".strip()

    def stretch(self, left: float, right: float) -> str:
        return f"{self.label(left)} to {self.label(right, closing=True)}"

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """At most `most` round positions on [0, 1], with their labels."""
        if self.labels:
            count = len(self.labels)
            edges = self._edges
            return [
                ((edges[i] + edges[i + 1]) / 2 if edges else (i + 0.5) / count, self.labels[i])
                for i in range(0, count, ceil(count / most))
            ]
        scale, start, length = self._span
        least = length / max(most - 1, 1)
        if scale == "date" and least > _TIME_STEPS[-1]:
            return self._month_ticks(least)
        if scale == "number":
            steps = [factor * 10.0 ** floor(log10(least)) for factor in (1, 2, 2.5, 5, 10)]
        else:
            steps = [1, 5, 15, *_TIME_STEPS]
        step = next(step for step in steps if step >= least * (1 - 1e-9))
        indices = range(ceil(start / step - 1e-9), floor((start + length) / step + 1e-9) + 1)
        return [((i * step - start) / length, self._tick(i * step, step)) for i in indices]

    @property
    def is_plain(self) -> bool:
        return (self.start, self.end, self.unit, self.labels) == (0, 1, "", ())

    @cached_property
    def _edges(self) -> list[float]:
        return [float(edge) for edge in self.breakpoints]

    def _label_of(self, index: int, closing: bool) -> str:
        labels = (closing and self.end_labels) or self.labels
        return labels[min(max(index, 0), len(labels) - 1)]

    def _in_labels(self, position: float) -> float:
        """How many labelled stretches lie before a point."""
        if not (edges := self._edges):
            return position * len(self.labels)
        index = min(max(bisect_right(edges, position), 1), len(self.labels)) - 1
        return index + (position - edges[index]) / (edges[index + 1] - edges[index] or 1)

    @cached_property
    def _span(self) -> tuple[Scale, float, float]:
        (scale, start), (other, end) = _measure(self.start), _measure(self.end)
        if scale != other:
            raise InputError(f"start is a {scale} but end is a {other}; write both alike")
        if scale == "clock" and end <= start:
            end += DAY  # a night, such as 22:00 to 06:00
        if not 0 < end - start < 1e300:
            raise InputError("end must come after start")
        return scale, start, end - start

    def _time(self, elapsed: float) -> str:
        scale, _, length = self._span
        grain, form = (60, "%H:%M") if length >= 3 * 3600 else (1, "%H:%M:%S")
        if scale == "date" and length >= 200 * DAY:
            return f"{moment(round(elapsed)):%Y-%m-%d}"
        rounded = moment(round(elapsed / grain) * grain)
        if scale == "date":
            return f"{rounded:%Y-%m-%d {form}}"
        return "24:00" if elapsed == DAY == sum(self._span[1:]) else f"{rounded:{form}}"

    def _tick(self, value: float, step: float) -> str:
        scale = self._span[0]
        if scale == "number":
            return f"{value:.10g}"
        if scale == "date" and value % DAY == 0:
            return f"{moment(value).day} {moment(value):%b}"
        return f"{moment(value):%H:%M:%S}"[: 5 if step >= 60 else 8]

    def _month_ticks(self, least: float) -> list[tuple[float, str]]:
        _, start, length = self._span
        step = next(months for months in _MONTH_STEPS if months * 31 * DAY >= least)
        months = range(moment(start).year * 12, moment(start + length).year * 12 + 12)
        firsts = [datetime(month // 12, month % 12 + 1, 1) for month in months if month % step == 0]
        form = "%Y" if step >= 12 else "%b %Y"
        ticks = [((seconds(first) - start) / length, f"{first:{form}}") for first in firsts]
        return [tick for tick in ticks if 0 <= tick[0] <= 1]

    @model_validator(mode="after")
    def _is_an_axis(self) -> Self:
        if self.labels and self.model_fields_set & {"start", "end"}:
            raise InputError("give either labels, or start and end")
        if len(self.end_labels) not in (0, len(self.labels)):
            raise InputError("give as many end_labels as labels")
        if (edges := self.breakpoints) and (
            (len(edges), edges[0], edges[-1]) != (len(self.labels) + 1, 0, 1)
            or any(a >= b for a, b in pairwise(edges))
        ):
            raise InputError("breakpoints must rise from 0 to 1, and be one more than the labels")
        _ = self._span
        return self


def finely(axis: Axis, position: float, *, closing: bool = False, decimals: int = 6) -> str:
    """For marks, which a label alone would not tell apart: with how far into it they lie."""
    label = axis.label(position, closing=closing, decimals=decimals)
    part = round(axis._in_labels(position), 9) % 1 if axis.labels else 0  # noqa: SLF001
    return f"{label} ({min(max(round(100 * part), 1), 99)} %)" if part else label
