"""The result of a study, `Sweep`: a DataFrame with one row for each run, and its statistics."""

from collections.abc import Sequence
from contextlib import closing
from html import escape
from os import PathLike
from pathlib import Path

import pandas as pd

from ....protocols.core.declarations import declarations_of
from ....protocols.core.errors import InputError, listed
from ....protocols.core.registry import pinning
from ....protocols.core.remarks import remark
from ....scenarios.keys import replacing
from ....scenarios.scenario import Scenario
from ....scenarios.study import (
    Study,
    check_classes_are_loaded,
    classes_of,
    grid_of,
    measures_of,
    replication_seed,
)
from ...record.environment import contrast_with_here, this_environment
from ...record.manifest import damaged
from ...record.typeset import as_html_table
from ...record.writers import is_for_a_paper, write_table
from .analysis import Analysis
from .caveats import Statistic
from .columns import table_of_runs, with_all_columns
from .exports import write_summary
from .journal import Journal
from .mislabelled import mislabelling
from .plan import distinct_table_settings, split_point
from .provenance import Provenance
from .stored import JOURNAL, RESULTS, StoredSweep, read_sweep


class Sweep:
    """The result of a study: a row for each run, and statistics over those rows.

    A study's grid lists the values to try for some settings. A point of the grid is one value for
    each setting, and each replication runs all points with another seed.

    Get a `Sweep` from `sweep` or from `Sweep.load`. Where a method takes the name of a setting, the
    last word is enough: `delta` for `protocol.delta`. Given a list of measures, a method returns
    rows for each of them, and a column `measure`. If its statistics rest on fewer runs than the
    study asks for, it logs a warning that says so.

    Attributes:
        study: The study that was run.
        runs: A DataFrame with a row for each run. It has the run's number, replication and seed,
            the grid's settings, the `status` and any `error`, and the measures.
    """

    def __init__(
        self,
        study: Study,
        runs: pd.DataFrame,
        planned: int,
        tables: Sequence[Scenario],
        provenance: Provenance | None = None,
    ) -> None:
        self.study = study
        self.runs = runs
        self._planned = planned  # the number of runs in the whole study
        # If the grid varies the user's data file of valuations, a scenario with each file's values.
        self._tables = tables
        if provenance is None:
            provenance = Provenance(lists_classes=False)
        self._provenance = provenance

    @staticmethod
    def load(folder: str | PathLike[str]) -> "Sweep":
        """Open a sweep folder, which needs none of the user's classes.

        Args:
            folder: A folder that `sweep` wrote as its `out`.

        Returns:
            The sweep. If it is unfinished, it has the rows so far.

        Raises:
            InputError: The folder is no sweep folder, is damaged, or is in use by a running sweep.
        """
        path = Path(folder)
        stored = read_sweep(path)
        runs = _read_runs(path, stored)
        wrong_labels = mislabelling(stored.study, stored.manifest.format_version)
        if wrong_labels:
            remark(f"In {path}, {wrong_labels}. Run the sweep afresh.")
        provenance = stored.manifest.provenance()
        provenance.remark_if_mixed()
        return Sweep(stored.study, runs, stored.manifest.runs, stored.tables, provenance)

    @property
    def finished(self) -> bool:
        """Whether every run of the study has a row. A failed run has one too."""
        return len(self.runs) == self._planned

    def summary(self, measure: str | Sequence[str] = "queries") -> pd.DataFrame:
        """Return a measure's mean at each point of the grid, with its 95 % confidence interval.

        The interval is Student's t interval, over the runs that have a value. It is empty unless
        two or more runs have a value.

        Args:
            measure: The name of a measure, or a list of names.

        Returns:
            A DataFrame with the settings that vary, the number of `runs` and how many of them
            `failed`, the `mean`, and the interval from `low` to `high`.

        Raises:
            InputError: The sweep has no such measure.
        """
        return _with_remarks(analysis_of(self).summary(measure))

    def difference(
        self, measure: str | Sequence[str], setting: str, first: object, second: object
    ) -> pd.DataFrame:
        """Return the mean difference that two values of a setting make to a measure.

        Runs are paired by replication, so that both runs of a pair have the same seed. The interval
        is Student's t interval for the differences within pairs, at 95 %.

        Args:
            measure: The name of a measure, or a list of names.
            setting: The setting whose two values are compared.
            first: One value of the setting.
            second: Another value. The difference is the measure at `first` minus that at `second`.

        Returns:
            A DataFrame with a row for each choice of the other settings. It has the number of
            `pairs`, the `mean` difference, and the interval from `low` to `high`.

        Raises:
            InputError: The sweep has no such measure, setting or value, or the values are the same.
        """
        return _with_remarks(analysis_of(self).difference(measure, setting, first, second))

    def growth(
        self,
        measure: str | Sequence[str] = "queries",
        against: str | Sequence[str] = "n",
        *,
        laws: bool | Sequence[str] = False,
    ) -> pd.DataFrame:
        """Estimate how a measure grows with a setting, for each choice of the other settings.

        By default it fits the exponent b in measure ≈ a × setting^b, by least squares on the
        logarithms of single runs. The 95 % interval is a jackknife interval over replications.
        A fit describes the range that was swept, and proves nothing. A warning is logged if the
        means do not follow a power, or if no single law can be named.

        Args:
            measure: The name of a measure, or a list of names.
            against: A setting whose values are numbers. For a list such as `["n", "delta"]`, the
                exponents in measure ≈ a × n^b × δ^c are fitted jointly. Each then has a row, and
                the column `setting` says which it is.
            laws: If True, fit each of several laws such as n log n to the means instead. A list
                such as `["n", "n log n"]` picks some of them. A constant is always fitted too.

        Returns:
            A DataFrame with the `exponent`, its interval from `low` to `high`, and the number of
            runs that are `left_out` for lack of a measure above 0. With `laws` it has a row for
            each `law`, the preferred one first, with `a`, `b`, `misfit`, `support` and `fits`. The
            data supports a law only if it is the one law that `fits`.

        Raises:
            InputError: The sweep has no such measure or setting, or the setting is not numeric.
                With `laws`, also if a law is unknown, if there are several settings, or if the
                setting has fewer than three values.
        """
        return _with_remarks(analysis_of(self).growth(measure, against, laws=laws))

    def scenario(self, run: int) -> Scenario:
        """Return the scenario of one row, so that it can be run again with all its messages kept.

        A warning is logged if the run may differ from its row. That is so if the user's code has
        changed, or if the protocol uses a floating-point solver and other software made some rows.

        Args:
            run: The run's number, from the column `run`.

        Returns:
            The scenario, with the row's settings and seed.

        Raises:
            InputError: There is no such run, or it needs a class of the user's that is not loaded.
        """
        if run not in range(self._planned):
            raise InputError(f"there is no run {run}; they go from 0 to {self._planned - 1}")
        with pinning(classes_of(self.study)):
            check_classes_are_loaded(self.study, measures_too=False)
            self._remark_on_changed_code()
            scenario = self._build_scenario(int(run))
        self._remark_on_other_software(scenario)
        return scenario

    def export(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the runs as data, or their summary as a table for a paper.

        Args:
            path: The file. If it ends in .csv or .jsonl, it gets `runs`. If it ends in .tex or .md,
                it gets the summary of the study's measures, as mean ± half the interval.
            overwrite: Whether to replace a file that exists.

        Raises:
            InputError: The file has another ending, or it exists and may not be replaced.
        """
        if is_for_a_paper(path):
            write_summary(analysis_of(self), measures_of(self.study), path, overwrite=overwrite)
        else:
            write_table([self.runs], path, overwrite=overwrite)

    def __repr__(self) -> str:
        return f"<Sweep: {analysis_of(self).extent}>"

    def _repr_html_(self) -> str:
        table, caveats = analysis_of(self).summary("queries")
        heading = f"<p>Mean queries over {len(self.runs):,} runs</p>"
        notes = "".join(f"<p>{escape(caveat)}</p>" for caveat in caveats)
        return heading + as_html_table(table) + notes

    def _build_scenario(self, run: int) -> Scenario:
        """Apply a run's settings and seed to the study's scenario, as its `Plan` did."""
        point_number, replication = divmod(run, self.study.replications)
        grid = grid_of(self.study)
        point = split_point(grid, list(grid.points())[point_number])
        base = self.study.scenario
        if self._tables:
            keys = list(distinct_table_settings(self.study))
            with_table = self._tables[keys.index(repr(point.table_settings))]
            base = replacing(with_table, protocol=self.study.scenario.protocol)
        seed = replication_seed(self.study, replication)
        return base.changed(point.other_settings | {"seed": seed})

    def _remark_on_changed_code(self) -> None:
        classes = classes_of(self.study)
        newly_hidden = self._provenance.newly_hidden(classes)
        if newly_hidden:
            remark(f"In this sweep {newly_hidden}, so this run may differ from its row.")
        changed = self._provenance.changed_code(classes)
        if changed:
            remark(
                f"The code of {listed(changed)} has changed since the sweep, so this run may too."
            )

    def _remark_on_other_software(self, scenario: Scenario) -> None:
        elsewhere = [each for each in self._provenance.environments if each != this_environment()]
        if elsewhere and declarations_of(scenario.protocol).uses_float_solver:
            remark(
                f"Rows of this sweep were {contrast_with_here(elsewhere[0])}. The solver of "
                f"{scenario.protocol.name} works in floats, so this run may differ from its row."
            )


def _read_runs(path: Path, stored: StoredSweep) -> pd.DataFrame:
    """Read a folder's rows: from the results file if finished, otherwise from the journal."""
    try:
        if stored.manifest.status == "finished":
            return with_all_columns(stored.study, pd.read_parquet(path / RESULTS))
        with closing(Journal(path / JOURNAL)) as journal:
            return table_of_runs(stored.study, journal.rows(), stored.manifest.measures)
    except InputError:  # it is a ValueError too, but already says what is wrong
        raise
    except (OSError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise damaged(path, f"has rows that cannot be read ({error})") from None


def analysis_of(sweep: Sweep) -> Analysis:
    """Return the statistics of a sweep, with their caveats."""
    return Analysis(sweep.study, sweep.runs, sweep._planned)  # noqa: SLF001


def _with_remarks(statistic: Statistic) -> pd.DataFrame:
    for caveat in statistic.caveats:
        remark(caveat)
    return statistic.table
