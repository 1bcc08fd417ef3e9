"""The ways to describe a valuation, and the conversion of each into a step function.

A *shape* is a valuation as a user writes it. *Steps* are the weights of a step function, one for
each *cell* (interval). *Blocks* are intervals with a worth, which may overlap. Both are exact. A
*mixture* is a weighted sum of shapes of any kind. The other kinds, such as `normal`, are *curves*,
which `smooth.py` *tabulates*: it approximates them by steps, to within an error.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

from gmpy2 import mpq
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from ...agents.valuation import Valuation, check_steps
from ...protocols.core.errors import InputError
from ...protocols.core.numbers import MAX_DIGITS, ONE, ZERO, bounded
from ...protocols.core.settings import Exact, Real, Settings, within
from ..limits import MAX_CELLS, MAX_NESTING, check_cells
from . import smooth
from .smooth import Tabulation

WithinCake = Annotated[Exact, within(0, 1)]
Weight = Annotated[Exact, within(0)]
Positive = Annotated[Real, within(0, strictly=True)]

Block = tuple[mpq, mpq, mpq]  # its left end, its right end and its worth


def _checked_list(values: Any) -> Any:
    """Refuse what is no list of numbers, or too long a list, before any number in it is read."""
    if isinstance(values, str | Mapping | set | frozenset):
        raise InputError("this should be a list of numbers, such as [3, 6, 3]")
    if hasattr(values, "__len__"):
        check_cells(len(values))
    return values


Numbers = Annotated[tuple[Exact, ...], BeforeValidator(_checked_list)]


def _checked_block(numbers: tuple[mpq, ...]) -> tuple[mpq, ...]:
    if len(numbers) in (2, 3):
        left, right, worth = _as_block(numbers)
        if 0 <= left < right <= 1 and worth >= 0:
            return numbers
    raise InputError("a block is [left, right] or [left, right, weight], within [0, 1]")


def _as_block(numbers: tuple[mpq, ...]) -> Block:
    """Return a block's two ends and its worth, which is 1 if the block states only its ends."""
    if len(numbers) == 2:
        left, right = numbers
        return left, right, ONE
    left, right, worth = numbers
    return left, right, worth


class Normal(Settings):
    """The parameters of a normal distribution."""

    mean: Real = Field(description="The mean, which may lie outside the cake.")
    sd: Positive = Field(description="The standard deviation.")


class Beta(Settings):
    """The parameters of a beta distribution."""

    a: Positive = Field(description="The first parameter. A larger one moves the value right.")
    b: Positive = Field(description="The second parameter. A larger one moves the value left.")


