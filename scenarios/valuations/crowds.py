"""The built-in kinds of population.

Each valuation has a stream of its own, so a larger population extends a smaller one.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from os import PathLike
from typing import Annotated, Any, Literal, Self

import numpy as np
from gmpy2 import mpq
from numpy.random import Generator
from pydantic import (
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
from .population import MayBeATable, Population, distinct
from .shapes import Shape

OWN_CELLS = "base"
_GRAIN = 1000  # random positions are thousandths, which keeps the exact numbers short
_LARGEST_COPY = 10**6

Width = Annotated[Real, within(0.002, 1)]


class Steps(Population):
    """Whole weights for equal cells, some of them 0."""

    name = "steps"

    cells: Annotated[Whole, within(1, MAX_CELLS)] = 24
    zeros: Annotated[Real, within(0, 1)] = 0
    max_weight: Annotated[Whole, within(1, 10**18)] = 9

    def draw(self, n: int, rng: Generator) -> Iterator[list[int]]:
        for own in rng.spawn(n):
            weights = own.integers(1, self.max_weight + 1, self.cells)
            kept = own.random(self.cells) >= self.zeros
            if not kept.any():
                kept[own.integers(self.cells)] = True
            yield (weights * kept).tolist()

    @model_validator(mode="after")
    def _fits(self) -> Self:
        check_cells(least_cells(self))
        return self


def _stretches(n: int, width: float, rng: Generator) -> Iterator[tuple[mpq, mpq]]:
    for own in rng.spawn(n):
        length = min(max(round(width * own.uniform(0.5, 1.5) * _GRAIN), 2), _GRAIN)
        left = int(own.integers(_GRAIN - length + 1))
        yield mpq(left, _GRAIN), mpq(left + length, _GRAIN)


class Blocks(Population):
    """Each wants one stretch of the cake, evenly."""

    name = "blocks"

    width: Width = 0.25

    def draw(self, n: int, rng: Generator) -> Iterator[dict[str, Any]]:
        return ({"blocks": [stretch]} for stretch in _stretches(n, self.width, rng))


class Peaks(Population):
    """Each has one triangular peak."""

    name = "peaks"

    width: Width = 0.25

    def draw(self, n: int, rng: Generator) -> Iterator[dict[str, Any]]:
        for left, right in _stretches(n, self.width, rng):
            yield {"linear": [(left, 0), ((left + right) / 2, 1), (right, 0)]}


def names_a_table(base: object) -> bool:
    if isinstance(base, Mapping):
        return bool(base.keys() & {"file", "data"})
    return isinstance(base, Table | str | PathLike) or hasattr(base, "columns")


def _base(base: Any, info: ValidationInfo) -> Shape | Table:
    if not names_a_table(base):
        return Shape.model_validate(base)
    if isinstance(base, Mapping) and "column" in base:
        base = {"columns" if key == "column" else key: value for key, value in base.items()}
    return Table.model_validate(base, context=info.context)


def _as_data(base: Shape | Table, info: SerializationInfo) -> dict[str, Any]:
    return base.model_dump(exclude_unset=True, exclude_none=True, context=info.context)


def _cells(cells: object) -> int | str:
    if cells == OWN_CELLS:
        return OWN_CELLS
    try:
        if (count := bounded(cells)).denominator == 1 and 1 <= count <= MAX_CELLS:
            return int(count)
    except InputError:
        pass
    raise InputError(
        f'{quote(cells)} is no number of cells; give 1 to {MAX_CELLS:,}, or "{OWN_CELLS}"'
    )


_Base = Annotated[Any, PlainValidator(_base), PlainSerializer(_as_data)]


class Copies(Population):
    """Noisy copies of one valuation."""

    name = "copies"

    base: Annotated[_Base | None, MayBeATable] = None
    cells: Annotated[Any, PlainValidator(_cells)] = 24
    noise: Annotated[Real, within(0, 5)] = 0.2
    noise_kind: Literal["lognormal", "uniform", "hot-spot"] = "lognormal"
    width: Width = 0.25

    declarations = Declarations(
        not_inherited="width",  # a hot spot is no block
        applies_only_if={"width": ("noise_kind", "hot-spot")},
    )

    def draw(self, n: int, rng: Generator) -> Iterator[dict[str, Any]]:
        assert isinstance(self.base, Shape)  # a table has been read by now
        valuation, uneven = self.base.valuation(), {}
        if self.cells == OWN_CELLS:
            ends, levels = valuation.knots, valuation.levels
            uneven = {"breakpoints": ends} if "breakpoints" in self.base.as_steps() else {}
        else:
            ends = tuple(mpq(index, self.cells) for index in range(self.cells + 1))
            levels = tuple(map(valuation.cumulative, ends))
            self._say_if_coarsened(ends)
        worths = [float(high - low) for low, high in pairwise(levels)]
        middles = np.array([float(left + right) / 2 for left, right in pairwise(ends)])
        for own in rng.spawn(n):
            noisy = self._factors(middles, own) * worths
            steps = [round(weight) for weight in noisy / noisy.max() * _LARGEST_COPY]
            yield {"steps": steps, **uneven}

    def _factors(self, middles: Any, rng: Generator) -> Any:
        if self.noise_kind == "uniform":
            return 1 - rng.uniform(-self.noise, self.noise, len(middles))  # which is never 0
        if self.noise_kind == "hot-spot":
            return 1 + self.noise * np.exp(-((2 * (middles - rng.random()) / self.width) ** 2))
        return rng.lognormal(0, self.noise, len(middles))

    def _say_if_coarsened(self, ends: tuple[mpq, ...]) -> None:
        assert isinstance(self.base, Shape)
        if self.base.steps and not set(ends).issuperset(self.base.valuation().knots):
            remark(
                f"The base has {len(self.base.steps):,} cells of its own, which its copies average "
                f'into {self.cells:,} equal ones. population.cells = "{OWN_CELLS}" keeps them.'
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


def base_of(crowd: Population | None) -> Shape | None:
    """The valuation that a population copies, once any table is read."""
    return crowd.base if isinstance(crowd, Copies) and isinstance(crowd.base, Shape) else None


def base_table(crowd: Population | None) -> Table | None:
    return crowd.base if isinstance(crowd, Copies) and isinstance(crowd.base, Table) else None


def least_cells(crowd: Population) -> int:
    """Over all its valuations, as far as is known before they are drawn."""
    each = crowd.cells if isinstance(crowd, Steps | Copies) else 1
    if each == OWN_CELLS:
        each = len(base.steps) if (base := base_of(crowd)) and base.steps else 1
    return distinct(crowd) * each
