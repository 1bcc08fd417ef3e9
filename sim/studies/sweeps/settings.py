"""Finds the settings among a sweep's columns: which of them vary, and which a short name means."""

from collections.abc import Collection, Iterable

import pandas as pd

from ....protocols.core.errors import InputError, quote, suggest


class SettingColumns:
    """The setting columns are those of a sweep's table that hold the settings of its grid.

    Attributes:
        varied: The settings that differ between runs. Not applying to a run counts as a value.
    """

    def __init__(self, runs: pd.DataFrame, grid: Collection[str]) -> None:
        self._runs = runs
        self._grid = grid
        self.varied = [key for key in grid if runs[key].nunique(dropna=False) > 1]

    def besides(self, setting: str) -> list[str]:
        """List the other settings that vary while this setting stays the same."""
        most_values = self._runs.groupby(setting)[self.varied].nunique(dropna=False).max()
        return [key for key in self.varied if key != setting and most_values[key] > 1]

    def named(self, name: str) -> str:
        """Find the column that a name means, such as `protocol.delta` for `delta`.

        The grid's settings are tried before the other columns. Raise `InputError` if the name fits
        none, or several.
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
    """Pick the dotted keys that are this name, or whose last word is."""
    return [key for key in keys if name in (key, key.rpartition(".")[2])]
