"""A study's runs, numbered."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ....protocols.core.errors import at
from ....protocols.core.remarks import holding_remarks
from ....scenarios.grid import Point, StudyGrid
from ....scenarios.keys import headcount
from ....scenarios.merging import with_tables_read
from ....scenarios.parameters import querying_column
from ....scenarios.scenario import Scenario
from ....scenarios.study import Study, base_as_data, classes_of, grid_of, replication_seed
from ...engine.run import run_for_a_row
from ...results.measures import MEASURES, classes_of_measures, extra_measures, row_of
from .parcel import Job, JobRow, Parcel


def _fill_row(changes: Point, extra: Sequence[str], base: Scenario, row: JobRow) -> None:
    scenario = base.changed(changes)
    row["protocol.name"] = scenario.protocol.name
    row["protocol.querying"] = querying_column(scenario.protocol)
    row["n"] = headcount(scenario)
    row |= row_of(run_for_a_row(scenario, keeps_transcript=bool(extra)), extra)


def split(grid: StudyGrid, point: Point) -> tuple[Point, Point]:
    """The settings that say how the table is read, and the others."""
    reading = {key: value for key, value in point.items() if grid.is_about_a_table(key, value)}
    return reading, {key: value for key, value in point.items() if key not in reading}


def readings(study: Study) -> dict[str, Point]:
    """The different ways in which a study reads its table, in order, each under its `repr`."""
    grid, found = grid_of(study), {}
    for point in grid.points():
        reading, _ = split(grid, point)
        found[repr(reading)] = reading
    return found


class Plan:
    """Run k is replication k mod R of point k div R.

    If the grid varies the table, `tables` has the scenario as each of the `readings` gives it.
    """

    def __init__(self, study: Study) -> None:
        self.extra = extra_measures(study.measures)
        self.classes = (*classes_of(study), *classes_of_measures([*MEASURES, *self.extra]))
        ways = readings(study)
        bases = [with_tables_read(study.scenario.changed(reading)) for reading in ways.values()]
        self.tables = bases if any(ways.values()) else []
        self.study = study if self.tables else study.model_copy(update={"scenario": bases[0]})
        self._grid = grid_of(study)
        self._choices = list(self._grid.choices())
        self.seeds = [replication_seed(study, number) for number in range(study.replications)]
        self._parcels = {
            way: Parcel(base_as_data(study, base, Path()), self.classes)
            for way, base in zip(ways, bases, strict=True)
        }
        is_cast_fixed = not self.tables and "population.n" not in study.grid
        if is_cast_fixed and any(key.startswith(("agents.", "script.")) for key in study.grid):
            with (
                at("grid"),
                holding_remarks(),
            ):  # a misspelt agent shows only once all have their names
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
        reading, changes = split(self._grid, self._grid.point(identity["choice"]))
        task = partial(_fill_row, changes | {"seed": identity["seed"]}, self.extra)
        return Job(self._parcels[repr(reading)], task)
