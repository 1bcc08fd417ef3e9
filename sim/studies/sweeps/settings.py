"""Finds which settings vary in a sweep's results, and which column a short name refers to.

A *sweep* runs one scenario many times with different settings. Its *grid* lists the values to try
for each setting, as in `{"protocol.delta": [0.1, 0.2]}`. The results are a DataFrame, `runs`, with
a row for each run, a column for each setting of the grid, and further columns such as the measures.
"""

from collections.abc import Collection, Iterable

import pandas as pd

from ....protocols.core.errors import InputError, quote, suggest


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

    def varying_apart_from(self, setting: str) -> list[str]:
        """List the other settings that vary among runs with the same value of `setting`.

        To show the effect of `setting`, callers group the runs by these settings. A setting that
        changes only together with `setting`, as `population.n` does with `n`, is left out: grouping
        by it would leave a single value of `setting` in each group.
        """
        most_values = self._runs.groupby(setting)[self.varied].nunique(dropna=False).max()
        return [key for key in self.varied if key != setting and most_values[key] > 1]

    def column_named(self, name: str) -> str:
        """Find the column that a name means, such as `protocol.delta` for `delta`.

        The grid's settings are tried before the other columns. If no column fits "protocol", it is
        short for "protocol.name". Raise `InputError` if any other name fits no column, or if a name
        fits several.
        """
        columns = [str(column) for column in self._runs.columns]
        matches = _keys_that_fit(name, self._grid)
        if not matches:
            matches = _keys_that_fit(name, columns)
        if len(matches) == 1:
            return matches[0]
        if matches:
            remedy = f"choose from {', '.join(matches)}"
        elif name == "protocol":
            return "protocol.name"
        else:
            remedy = suggest(name, columns)
        raise InputError(f"no single column is named {quote(name)}; {remedy}")


def _keys_that_fit(name: str, keys: Iterable[str]) -> list[str]:
    """Pick the keys that equal `name`, or whose part after the last dot equals `name`."""
    return [key for key in keys if name in (key, key.rpartition(".")[2])]
