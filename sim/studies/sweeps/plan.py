"""A study's runs, numbered."""

from pathlib import Path
from typing import Any, NamedTuple

from ....protocols.core.errors import at
from ....scenarios.grid import Point, is_about_a_table
from ....scenarios.scenario import as_data, with_table_read
from ....scenarios.study import Study, classes_of, grid_of, replication_seed
from .parcel import Parcel


class Job(NamedTuple):
    parcel: Parcel
    changes: Point


def split(point: Point) -> tuple[Point, Point]:
    """The settings that say how the table is read, and the others."""
    reading = {key: value for key, value in point.items() if is_about_a_table(key, value)}
    return reading, {key: value for key, value in point.items() if key not in reading}


def readings(study: Study) -> dict[str, Point]:
    """The different ways in which a study reads its table, in order, each under its `repr`."""
    return {repr(reading): reading for reading, _ in map(split, grid_of(study).points())}


class Plan:
    """Run k is replication k mod R of point k div R.

    If the grid varies the table, `tables` has the scenario as each of the `readings` gives it.
    """

    def __init__(self, study: Study) -> None:
        ways = readings(study)
        bases = [with_table_read(study.scenario.changed(reading)) for reading in ways.values()]
        self.tables = bases if any(ways.values()) else []
        self.study = study if self.tables else study.model_copy(update={"scenario": bases[0]})
        self._grid = grid_of(study)
        self._choices = list(self._grid.choices())
        self.seeds = [replication_seed(study, number) for number in range(study.replications)]
        self._parcels = {
            way: Parcel(as_data(base, Path()), classes_of(study))
            for way, base in zip(ways, bases, strict=True)
        }
        is_cast_fixed = not self.tables and "population.n" not in study.grid
        if is_cast_fixed and any(key.startswith(("agents.", "script.")) for key in study.grid):
            with at("grid"):  # a misspelt agent shows only once all have their names
                bases[0].changed(next(self._grid.points())).resolved()

    def __len__(self) -> int:
        return len(self._choices) * len(self.seeds)

    def identity(self, run: int) -> dict[str, Any]:
        """What the journal keeps with a run's outcome, so that it reads without the plan."""
        point, replication = divmod(run, len(self.seeds))
        seed = self.seeds[replication]
        return {
            "run": run,
            "replication": replication,
            "seed": seed,
            "choice": self._choices[point],
        }

    def job(self, run: int) -> Job:
        identity = self.identity(run)
        reading, changes = split(self._grid.point(identity["choice"]))
        return Job(self._parcels[repr(reading)], changes | {"seed": identity["seed"]})
