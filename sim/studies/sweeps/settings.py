"""Finds which settings vary in a sweep's results, and which column a short name refers to.

A *sweep* runs one scenario many times with different settings. Its *grid* lists the values to try
for each setting, as in `{"protocol.delta": [0.1, 0.2]}`. The results are a DataFrame, `runs`, with
a row for each run, a column for each setting of the grid, and further columns such as the measures.
"""

from collections.abc import Collection

import pandas as pd

from ....scenarios.study_figure import setting_named


class SettingColumns:
    """The columns of `runs` that hold the grid's settings.

    Attributes:
        varied: The settings that differ between runs. An empty cell counts as one more value. So
            `protocol.delta` varies if it is 0.1 in some runs, and the other runs' protocol has no
            `delta`.
    """

    def __init__(self, runs: pd.DataFrame, grid: Collection[str]) -> None:
        self._runs = runs
        self._grid = grid
        self.varied = [key for key in grid if runs[key].nunique(dropna=False) > 1]

    def varying_apart_from(self, *settings: str) -> list[str]:
        """List the other settings that vary among runs with the same values of `settings`.

        To show the effect of a setting, callers group the runs by these others. A setting that
        changes only together with it, as `population.n` does with `n`, is left out: grouping by
        that would leave a single value in each group.
        """
        applying = self._runs.dropna(subset=list(settings), how="all")
        same_values = applying.groupby(list(settings), dropna=False)
        most_values = same_values[self.varied].nunique(dropna=False).max()
        return [key for key in self.varied if key not in settings and most_values[key] > 1]

    def to_group_by(self, settings: list[str], *, even_if_none_applies: bool = False) -> list[str]:
        """List the settings that must be kept apart, to show the effect of `settings`.

        They are those that vary apart from `settings`, and those that decide which of `settings`
        apply, as the protocol does for δ. Runs to which none applies count only if asked.
        """
        runs = self._runs
        if not even_if_none_applies:
            runs = runs.dropna(subset=settings, how="all")
        keys = set(self.varying_apart_from(*settings))
        for setting in settings:
            applies = runs[setting].notna()
            if applies.all() or setting not in self._grid:
                continue
            for key in self.varied:
                is_a_name = not pd.api.types.is_numeric_dtype(runs[key])
                if is_a_name and applies.groupby(runs[key], dropna=False).nunique().max() == 1:
                    keys.add(key)
        return [key for key in self.varied if key in keys and key not in settings]

    def numbers_that_vary(self) -> list[str]:
        """List the settings that take two or more numbers, so that a measure can grow with them."""
        return [key for key in self.varied if self.is_a_number_that_varies(key)]

    def is_a_number_that_varies(self, setting: str) -> bool:
        """Tell whether a column has two or more different numbers."""
        column = self._runs[setting]
        return pd.api.types.is_numeric_dtype(column) and column.nunique() > 1

    def column_named(self, name: str) -> str:
        """Find the column that a name means, such as `protocol.delta` for `delta`."""
        return setting_named(name, self._grid, map(str, self._runs.columns))
