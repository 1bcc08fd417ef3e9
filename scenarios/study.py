"""The public class `Study`: a scenario, a grid over its settings, and replications.

The *grid* lists values for some settings, and each combination of values is a *point*. A *sweep*
runs every point once for each *replication*, and each replication has a different seed.

A study picks classes such as protocols (*plug-ins*) by name, and a user may later define another
class with the same name. So a study keeps the user's classes that the names meant when it was made.
"""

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
from .grid import StudyGrid
from .grid_reading import read_exclusion, read_grid
from .help import with_keys_in_its_help
from .limits import MAX_RUNS
from .parameters import PLUGIN_SETTINGS
from .plugins import classes_in, own_classes_in
from .saving import as_data
from .scenario import Scenario
from .study_figure import FigureSettings, as_measure_name, check_figure
from .text import Text
from .valuations.markers import base_of
from .valuations.shapes import Shape

_NO_SCENARIO = (
    "a study needs a [scenario], or population.n in its grid; "
    "cakesim init --study writes an example"
)
_SEED_LIMIT = 10**15  # seeds are below this, because a spreadsheet rounds numbers to 15 digits


def _as_list_of_names(measures: Any) -> Any:
    """Take one measure or several, each by its name or as a class."""
    if isinstance(measures, str | type):
        measures = [measures]
    if not isinstance(measures, list | tuple):
        return measures  # pydantic validates anything else
    return [as_measure_name(measure) for measure in measures]


