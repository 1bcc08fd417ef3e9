"""`Population`, the base class of every way to draw random agents, and the drawing itself."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Annotated, Any, ClassVar

from numpy.random import Generator
from pydantic import Field, model_validator

from ...protocols.core.errors import InputError, at, quote
from ...protocols.core.faults import blaming
from ...protocols.core.registry import Plugin, known
from ...protocols.core.settings import Whole, validated, within
from ...protocols.core.streams import Stream
from ..limits import MAX_AGENTS, check_cells
from .shapes import Shape


class Population(Plugin):
    """A set of agents whose valuations are drawn at random.

    To add a kind of population, write a subclass. Set its `name`, which is the `kind` by which a
    scenario picks it. Declare its parameters as fields, and write `draw`.

    Args:
        n: The number of agents.
        kind: The name of the class. It is filled in, and so may be left out.
        types: How many valuations the agents share. By default one is drawn for each agent.

    Raises:
        InputError: A key does not apply to this kind, or its value cannot be used.

    Example:
        >>> from cakesim import Scenario
        >>> class Slopes(Population):
        ...     name = "rising-slopes"
        ...     cells: int = 4
        ...
        ...     def draw(self, n, rng):
        ...         for _ in range(n):
        ...             yield sorted(rng.integers(1, 10, self.cells))
        >>> scenario = Scenario(population={"kind": "rising-slopes", "n": 5, "types": 2})
        >>> [group.count for group in scenario.resolved().agents]
        [3, 2]
    """

    _family: ClassVar[str] = "population"
    _named_by: ClassVar[str] = "kind"

    n: Annotated[Whole, within(1, MAX_AGENTS)] = Field(description="The number of agents.")
    kind: str = Field(
        default="steps", description="The name of the way in which the valuations are drawn."
    )
    types: Annotated[Whole, within(1)] | None = Field(
        default=None,
        description="How many valuations the agents share. By default one is drawn for each agent.",
    )

    @abstractmethod
    def draw(self, n: int, rng: Generator) -> Iterable[Any]:
        """Draw the valuations of the population.

        Draw them one after another. Then, with one seed, a larger n keeps the first valuations.

        Args:
            n: How many valuations to draw. With `types` this may be less than the number of agents.
            rng: The only source of randomness to use. The scenario's seed decides it.

        Returns:
            The n valuations, which may also be yielded. Each is a list of weights for equal cells,
            or a dictionary such as `{"blocks": [[0.1, 0.3]]}`.
        """

    @model_validator(mode="before")
    @classmethod
    def _suits_its_kind(cls, values: Any) -> Any:
        """Fill in `kind`, and refuse a key that belongs to another kind of population."""
        if not cls.name or not isinstance(values, Mapping):
            return values
        if values.get("kind", cls.name) != cls.name:
            raise InputError(f"{cls.__name__} is of the kind {cls.name!r}; drop kind")
        for key in _keys_of_all_kinds():
            if key in values and key not in cls.model_fields:
                raise InputError(
                    f"{key} does not apply to kind {cls.name!r}, which takes "
                    + _parameters_in_words(cls)
                )
        return {**values, "kind": cls.name}


def _keys_of_all_kinds() -> list[str]:
    keys: set[str] = set()
    for cls in known("population").values():
        keys.update(cls.model_fields)
    return sorted(keys)


def _parameters_in_words(cls: type[Population]) -> str:
    """List the keys that a kind takes, without those that every population has."""
    parameters = sorted(key for key in cls.model_fields if key not in Population.model_fields)
    if not parameters:
        return "no keys of its own"
    return ", ".join(parameters)


def count_valuations(population: Population) -> int:
    """Count the valuations to draw: one for each type, but no more than there are agents."""
    if population.types is None:
        return population.n
    return min(population.types, population.n)


def draw_groups(population: Population, seed: int) -> list[dict[str, Any]]:
    """Draw a population, as the keys of one group of agents for each valuation.

    The keys are `steps` (the weights of a step function), perhaps `breakpoints`, and the `count`
    of the agents who share it. If the groups cannot be equal, the first ones have one agent more.
    """
    needed = count_valuations(population)
    smallest_group, larger_groups = divmod(population.n, needed)
    groups: list[dict[str, Any]] = []
    cells = 0
    with blaming(population):
        valuations = population.draw(needed, Stream.VALUATIONS.rng(seed))
        if not isinstance(valuations, Iterable):
            raise InputError(
                f"{population.name!r} gave {quote(valuations)}; yield {needed} valuations"
            )
        for index, valuation in enumerate(islice(valuations, needed)):
            with at(f"valuation {index + 1} of {population.name!r}"):
                as_steps = validated(Shape, valuation).as_steps()
            group: dict[str, Any] = {key: tuple(numbers) for key, numbers in as_steps.items()}
            cells += len(group["steps"])
            check_cells(cells)
            group["count"] = smallest_group + 1 if index < larger_groups else smallest_group
            groups.append(group)
    if len(groups) < needed:
        raise InputError(f"{population.name!r} gave {len(groups)} valuations; yield {needed}")
    return groups
