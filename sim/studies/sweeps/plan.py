"""Numbers the runs of a study, and makes the job that a worker gets for each.

A *study* is a scenario with a *grid*, which lists the values to try for some settings. A *point* of
the grid is one value for each setting. Each *replication* runs all points with another seed.

A *table* here is a user's data file of valuations. A point's *table settings* say which table is
read, or how. The plan reads the table in this process, once for each different set of table
settings, so that no worker needs a file.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ....protocols.core.errors import at
from ....protocols.core.remarks import holding_remarks
from ....scenarios.grid import GridPoint, StudyGrid
from ....scenarios.keys import headcount
from ....scenarios.merging import with_tables_read
from ....scenarios.parameters import querying_column
from ....scenarios.scenario import Scenario
from ....scenarios.study import (
    Study,
    base_as_data,
    classes_of,
    grid_of,
    named_measures,
    replication_seed,
)
from ...engine.run import run_unsaved
from ...results.measures import MEASURES, classes_of_measures, extra_measures, row_of
from .parcel import Job, JobRow, Parcel


class SplitPoint(NamedTuple):
    """A point of the grid, split into its table settings and its other settings."""

    table_settings: GridPoint
    other_settings: GridPoint


def split_point(grid: StudyGrid, point: GridPoint) -> SplitPoint:
    """Separate the settings that say how the table is read from the others."""
    table_settings = {}
    other_settings = {}
    for key, value in point.items():
        if grid.is_about_a_table(key, value):
            table_settings[key] = value
        else:
            other_settings[key] = value
    return SplitPoint(table_settings, other_settings)


def distinct_table_settings(study: Study) -> dict[str, GridPoint]:
    """Return the different table settings of a study's points, in the grid's order.

    The key of each is its `repr`, because a dictionary cannot be a key.
    """
    grid = grid_of(study)
    distinct = {}
    for point in grid.points():
        settings = split_point(grid, point).table_settings
        distinct[repr(settings)] = settings
    return distinct


class Plan:
    """The list of a study's runs.

    With R replications, run k is replication `k % R` of point `k // R`.

    Attributes:
        study: The study. Unless the grid varies the table, its scenario has the table's values.
        tables: If the grid varies the table, the scenario under each of the
            `distinct_table_settings`, with the table's values. Otherwise it is empty.
        extra_measures: The measures of this sweep in addition to those that every sweep has.
        classes: The user's classes that the runs need, with those of the measures.
        seeds: The seed of each replication.
    """

    def __init__(self, study: Study) -> None:
        self.extra_measures = extra_measures(named_measures(study))
        measure_classes = classes_of_measures([*MEASURES, *self.extra_measures])
        self.classes = (*classes_of(study), *measure_classes)

        table_settings = distinct_table_settings(study)
        bases = {}
        for key, settings in table_settings.items():
            bases[key] = with_tables_read(study.scenario.changed(settings))
        grid_varies_the_table = any(table_settings.values())
        self.tables: list[Scenario] = []
        self.study = study
        if grid_varies_the_table:
            self.tables = list(bases.values())
        else:
            [only_base] = bases.values()
            self.study = study.model_copy(update={"scenario": only_base})

        self._grid = grid_of(study)
        self._indices_of_points = list(self._grid.indices_of_points())
        self.seeds = [replication_seed(study, number) for number in range(study.replications)]
        self._parcels = {}
        for key, base in bases.items():
            self._parcels[key] = Parcel(base_as_data(study, base, Path()), self.classes)

        has_the_same_agents = not grid_varies_the_table and "population.n" not in study.grid
        if has_the_same_agents:
            self._check_names_of_agents()

    def __len__(self) -> int:
        return len(self._indices_of_points) * len(self.seeds)

    def identity(self, run: int) -> dict[str, Any]:
        """Return the values that identify a run. Its stored row has them, so it can be read alone.

        `choice` has, for each setting that applies, the index of its value in the grid.
        """
        point, replication = divmod(run, len(self.seeds))
        return {
            "run": run,
            "replication": replication,
            "seed": self.seeds[replication],
            "choice": self._indices_of_points[point],
        }

    def job(self, run: int) -> Job:
        """Make the job that does this run."""
        identity = self.identity(run)
        point = split_point(self._grid, self._grid.point(identity["choice"]))
        changes = point.other_settings | {"seed": identity["seed"]}
        parcel = self._parcels[repr(point.table_settings)]
        return Job(parcel, partial(_run_and_fill_row, changes, self.extra_measures))

    def _check_names_of_agents(self) -> None:
        """Raise `InputError` if the grid's first point names an agent who does not exist.

        The agents' names are known only once the scenario is resolved, which builds the agents.
        """
        if any(key.startswith(("agents.", "script.")) for key in self.study.grid):
            with at("grid"), holding_remarks():
                first_point = next(self._grid.points())
                self.study.scenario.changed(first_point).resolved()


def _run_and_fill_row(
    changes: GridPoint, extra: Sequence[str], base: Scenario, row: JobRow
) -> None:
    """Do one run of a sweep. The settings go into the row first, so that a failed run has them."""
    scenario = base.changed(changes)
    row["protocol.name"] = scenario.protocol.name
    row["protocol.querying"] = querying_column(scenario.protocol)
    row["n"] = headcount(scenario)
    run = run_unsaved(scenario, keeps_transcript=bool(extra))  # an extra measure may read it
    row.update(row_of(run, extra))