@with_keys_in_its_help
class Study(Settings):
    """A study is many runs of one scenario: a grid over its settings, and replications.

    `sweep` runs it. It takes the keys of a study file as keywords.

    Raises:
        InputError: A key is unknown, or some value of the grid does not fit the scenario.

    Example:
        >>> Study(grid={"population.n": [3, 5, 10], "protocol.delta": [0.1, 0.2]}, replications=4)
        <Study: population.n (3) × protocol.delta (2), 4 replications of
        <Scenario: two-phase, 3 agents, seed 0>>
    """

    title: Text = Field("", description="A heading for the summary and the figures.")
    replications: Annotated[Whole, within(1, MAX_RUNS)] = Field(
        1, description="How often each point of the grid is run, each time with another seed."
    )
    measures: Annotated[tuple[Text, ...], BeforeValidator(_as_list_of_names)] = Field(
        (),
        description="What the summaries show, by default the queries. A costly measure is worked "
        "out only if it is listed here, or is the figure's.",
    )
    grid: Annotated[dict[str, list[Any]], BeforeValidator(read_grid)] = Field(
        {},
        description="The values that each dotted setting takes, as in "
        '{"protocol.delta": [0.1, 0.05]}. Every combination of them is a point.',
    )
    exclude: tuple[Annotated[dict[str, list[Any]], BeforeValidator(read_exclusion)], ...] = Field(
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
    figure: FigureSettings = Field(
        FigureSettings(),
        description="What the study's figure shows: the `measure`, the setting that it is drawn "
        "`against`, the settings that `group` the runs into lines, the `log` axes, and the "
        "`x_label` and `y_label`.",
    )

    _folder: Path = Path()  # the grid's file names are relative to this folder
    _classes: tuple[type[Plugin], ...] = ()  # the user's classes, as they were when it was made
    # The user's classes that the study's file lists, but that were not loaded when it was read.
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
            figure: Any = ...,
        ) -> None: ...

    @classmethod
    def load(cls, source: str | PathLike[str]) -> Self:
        """Read a study from a file, or take one of the bundled studies.

        Args:
            source: The path of a study file, or the name of a bundled study. If both exist, the
                file is used.

        Returns:
            The study. File names in it are relative to the folder of the study file.

        Raises:
            InputError: There is no such file or bundled study, or the file has a mistake.

        Example:
            >>> Study.load("precision").title
            'How many bits per number are enough?'
        """
        path = locate(source, "studies")
        with at(source):
            values = toml.read(path)
            if "scenario" not in values and "grid" not in values:
                raise InputError(_NO_SCENARIO)
            return validated(cls, values, folder=path.parent)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the study to a TOML file, which also holds its scenario.

        The names of table files are rewritten, so that they are found from the new file's folder.

        Args:
            path: The file to write.
            overwrite: Whether a file that is already there may be replaced.

        Raises:
            InputError: The file exists and `overwrite` is not set, or the grid has a value that no
                file can hold.

        Example:
            >>> Study(grid={"population.n": [3, 5]}, replications=2).save("sizes.toml")
            >>> Study.load("sizes.toml")
            <Study: population.n (2), 2 replications of <Scenario: two-phase, 3 agents, seed 0>>
        """
        folder = Path(path).parent
        values: dict[str, Any] = {"title": self.title, "replications": self.replications}
        if self.measures:
            values["measures"] = self.measures
        if self.exclude:
            values["exclude"] = self.exclude
        figure = self.figure.model_dump(exclude_none=True)
        if figure:
            values["figure"] = figure
        values["grid"] = grid_of(self).seen_from(folder)
        values["scenario"] = base_as_data(self, self.scenario, folder)
        values = own_classes.added_to(values, _own_classes_of(self))
        toml.write(Path(path), values, overwrite=overwrite)

    def __repr__(self) -> str:
        settings = [f"{key} ({len(values)})" for key, values in self.grid.items()]
        grid = " × ".join(settings) if settings else "one point"
        replications = counted(self.replications, "replication")
        heading = f"Study {self.title!r}" if self.title else "Study"
        return f"<{heading}: {grid}, {replications} of {self.scenario!r}>"

    @field_validator("scenario", mode="before")
    @classmethod
    def _find_scenario(cls, value: Any, info: ValidationInfo) -> Any:
        """Load a scenario that is named, or fill in its number of agents from the grid."""
        if isinstance(value, str | PathLike):
            context = info.context or {}
            path = beside(context.get("folder", Path()), value)
            if path.exists():
                return Scenario.load(path)
            return Scenario.load(value)  # it may be a bundled example
        if not isinstance(value, Mapping):
            return value
        sizes = info.data.get("grid", {}).get("population.n")
        if not sizes and not value:
            raise InputError(_NO_SCENARIO)
        population = value.get("population", {})
        if sizes and isinstance(population, Mapping):
            # The scenario must be valid by itself, before any point of the grid is applied.
            return {**value, "population": {"n": sizes[0], **population}}
        return value

    @model_validator(mode="after")
    def _is_runnable(self, info: ValidationInfo) -> Self:
        runs = self.replications * prod(len(values) for values in self.grid.values())
        if runs > MAX_RUNS:
            raise InputError(f"{runs:,} runs are past the limit of {MAX_RUNS:,}; shrink the grid")
        if "seed" in self.grid:
            raise InputError("grid: seeds are drawn for you; set replications instead")
        context = info.context or {}
        self._folder = context.get("folder", self._folder)
        if context.get("saved"):  # a sweep's folder must open without the user's code
            return self
        check_figure(self.figure, self.grid)
        if self.exclude:
            grid_of(self).check_exclusions()
        with at("grid"), holding_remarks():  # hide warnings, since the runs will repeat them
            self._check_no_density_varies()
            self._try_each_value()
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _binds_its_classes(
        cls, values: Any, validate: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        """Validate the study, and note which of the user's classes its names mean."""
        if not isinstance(values, Mapping):
            return validate(values)
        listed_in_file, keys = own_classes.split_off_and_check(values, info.context)
        # Validation turns the classes in the grid into their names, so they are looked for first.
        grid = keys.get("grid")
        scenario = keys.get("scenario")
        with pinning(classes_in(grid, scenario)):
            study = validate(keys)
            study._classes = tuple(classes_in(grid, scenario, study.scenario))  # noqa: SLF001
        needed = own_classes.merged(listed_in_file, own_classes_in(study.scenario))
        study._absent_classes = own_classes.not_loaded(needed)  # noqa: SLF001
        return study

    def _check_no_density_varies(self) -> None:
        """Refuse a grid key such as `agents.1.error` if a density is given as a Python object."""
        shapes = [*self.scenario.agents, base_of(self.scenario.population)]
        if not any(shape is not None and shape.uses_python for shape in shapes):
            return
        for key in self.grid:
            parts = key.split(".")
            if len(parts) > 2 and any(part in Shape.model_fields for part in parts):
                raise InputError(
                    f"{key} cannot vary, as a Python density is tabulated once for a study; "
                    "give it as scipy or linear, or make a study for each value"
                )

    def _try_each_value(self) -> None:
        """Apply each value of the grid at one point at least, to find typos before any work."""
        grid = grid_of(self)
        tried: set[tuple[str, int]] = set()  # each is a key, and the index of one of its values
        for indices in grid.indices_of_points():
            has_a_new_value = not tried.issuperset(indices.items())
            if has_a_new_value:
                tried.update(indices.items())
                self.scenario.changed(grid.point(indices))


