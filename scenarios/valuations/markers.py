"""Markers by which a population's class tells cakesim what its parameters mean.

A *population* is a set of randomly drawn agents. Before the draw, cakesim reads any *table* (data
file or DataFrame) that the population names. It also refuses a population whose step functions have
too many *cells* (intervals). For both it must find the right parameter, and a user's class may mean
anything by the names `base` or `cells`. So a class puts a *marker* into the parameter's type:

    cells: Annotated[Whole, CountsCells] = 24

A marker adds no attribute to the class, so it cannot clash with a user's field or method.
"""

from collections.abc import Mapping
from os import PathLike

from ...protocols.core.settings import Settings
from ..tables.options import Table
from .population import Population, count_valuations
from .shapes import Shape

CELLS_OF_BASE = "base"  # in place of a number of cells, this keeps the cells that the base has


class MayBeATable:
    """Marks the *base*: the valuation that a population copies, which a table may hold."""


class CountsCells:
    """Marks the number of cells of each valuation, which may also be `CELLS_OF_BASE`."""


def table_parameter(cls: type[Settings] | None) -> str | None:
    """Name the parameter that holds a class's base, and so may name a table, if it has one."""
    return _parameter_with(MayBeATable, cls)


def cells_parameter(cls: type[Settings] | None) -> str | None:
    """Name the parameter that holds a class's number of cells, if it has one."""
    return _parameter_with(CountsCells, cls)


def _parameter_with(marker: type, cls: type[Settings] | None) -> str | None:
    if cls is None:
        return None
    for ancestor in cls.__mro__:  # parents too, as a field that a subclass redefines has no marker
        if issubclass(ancestor, Settings):
            for name, field in ancestor.model_fields.items():
                if marker in field.metadata:
                    return name
    return None


def _value_with(marker: type, population: Population | None) -> object:
    """Return the value of the parameter that has this marker, or `None` if none has it."""
    if population is None:
        return None
    parameter = _parameter_with(marker, type(population))
    if parameter is None:
        return None
    return getattr(population, parameter)


def names_a_table(base: object) -> bool:
    """Tell whether a base, as the user wrote it, is a table and not a valuation."""
    if isinstance(base, Mapping):
        return "file" in base or "data" in base
    is_a_data_frame = hasattr(base, "columns")
    return isinstance(base, Table | str | PathLike) or is_a_data_frame


def base_of(population: Population | None) -> Shape | None:
    """Return the valuation that a population copies, or `None`. An unread table gives `None`."""
    base = _value_with(MayBeATable, population)
    return base if isinstance(base, Shape) else None


def base_table(population: Population | None) -> Table | None:
    """Return the table that holds a population's base, if there is one that is not yet read."""
    base = _value_with(MayBeATable, population)
    return base if isinstance(base, Table) else None


def least_cells(population: Population) -> int:
    """Count the cells of all a population's valuations, as far as is known before the draw."""
    return count_valuations(population) * _least_cells_of_each(population)


def _least_cells_of_each(population: Population) -> int:
    cells = _value_with(CountsCells, population)
    if isinstance(cells, int):
        return cells
    if cells == CELLS_OF_BASE:
        base = base_of(population)
        if base and base.steps:
            return len(base.steps)
    return 1
