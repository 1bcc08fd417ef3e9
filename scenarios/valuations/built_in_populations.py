"""The built-in kinds of population, which are ways to draw agents with random valuations.

Each valuation is drawn from a separate stream of random numbers, which `rng.spawn` makes. So with
one seed, a larger population starts with the valuations of a smaller one.

A *cell* is an interval on which a valuation's density is constant. A *base* is the valuation of
which `Copies` makes noisy copies. It may come from a *table*: a user's data file or DataFrame.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from gmpy2 import mpq
from numpy.random import Generator
from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    ValidationInfo,
    model_validator,
)

from ...protocols.core.declarations import Declarations
from ...protocols.core.errors import InputError, quote
from ...protocols.core.numbers import bounded
from ...protocols.core.remarks import remark
from ...protocols.core.settings import Real, Whole, within
from ..limits import MAX_CELLS, check_cells
from ..tables.options import Table
from .markers import CELLS_OF_BASE, CountsCells, MayBeATable, least_cells, names_a_table
from .population import Population
from .shapes import Shape

_PARTS = 1000  # random positions are whole thousandths, which keeps the exact numbers short
_SHORTEST_INTERVAL = 2  # in thousandths
_LARGEST_WEIGHT_OF_A_COPY = 10**6  # its other weights are rounded to whole numbers on this scale

Width = Annotated[Real, within(0.002, 1)]


class Steps(Population):
    """Each agent has random whole weights for equal cells, of which some may be 0."""

    name = "steps"

    cells: Annotated[Whole, within(1, MAX_CELLS), CountsCells] = Field(
        default=24, description="The number of equal cells of each valuation."
    )
    zeros: Annotated[Real, within(0, 1)] = Field(
        default=0, description="The chance that a cell is worth 0. One cell always keeps its worth."
    )
    max_weight: Annotated[Whole, within(1, 10**18)] = Field(
        default=9, description="The weights are whole numbers from 1 to this."
    )

    def draw(self, n: int, rng: Generator) -> Iterator[list[int]]:
        """Draw the weights of each valuation, and set each to 0 with the chance `zeros`."""
        for stream in rng.spawn(n):
            weights = stream.integers(1, self.max_weight + 1, self.cells)
            is_kept = stream.random(self.cells) >= self.zeros
            if not is_kept.any():  # the cake must be worth something
                is_kept[stream.integers(self.cells)] = True
            yield np.where(is_kept, weights, 0).tolist()

    @model_validator(mode="after")
    def _has_few_enough_cells(self) -> Self:
        check_cells(least_cells(self))
        return self


def _random_interval(width: float, rng: Generator) -> tuple[mpq, mpq]:
    """Draw the two ends of an interval whose length is about 0.5 to 1.5 times `width`."""
    length = round(width * rng.uniform(0.5, 1.5) * _PARTS)
    length = min(max(length, _SHORTEST_INTERVAL), _PARTS)
    left = int(rng.integers(_PARTS - length + 1))
    return mpq(left, _PARTS), mpq(left + length, _PARTS)


class Blocks(Population):
    """Each agent wants one stretch of the cake, evenly."""

    name = "blocks"

    width: Width = Field(
        default=0.25, description="A block is from half to one and a half times this wide."
    )

    def draw(self, n: int, rng: Generator) -> Iterator[dict[str, Any]]:
        """Draw one block for each valuation."""
        for stream in rng.spawn(n):
            yield {"blocks": [_random_interval(self.width, stream)]}


class Peaks(Population):
    """Each agent has one triangular peak."""

    name = "peaks"

    width: Width = Field(
        default=0.25, description="A peak is from half to one and a half times this wide."
    )

    def draw(self, n: int, rng: Generator) -> Iterator[dict[str, Any]]:
        """Draw one interval for each valuation, with the top of the peak in its middle."""
        for stream in rng.spawn(n):
            left, right = _random_interval(self.width, stream)
            middle = (left + right) / 2
            yield {"linear": [(left, 0), (middle, 1), (right, 0)]}


def _read_base(base: Any, info: ValidationInfo) -> Shape | Table:
    """Take a base as a valuation, or as the table that holds it."""
    if not names_a_table(base):
        return Shape.model_validate(base)
    if isinstance(base, Mapping) and "column" in base:
        # A base is one column, so the table's option `columns` may be written in the singular.
        options = {}
        for key, value in base.items():
            option = "columns" if key == "column" else key
            options[option] = value
        base = options
    return Table.model_validate(base, context=info.context)


def _base_as_data(base: Shape | Table, info: SerializationInfo) -> dict[str, Any]:
    return base.model_dump(exclude_unset=True, exclude_none=True, context=info.context)


_Base = Annotated[Any, PlainValidator(_read_base), PlainSerializer(_base_as_data)]


def _read_cells(cells: object) -> int | str:
    """Take the cells of a copy as their number, or as "base" to keep the cells of the base."""
    if cells == CELLS_OF_BASE:
        return CELLS_OF_BASE
    try:
        count = bounded(cells)
    except InputError:
        count = None
    if count is None or count.denominator != 1 or not 1 <= count <= MAX_CELLS:
        raise InputError(
            f'{quote(cells)} is no number of cells; give 1 to {MAX_CELLS:,}, or "{CELLS_OF_BASE}"'
        )
    return int(count)


class Copies(Population):
    """Each agent has a noisy copy of one base valuation."""

    name = "copies"

    base: Annotated[_Base | None, MayBeATable] = Field(
        default=None,
        description="What is copied: a valuation, the name of a file with a list of numbers, or "
        'a column of a table, as in {"file": "land.csv", "column": "price"}.',
    )
    cells: Annotated[Any, PlainValidator(_read_cells), CountsCells] = Field(
        default=24,
        description='The number of equal cells into which the base is averaged. "base" keeps the '
        "cells of the base, and is the default for a base from a table.",
    )
    noise: Annotated[Real, within(0, 5)] = Field(
        default=0.2, description="How far the random factor of each cell strays from 1."
    )
    noise_kind: Literal["lognormal", "uniform", "hot-spot"] = Field(
        default="lognormal",
        description="How the factors are drawn: lognormal with sigma = noise, uniform from "
        "1 − noise to 1 + noise, or as a hot-spot that rises to 1 + noise at a random point.",
    )
    width: Width = Field(default=0.25, description="The width of a hot spot.")

    declarations = Declarations(
        not_inherited="width",  # `width` means something else in `Blocks` and `Peaks`
        applies_only_if={"width": ("noise_kind", "hot-spot")},
    )

    def draw(self, n: int, rng: Generator) -> Iterator[dict[str, Any]]:
        """Multiply each cell of the base by a random factor, anew for each valuation."""
        base = self.base
        assert isinstance(base, Shape)  # a table has been read by now
        valuation = base.valuation()
        if self.cells == CELLS_OF_BASE:
            edges = valuation.knots
            levels = valuation.levels
            has_breakpoints = "breakpoints" in base.as_steps()
        else:
            edges = tuple(mpq(index, self.cells) for index in range(self.cells + 1))
            levels = tuple(map(valuation.cumulative, edges))
            has_breakpoints = False
            if base.steps and not set(edges).issuperset(valuation.knots):
                self._remark_on_averaging(len(base.steps))
        worths = [float(high - low) for low, high in pairwise(levels)]
        middles = np.array([float(left + right) / 2 for left, right in pairwise(edges)])
        for stream in rng.spawn(n):
            noisy_worths = self._random_factors(middles, stream) * worths
            weights = noisy_worths / noisy_worths.max() * _LARGEST_WEIGHT_OF_A_COPY
            copy: dict[str, Any] = {"steps": [round(weight) for weight in weights]}
            if has_breakpoints:
                copy["breakpoints"] = edges
            yield copy

    def _random_factors(self, middles: Any, rng: Generator) -> Any:
        """Draw a factor for each cell. `middles` is the array of the cells' middle points."""
        if self.noise_kind == "uniform":
            # A draw stays below its upper bound, so 1 − draw is above 0 even if `noise` is 1.
            return 1 - rng.uniform(-self.noise, self.noise, len(middles))
        if self.noise_kind == "hot-spot":
            centre = rng.random()
            half_widths_away = 2 * (middles - centre) / self.width
            return 1 + self.noise * np.exp(-(half_widths_away**2))
        return rng.lognormal(0, self.noise, len(middles))

    def _remark_on_averaging(self, cells_of_base: int) -> None:
        remark(
            f"The base has {cells_of_base:,} cells of its own, which its copies average "
            f'into {self.cells:,} equal ones. population.cells = "{CELLS_OF_BASE}" keeps them.'
        )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.base is None:
            raise InputError("copies need a base valuation, such as base = { steps = [3, 6, 3] }")
        if self.noise_kind == "uniform" and self.noise > 1:
            raise InputError("uniform noise past 1 would make values negative; lower noise")
        if "width" in self.model_fields_set and self.noise_kind != "hot-spot":
            raise InputError('width is that of a hot spot; drop it, or set noise_kind = "hot-spot"')
        check_cells(least_cells(self))
        return self