def grid_of(study: Study) -> StudyGrid:
    """Return a study's grid in the form that can list its points."""
    plugins = {"protocol": study.scenario.protocol, "population": study.scenario.population}
    return StudyGrid(study.grid, study._folder, study.exclude, plugins)  # noqa: SLF001


def base_as_data(study: Study, base: Scenario, folder: Path) -> dict[str, Any]:
    """Return a scenario that the study's runs start from, as a file in this folder would hold it.

    A saved protocol usually states its default parameters too. They are left out if the grid has
    `protocol.name`, because the other protocols would inherit them as if the user had set them.
    """
    data = as_data(base, folder)
    if "protocol.name" in study.grid:
        data["protocol"] = PLUGIN_SETTINGS["protocol"].as_table(study.scenario.protocol)
    return data


def measures_of(study: Study) -> list[str]:
    """List the measures that a study's summaries show: those that it names, or else the queries."""
    return named_measures(study) or ["queries"]


def named_measures(study: Study) -> list[str]:
    """List the measures that a study names, in `measures` or for its figure."""
    names = list(study.measures)
    if study.figure.measure and study.figure.measure not in names:
        names.insert(0, study.figure.measure)
    return names


def classes_of(study: Study) -> tuple[type[Plugin], ...]:
    """Return the user's classes that a study's grid and scenario meant when it was made."""
    return study._classes  # noqa: SLF001


def check_classes_are_loaded(study: Study, *, measures_too: bool = True) -> None:
    """Raise `InputError` if a built-in class would run in place of one of the user's."""
    absent = dict(study._absent_classes)  # noqa: SLF001
    if not measures_too:
        absent.pop("measure", None)
    own_classes.check_loaded(absent)


def absent_protocols(study: Study) -> list[str]:
    """Name the user's protocols that a saved study needs, but that were not loaded with it."""
    return list(study._absent_classes.get("protocol", ()))  # noqa: SLF001


def _own_classes_of(study: Study) -> own_classes.OwnClasses:
    """List the user's classes that a study needs, for the section `[own_classes]` of its file."""
    classes = list(classes_of(study))
    for cls in users_classes():
        # Every sweep computes a measure that is not `costly`, even if the study does not list it.
        is_used = cls.name in named_measures(study) or not getattr(cls, "costly", False)
        if family_of(cls) == "measure" and is_used:
            classes.append(cls)
    loaded = own_classes.own_classes_of(classes)
    return own_classes.merged(study._absent_classes, loaded)  # noqa: SLF001


def replication_seed(study: Study, replication: int) -> int:
    """Draw the seed of one replication from the seed of the study's scenario.

    The seed does not depend on the point, so points with the same population settings get the same
    valuations in one replication.
    """
    rng = Stream.REPLICATION.rng(study.scenario.seed, replication)
    return int(rng.integers(_SEED_LIMIT))