class Scipy(Settings):
    """A continuous distribution of `scipy.stats`, by `name`. The other keys are its parameters."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Real]

    name: str = Field(description='The name of the distribution in scipy.stats, such as "gamma".')


class Shape(Settings):
    """A shape describes a valuation, by exactly one of the keys in `KINDS`.

    Its positions are on [0, 1], whatever the axis. Its weights may have any scale, since the whole
    cake is given the value 1.
    """

    KINDS: ClassVar = ("steps", "blocks", "linear", "normal", "beta", "scipy", "mixture", "density")
    _may_be_blank: ClassVar[bool] = False  # whether a subclass may state no valuation at all

    steps: Numbers | None = Field(
        default=None, description="The worth of each cell, as in [3, 6, 3]."
    )
    breakpoints: Numbers | None = Field(
        default=None,
        description="The ends of the cells of steps, from 0 to 1. By default the cells are equal.",
    )
    blocks: tuple[Annotated[Numbers, AfterValidator(_checked_block)], ...] | None = Field(
        default=None,
        description="A list of [left, right, worth], with the worth 1 if it is left out. Blocks "
        "add up where they overlap.",
    )
    linear: tuple[tuple[WithinCake, Weight], ...] | None = Field(
        default=None,
        description="A density that runs straight through these [x, height] points, and is 0 "
        "outside them. Two points at one x make a jump.",
    )
    normal: Normal | None = Field(
        default=None,
        description='A normal distribution, cut off at 0 and 1, as in {"mean": 0.3, "sd": 0.1}.',
    )
    beta: Beta | None = Field(
        default=None, description='A beta distribution, as in {"a": 5, "b": 2}.'
    )
    scipy: Scipy | None = Field(
        default=None,
        description="A continuous distribution of scipy.stats, cut off at 0 and 1, as in "
        '{"name": "gamma", "a": 2, "scale": 0.1}.',
    )
    mixture: "tuple[Component, ...] | None" = Field(
        default=None, description="A weighted sum of valuations, each of which may state a weight."
    )
    density: Any = Field(
        default=None,
        description="A function, or a SciPy distribution object. Only Python can give this, and "
        "it is saved as steps.",
    )
    error: Annotated[Real, within(1e-9, 0.1)] = Field(
        default=1e-4,
        description="How far the value of any [0, x] may move when a smooth valuation is "
        "tabulated as steps.",
    )

    @property
    def kinds(self) -> list[str]:
        """The keys of `KINDS` that are set: one, or none if no valuation is stated."""
        return [kind for kind in self.KINDS if getattr(self, kind) is not None]

    @property
    def uses_python(self) -> bool:
        """Whether some part of this shape is a Python object that no file can hold."""
        if self.density is not None:
            return True
        if self.mixture and any(part.uses_python for part in self.mixture):
            return True
        declared = getattr(self, "declared", None)  # an agent is a shape that may hold a second one
        return declared is not None and declared.uses_python

    def as_steps(self) -> dict[str, Any]:
        """Return the keys `steps` and, if it is needed, `breakpoints` that state this valuation."""
        if self.steps is not None:
            if self.breakpoints:
                return {"steps": self.steps, "breakpoints": self.breakpoints}
            return {"steps": self.steps}
        try:
            weights, breakpoints = self._tabulation()
            check_steps(weights, breakpoints)
        except InputError as error:
            raise InputError(f"{self.kinds[0]}: {error}") from None
        return {"steps": weights, "breakpoints": breakpoints}

    def valuation(self) -> Valuation:
        """Build the valuation that answers queries."""
        return Valuation(**self.as_steps())

    def _tabulation(self) -> Tabulation:
        """Turn a shape of any kind but `steps` into steps."""
        if self.blocks is not None:
            return _sum_of_blocks([_as_block(numbers) for numbers in self.blocks])
        if self.mixture is not None:
            blocks: list[Block] = []
            for part in self.mixture:
                blocks += part.as_blocks(self)
                check_cells(len(blocks))
            return _sum_of_blocks(blocks)
        return smooth.tabulate(_cumulative(self), self.error, _knots(self))

    @model_validator(mode="before")
    @classmethod
    def _weights_are_steps(cls, value: Any) -> Any:
        is_a_list = hasattr(value, "__len__") and not isinstance(value, Mapping | str)
        if is_a_list:
            return {"steps": value}
        return value

    @model_validator(mode="after")
    def _is_one_valuation(self) -> Self:
        kinds = self.kinds
        if len(kinds) > 1:
            raise InputError(f"{' and '.join(kinds)} are both valuations; keep one, or mix them")
        if not kinds and not self._may_be_blank:
            raise InputError("a valuation is missing; add one, such as steps = [3, 6, 3]")
        if self.mixture:
            _check_nesting(self.mixture)
        if self.steps is not None:
            check_steps(self.steps, self.breakpoints)
        elif self.breakpoints is not None:
            raise InputError("breakpoints need steps: one weight for each cell between them")
        return self


class Component(Shape):
    """One part of a mixture."""

    weight: Weight = Field(
        default=ONE, description="What this part is worth, against the other parts of the mixture."
    )

    def as_blocks(self, mixture: Shape) -> list[Block]:
        """Return a block for each cell of this part. Together they are worth the part's weight."""
        valuation = _with_error_of_mixture(self, mixture).valuation()
        cells = zip(pairwise(valuation.knots), pairwise(valuation.levels), strict=True)
        return [(left, right, (high - low) * self.weight) for (left, right), (low, high) in cells]


Shape.model_rebuild()  # only now is `Component` defined


def _check_nesting(parts: Sequence[Shape]) -> None:
    """Raise `InputError` if a mixture of these parts is nested too deeply."""
    for _ in range(MAX_NESTING):
        inner_parts: list[Shape] = []
        for part in parts:
            if part.mixture:
                inner_parts += part.mixture
        if not inner_parts:
            return
        parts = inner_parts
    raise InputError(f"mixtures are nested more than {MAX_NESTING} deep; flatten them")


