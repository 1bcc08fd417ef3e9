"""Holds what a study says about its figure, and finds a setting by a short name.

A *study* is a scenario with a *grid*, which lists the values to try for some settings.
"""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from ..protocols.core.errors import InputError, at, listed, quote, suggest
from ..protocols.core.numbers import exact
from ..protocols.core.settings import Settings, one_or_more
from .parameters import name_of
from .text import Text

LogAxes = bool | Literal["x", "y"]  # True means both axes, and False means neither

# Every sweep has a column for each of these settings, even if its grid lacks them.
_SETTINGS_OF_EVERY_SWEEP = ("protocol.name", "protocol.querying", "n")


def read_log_axes(value: Any) -> LogAxes | None:
    """Check a choice of the axes that have a log scale. None leaves the choice to cakesim."""
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str) and value in ("x", "y"):
        return "x" if value == "x" else "y"
    raise InputError(f'{quote(value)} is no choice of log axes; give true, false, "x" or "y"')


def as_measure_name(measure: Any) -> Any:
    """Take a measure by its name or as a class."""
    return name_of(measure) if isinstance(measure, type) else measure


class FigureSettings(Settings):
    """What the figure of a study shows. cakesim chooses whatever is left out."""

    measure: Annotated[Text, BeforeValidator(as_measure_name)] | None = Field(
        default=None, description="The measure on the y axis."
    )
    against: Text | None = Field(default=None, description="The setting on the x axis.")
    group: Annotated[tuple[Text, ...] | None, BeforeValidator(one_or_more)] = Field(
        default=None, description="The settings whose values get separate lines."
    )
    log: Annotated[Any, PlainValidator(read_log_axes)] = Field(
        default=None, description='The axes with a log scale: true for both, false, "x" or "y".'
    )
    x_label: Text | None = Field(default=None, description="The words on the x axis.")
    y_label: Text | None = Field(default=None, description="The words on the y axis.")


def check_figure(figure: FigureSettings, grid: Mapping[str, list[Any]]) -> None:
    """Raise `InputError` if the figure asks for what the sweep will not have."""
    across = ""
    if figure.against is not None:
        with at("figure.against"):
            across = setting_named(figure.against, grid)
    with at("figure.group"):
        for name in figure.group or ():
            if setting_named(name, grid) == across:
                raise InputError(f"{name} is on the x axis; group by other settings")
    if figure.log in (True, "x"):
        for value in grid.get(across, ()):
            if not _is_above_zero(value):
                raise InputError(
                    f"figure.log: a log axis needs numbers above 0, but {across} can be "
                    f'{quote(value)}; give false or "y"'
                )


def _is_above_zero(value: object) -> bool:
    try:
        return bool(exact(value) > 0)
    except InputError:  # it is not a number
        return False


def setting_named(name: str, grid_keys: Iterable[str], other_columns: Iterable[str] = ()) -> str:
    """Find the column of a sweep that a name means, such as `protocol.delta` for `delta`.

    The grid's keys are tried before the other columns. If nothing fits "protocol", it is short for
    "protocol.name". Raise `InputError` if any other name fits no column, or if a name fits several.
    """
    keys = list(grid_keys)
    settings = list(dict.fromkeys([*keys, *_SETTINGS_OF_EVERY_SWEEP]))
    matches = _keys_that_fit(name, keys)
    if not matches:
        matches = _keys_that_fit(name, dict.fromkeys([*settings, *other_columns]))
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"several settings are named {quote(name)}; choose from {listed(matches)}")
    if name == "protocol":
        return "protocol.name"
    remedy = suggest(name, settings)
    if "," in name:
        remedy = "give several settings as a list"
    raise InputError(f"the grid has no setting {quote(name)}; {remedy}")


def _keys_that_fit(name: str, keys: Iterable[str]) -> list[str]:
    """Pick the keys that equal `name`, or whose part after the last dot equals `name`."""
    return [key for key in keys if name in (key, key.rpartition(".")[2])]
