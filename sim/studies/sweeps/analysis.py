"""Works out the statistics of a sweep, each with the caveats that a reader must be told.

A *sweep* runs a *study*: a scenario with a *grid*, which lists the values to try for some settings.
The public class `Sweep` asks an `Analysis` for its tables, and makes remarks of the caveats. The
commands and the figures ask it too, and show the caveats in their own ways.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from typing import Any

import pandas as pd

from ....protocols.core.errors import InputError, at, listed, quote, suggest
from ....protocols.core.registry import known
from ....scenarios.study import Study
from . import growth, statistics
from .caveats import Statistic, group_in_words, on_missing_runs
from .columns import measure_columns, runs_with
from .settings import SettingColumns


class Analysis:
    """The statistics of a sweep. Its methods take the same arguments as those of `Sweep`.

    Attributes:
        study: The study that was run.
        runs: A DataFrame with a row for each run.
        settings: The columns of `runs` that hold the grid's settings.
        is_finished: Whether every run of the study has a row.
        extent: How much of the sweep is done, as in "40 of 100 runs".
    """

    def __init__(self, study: Study, runs: pd.DataFrame, planned: int) -> None:
        self.study = study
        self.runs = runs
        self.settings = SettingColumns(runs, study.grid)
        self.is_finished = len(runs) == planned
        self.extent = f"{len(runs):,} of {planned:,} runs"

    def caveat_if_unfinished(self) -> list[str]:
        """Say how much of the sweep is done, unless all of it is."""
        if self.is_finished:
            return []
        caveat = f"The sweep is unfinished: it has {self.extent}."
        same_so_far = self.same_so_far()
        if same_so_far:
            caveat += f" All of them have {same_so_far}."
        return [caveat]

    def same_so_far(self) -> str:
        """Write the settings that the grid varies, but in which the runs do not yet differ."""
        if self.is_finished or self.runs.empty:
            return ""
        settings = {}
        for key, values in self.study.grid.items():
            if len(values) > 1 and key not in self.settings.varied:
                settings[key] = self.runs[key].iloc[0]
        return group_in_words(settings)

    def column_of(self, measure: object) -> str:
        """Name the column of a measure, given by name or class. The class need not be loaded."""
        name = str(getattr(measure, "name", measure))
        columns = measure_columns(self.study, self.runs)
        if name in columns:
            return name
        if name in known("measure"):
            raise InputError(
                f"this sweep did not work out {name}; add it to the study's measures, and sweep "
                "again"
            )
        raise InputError(f"unknown measure {quote(name)}; {suggest(name, columns)}")

    def summary(self, measures: Any) -> Statistic:
        """Work out the mean at each point of the grid."""

        def means(measure: str) -> Statistic:
            return Statistic(statistics.means(self.runs, measure, self.settings.varied), [])

        return self._for_each_measure(self.runs, measures, means)

    def difference(self, measures: Any, setting: str, first: object, second: object) -> Statistic:
        """Work out the mean difference that two values of a setting make."""
        setting = self.settings.column_named(setting)
        place = nullcontext() if self.is_finished else at(f"in the {self.extent} that are done")
        with place:
            first_runs = runs_with(self.runs, setting, first)
            second_runs = runs_with(self.runs, setting, second)
        if first_runs.index.equals(second_runs.index):
            raise InputError(f"{quote(first)} is on both sides; give two values of {setting}")
        keys = self.settings.varying_apart_from(setting)

        def differences(measure: str) -> Statistic:
            return Statistic(statistics.differences(first_runs, second_runs, measure, keys), [])

        both_sides = self.runs.loc[first_runs.index.union(second_runs.index)]
        return self._for_each_measure(both_sides, measures, differences)

    def growth(
        self, measures: Any, against: Any, *, laws: bool | Sequence[str] = False
    ) -> Statistic:
        """Fit exponents in one setting or in several, or else laws in one setting."""
        settings = self.numeric_settings(_as_list(against))
        if laws and len(settings) > 1:
            raise InputError("a law is about one setting; name one as against, or fit exponents")
        keys = self.settings.to_group_by(settings)
        runs = self.runs.dropna(subset=settings, how="all")

        def fit(measure: str) -> Statistic:
            if laws:
                return growth.table_of_laws(runs, measure, settings[0], keys, wanted=laws)
            table, caveats = growth.exponents(runs, measure, settings, keys)
            if _is_a_single_name(against):
                table = table.drop(columns="setting")
            return Statistic(table, [*self._on_fixed_settings(settings), *caveats])

        return self._for_each_measure(runs, measures, fit)

    def numeric_settings(self, names: Sequence[object]) -> list[str]:
        """Find the columns of some settings. Raise `InputError` unless each has numbers."""
        if not names:
            raise InputError("the list of settings is empty; name one as against, such as n")
        settings = []
        for name in names:
            setting = self.settings.column_named(str(name))
            if not pd.api.types.is_numeric_dtype(self.runs[setting]):
                raise InputError(
                    f"{setting} is no number, so nothing grows with it; choose another"
                )
            if setting in settings:
                raise InputError(f"against has {setting} twice; name it once")
            settings.append(setting)
        return settings

    def _on_fixed_settings(self, settings: Sequence[str]) -> list[str]:
        varying = self.settings.numbers_that_vary()
        remedy = f"Try against {listed(varying)}." if varying else "Nor does any other number."
        caveats = []
        for setting in settings:
            if not self.settings.is_a_number_that_varies(setting):
                caveats.append(f"{setting} does not vary, so it has no exponent. {remedy}")
        return caveats

    def _for_each_measure(
        self, runs: pd.DataFrame, measures: Any, work_out: Callable[[str], Statistic]
    ) -> Statistic:
        """Work out a statistic of these runs. For a list of measures, add a column `measure`."""
        names = [self.column_of(measure) for measure in _as_list(measures)]
        if not names:
            raise InputError("the list of measures is empty; name one, such as queries")
        tables = {}
        caveats = self.caveat_if_unfinished()
        for name in names:
            statistic = work_out(name)
            tables[name] = statistic.table
            caveats += [*on_missing_runs(runs, name), *statistic.caveats]
        caveats = list(dict.fromkeys(caveats))
        if _is_a_single_name(measures):
            return Statistic(tables[names[0]], caveats)
        stacked = pd.concat(tables, names=["measure"]).reset_index("measure")
        return Statistic(stacked.reset_index(drop=True), caveats)


def _is_a_single_name(names: Any) -> bool:
    return isinstance(names, str | type) or not isinstance(names, Iterable)


def _as_list(names: Any) -> list[Any]:
    return [names] if _is_a_single_name(names) else list(names)