def _with_error_of_mixture(part: Shape, mixture: Shape) -> Shape:
    """Copy a part with the error of its mixture, unless the part states a smaller one."""
    error = mixture.error
    if "error" in part.model_fields_set:
        error = min(part.error, mixture.error)
    return part.model_copy(update={"error": error})


def _sum_of_blocks(blocks: Sequence[Block]) -> Tabulation:
    """Turn blocks into steps. Where they overlap, they add up."""
    change_of_density: dict[mpq, mpq] = defaultdict(mpq, {ZERO: ZERO, ONE: ZERO})
    for left, right, worth in blocks:
        height = worth / (right - left)
        change_of_density[left] += height
        change_of_density[right] -= height
    breakpoints = sorted(change_of_density)
    weights = []
    density = ZERO
    try:
        for left, right in pairwise(breakpoints):
            density += change_of_density[left]
            weights.append(bounded(density * (right - left)))
    except InputError:
        raise InputError(
            f"so many different widths overlap that their exact sum passes {MAX_DIGITS} digits; "
            "round the ends to three decimals"
        ) from None
    return Tabulation(weights, breakpoints)


def _knots(curve: Shape) -> list[mpq]:
    """List the points at which a curve is known to have a corner or a jump."""
    if curve.linear is None:
        return []
    return [x for x, _ in curve.linear]


def _cumulative(curve: Shape) -> smooth.Cumulative:
    """Return the function that says what [0, x] is worth under a curve."""
    if curve.linear is not None:
        _check_knots(_knots(curve))
        return smooth.of_lines(curve.linear)
    if curve.normal:
        return smooth.of_normal(curve.normal.mean, curve.normal.sd)
    if curve.beta:
        return smooth.of_named("beta", curve.beta.model_dump())
    if curve.scipy:
        return smooth.of_named(curve.scipy.name, curve.scipy.model_extra or {})
    if hasattr(curve.density, "cdf"):
        return smooth.of_distribution(curve.density)
    if callable(curve.density):
        return smooth.of_density(curve.density)
    raise InputError("only Python can give this, as a function; in a file use scipy or linear")


def _check_knots(xs: list[mpq]) -> None:
    has_a_width = len(set(xs)) >= 2
    has_three_at_one_x = any(first == third for first, third in zip(xs, xs[2:], strict=False))
    if not has_a_width or xs != sorted(xs) or has_three_at_one_x:
        raise InputError(
            "give two or more [x, height] points with x rising, or two at one x for a jump"
        )


def check_size(shapes: Iterable[Shape], cells: int = 0) -> None:
    """Refuse valuations that would pass the limit on cells, before any is tabulated.

    `cells` is the number of cells that the scenario has in addition to those of these shapes.
    """
    curves = []
    for shape in _without_mixtures(shapes):
        if shape.steps is not None:
            cells += len(shape.steps)
        elif shape.blocks is not None:
            cells += len(shape.blocks)
        else:
            curves.append(shape)
    check_cells(cells)
    if cells + sum(map(_generous_cells, curves)) <= MAX_CELLS:
        return  # most scenarios stop here, and skip the slower estimate below
    finest_first = sorted(curves, key=lambda curve: curve.error)
    for curve in finest_first:
        with suppress(InputError):  # tabulating will raise it again, and say where
            cells += smooth.estimate_cells(_cumulative(curve), curve.error, _knots(curve))
        check_cells(cells)


def _generous_cells(curve: Shape) -> float:
    """Overestimate a curve's cells. Usual curves need about 1/√error (observed, not proved)."""
    cells: float = 5 * curve.error**-0.5
    return cells + len(curve.linear or ())


def _without_mixtures(shapes: Iterable[Shape]) -> Iterator[Shape]:
    """Yield the shapes that state a valuation, with each mixture replaced by its parts."""
    for shape in shapes:
        if shape.mixture is not None:
            parts = [_with_error_of_mixture(part, shape) for part in shape.mixture]
            yield from _without_mixtures(parts)
        elif shape.kinds:
            yield shape
