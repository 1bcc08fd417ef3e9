"""A study: a scenario, a grid over its settings, and replications of every point."""

from collections.abc import Mapping
from math import prod
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    ModelWrapValidatorHandler,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ..protocols.core.errors import InputError, at
from ..protocols.core.registry import Plugin, family_of, pinning, users_classes
from ..protocols.core.remarks import holding_remarks
from ..protocols.core.settings import Settings, Whole, validated, within
from ..protocols.core.streams import Stream
from ..protocols.core.words import counted
from . import own_classes, toml
from .bundled import locate
from .files import beside
from .grid import StudyGrid, flat, pattern
from .help import with_keys_in_its_help
from .limits import MAX_RUNS
from .parameters import CHOICES
from .plugins import classes_in, own_classes_in
from .saving import as_data
from .scenario import Scenario
from .text import Text
from .valuations.markers import base_of
from .valuations.shapes import Shape

_NO_SCENARIO = (
    "a study needs a [scenario], or population.n in its grid; "
    "cakesim init --study writes an example"
)


def _names(measures: Any) -> Any:
    measures = [measures] if isinstance(measures, str | type) else measures
    if not isinstance(measures, list | tuple):
        return measures
    return [getattr(own, "name", own) if isinstance(own, type) else own for own in measures]


@with_keys_in_its_help
class Study(Settings):
    """Many runs of one scenario: a grid over its settings, and replications of every point.

    `sweep` runs it. It takes the keys of a study file as keywords.

    Raises:
        InputError: A key is unknown, or some value of the grid does not fit the scenario.

    Example:
        >>> Study(grid={"population.n": [3, 5, 10], "protocol.delta": [0.1, 0.2]}, replications=4)
        <Study: population.n (3) × protocol.delta (2), 4 replications>
    """

    title: Text = Field("", description="A heading for the summary and the figures.")
    replications: Annotated[Whole, within(1, MAX_RUNS)] = Field(
        1, description="How often each point of the grid is run, each time with another seed."
    )
    measures: Annotated[tuple[Text, ...], BeforeValidator(_names)] = Field(
        (),
        description="What the summaries show, by default the queries. A figure shows the first. A "
        "costly measure is worked out only if it is listed.",
    )
    grid: Annotated[dict[str, list[Any]], BeforeValidator(flat)] = Field(
        {},
        description="The values that each dotted setting takes, as in "
        '{"protocol.delta": [0.1, 0.05]}. Every combination of them is a point.',
    )
    exclude: tuple[Annotated[dict[str, list[Any]], BeforeValidator(pattern)], ...] = Field(
        (),
        description="A list of combinations to leave out of the grid, such as "
        '{"protocol.name": "pivoting", "population.n": 100}.',
    )
    scenario: Scenario = Field(
        default_factory=dict,
        validate_default=True,
        description="The scenario that every run starts from: a Scenario, a dictionary of its "
        "keys, or the name of its file. It may be left out if the grid has population.n.",
    )

    _folder: Path = Path()  # where the grid's file names start
    _classes: tuple[type[Plugin], ...] = ()  # what its names meant when it was made
    # The user's classes that its file lists, but that were not loaded when it was made.
    _absent_classes: own_classes.OwnClasses = {}  # noqa: RUF012

    if TYPE_CHECKING:  # Each key takes several forms, which pydantic turns into the field's type.

        def __init__(
            self,
            *,
            title: str = ...,
            replications: Any = ...,
            measures: Any = ...,
            grid: Any = ...,
            exclude: Any = ...,
            scenario: Any = ...,
        ) -> None: ...

    @classmethod
    def load(cls, source: str | PathLike[str]) -> Self:
        """Read a study file, or the bundled study of that name."""
        path = locate(source, "studies")
        with at(source):
            values = toml.read(path)
            if "scenario" not in values and "grid" not in values:
                raise InputError(_NO_SCENARIO)
            return validated(cls, values, folder=path.parent)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a study file."""
        folder = Path(path).parent
        values = {
            "title": self.title,
            "replications": self.replications,
            **({"measures": self.measures} if self.measures else {}),
            **({"exclude": self.exclude} if self.exclude else {}),
            "grid": grid_of(self).seen_from(folder),
            "scenario": base_as_data(self, self.scenario, folder),
        }
        values = own_classes.added_to(values, _own_classes_of(self))
        toml.write(Path(path), values, overwrite=overwrite)

    def __repr__(self) -> str:
        settings = [f"{key} ({len(values)})" for key, values in self.grid.items()]
        grid = " × ".join(settings) or "one point"
        heading = f"Study {self.title!r}" if self.title else "Study"
        return f"<{heading}: {grid}, {counted(self.replications, 'replication')}>"

    @field_validator("scenario", mode="before")
    @classmethod
    def _find_scenario(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str | PathLike):
            path = beside((info.context or {}).get("folder", Path()), value)
            return Scenario.load(path if path.exists() else value)
        sizes = info.data.get("grid", {}).get("population.n")
        if not sizes and isinstance(value, Mapping) and not value:
            raise InputError(_NO_SCENARIO)
        if (
            sizes
            and isinstance(value, Mapping)
            and isinstance(value.get("population", {}), Mapping)
        ):
            return {**value, "population": {"n": sizes[0], **value.get("population", {})}}
        return value

    @model_validator(mode="after")
    def _is_runnable(self, info: ValidationInfo) -> Self:
        runs = self.replications * prod(map(len, self.grid.values()))
        if runs > MAX_RUNS:
            raise InputError(f"{runs:,} runs are past the limit of {MAX_RUNS:,}; shrink the grid")
        if "seed" in self.grid:
            raise InputError("grid: seeds are drawn for you; set replications instead")
        context = info.context or {}
        self._folder = context.get("folder", self._folder)
        if not context.get("saved"):
            if self.exclude:
                grid_of(self).check_excluded()
            with at("grid"), holding_remarks():  # the runs will make their remarks again
                self._try_each_value()
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _binds_its_classes(
        cls, values: Any, validate: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        if not isinstance(values, Mapping):
            return validate(values)
        own, values = own_classes.split_off_and_check(values, info.context)
        given = values.get("grid"), values.get("scenario")
        with pinning(classes_in(*given)):
            study = validate(values)
            study._classes = tuple(classes_in(*given, study.scenario))  # noqa: SLF001
        own = own_classes.merged(own, own_classes_in(study.scenario))
        study._absent_classes = own_classes.not_loaded(own)  # noqa: SLF001
        return study

    def _try_each_value(self) -> None:
        """This finds the typos before any work is done."""
        shapes = [*self.scenario.agents, base_of(self.scenario.population)]
        if any(shape and shape.uses_python for shape in shapes):
            for key in self.grid:
                if key.count(".") > 1 and Shape.model_fields.keys() & key.split("."):
                    raise InputError(
                        f"{key} cannot vary, as a Python density is tabulated once for a study; "
                        "give it as scipy or linear, or make a study for each value"
                    )
        tried: set[tuple[str, int]] = set()
        grid = grid_of(self)
        for choice in grid.choices():
            if not tried.issuperset(choice.items()):
                tried.update(choice.items())
                self.scenario.changed(grid.point(choice))


def grid_of(study: Study) -> StudyGrid:
    base = {"protocol": study.scenario.protocol, "population": study.scenario.population}
    return StudyGrid(study.grid, study._folder, study.exclude, base)  # noqa: SLF001


def base_as_data(study: Study, base: Scenario, folder: Path) -> dict[str, Any]:
    """A scenario that the study's runs start from, as a file in this folder would hold it.

    A saved protocol states its defaults too. But where the grid picks other protocols, they would
    take those defaults for values that the user chose.
    """
    data = as_data(base, folder)
    if "protocol.name" in study.grid:
        data["protocol"] = CHOICES["protocol"].as_table(study.scenario.protocol)
    return data


def measures_of(study: Study) -> list[str]:
    return list(study.measures) or ["queries"]


def classes_of(study: Study) -> tuple[type[Plugin], ...]:
    return study._classes  # noqa: SLF001


def check_classes_are_loaded(study: Study, *, measures_too: bool = True) -> None:
    """Raise `InputError` if a built-in class would run in place of one of the user's."""
    own = dict(study._absent_classes)  # noqa: SLF001
    if not measures_too:
        own.pop("measure", None)
    own_classes.check_loaded(own)


def _own_classes_of(study: Study) -> own_classes.OwnClasses:
    classes = list(classes_of(study))
    for kind in users_classes():
        # A measure that is not costly makes a column in every sweep, be it listed or not.
        is_used = kind.name in study.measures or not getattr(kind, "costly", False)
        if family_of(kind) == "measure" and is_used:
            classes.append(kind)
    return own_classes.merged(study._absent_classes, own_classes.own_classes_of(classes))  # noqa: SLF001


def replication_seed(study: Study, replication: int) -> int:
    """It ignores the grid, so every point of a replication faces the same valuations."""
    # Under 10^15, so that it survives a spreadsheet.
    return int(Stream.REPLICATION.rng(study.scenario.seed, replication).integers(10**15))
