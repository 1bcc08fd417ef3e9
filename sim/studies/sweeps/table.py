"""The result of a sweep: one row for each run."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ....agents.messages import HEADER_BITS
from ....protocols.core.declarations import declarations_of
from ....protocols.core.errors import InputError, listed, quote, suggest
from ....protocols.core.numbers import exact
from ....protocols.core.registry import known, pinning
from ....protocols.core.remarks import remark
from ....scenarios import toml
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
from ....scenarios.text import tidy
from ...record.environment import contrast_with_here, this_environment
from ...record.manifest import damaged
from ...record.numerals import numeral_in_a_column
from ...record.typeset import as_html_table, decimals_for
from ...record.writers import is_for_a_paper, write_table
from ...results.measures import MEASURES, typed
from . import statistics
from .folder import JOURNAL, RESULTS, read_sweep
from .journal import Journal
from .laws import fit_laws
from .mislabelled import mislabelling
from .plan import readings, split
from .provenance import Provenance
from .settings import SettingColumns

_IDENTITY = dict.fromkeys(("run", "replication", "seed"), "int64")
_ALWAYS = {"protocol.name": "string", "protocol.querying": "string", "n": "Int64"}
_OUTCOME = {"status": "string", "error": "string"} | MEASURES


class Sweep:
    """`runs` has the grid's settings, the seed, the status, the costs and the audit of each run.

    Where a column is named, the last part of its name will do: `delta` for `protocol.delta`.
    """

    def __init__(
        self,
        study: Study,
        runs: pd.DataFrame,
        planned: int,
        tables: Sequence[Scenario],
        provenance: Provenance | None = None,
    ) -> None:
        self.study, self.runs, self._planned, self._tables = study, runs, planned, tables
        self._provenance = provenance or Provenance(lists_classes=False)

    @staticmethod
    def load(folder: str | PathLike[str]) -> "Sweep":
        """Open a sweep folder. An unfinished one gives the rows so far."""
        stored, study, tables = read_sweep(path := Path(folder))
        try:
            if stored.status == "finished":
                runs = _completed(study, pd.read_parquet(path / RESULTS))
            else:
                with closing(Journal(path / JOURNAL)) as journal:
                    runs = tabulate(study, journal.rows(), stored.measures)
        except InputError:
            raise
        except (OSError, LookupError, TypeError, ValueError, AttributeError) as error:
            raise damaged(path, f"has rows that cannot be read ({error})") from None
        if fault := mislabelling(study, stored.format_version):
            remark(f"In {path}, {fault}. Run the sweep afresh.")
        provenance = stored.provenance()
        if mixture := provenance.remark_on_mixture():
            remark(mixture)
        return Sweep(study, runs, stored.runs, tables, provenance)

    @property
    def finished(self) -> bool:
        return len(self.runs) == self._planned

    def summary(self, measure: str | Sequence[str] = "queries") -> pd.DataFrame:
        """For each point of the grid: the mean, and its 95 % confidence interval.

        With a list of measures, here and below, there are rows for each, and a column `measure`.
        """
        keys = settings_of(self).varied
        return self._for_each(measure, lambda name: statistics.means(self.runs, name, keys))

    def difference(
        self, measure: str | Sequence[str], setting: str, first: object, second: object
    ) -> pd.DataFrame:
        """The measure with one value of a setting less that with another, paired by replication.

        For each choice of the other settings: the mean, and its 95 % confidence interval.
        """
        setting = settings_of(self).named(setting)
        ours, theirs = (_where(self.runs, setting, value) for value in (first, second))
        if ours.index.equals(theirs.index):
            raise InputError(f"{quote(first)} is on both sides; give two values of {setting}")
        keys = settings_of(self).besides(setting)
        return self._for_each(measure, lambda m: statistics.differences(ours, theirs, m, keys))

    def growth(
        self,
        measure: str | Sequence[str] = "queries",
        against: str = "n",
        *,
        laws: bool | Sequence[str] = False,
    ) -> pd.DataFrame:
        """The exponent b in measure ≈ a × setting^b, for each choice of the other settings.

        With `laws`, how well each law such as n log n fits instead, the best first.
        """
        setting = settings_of(self).named(against)
        if not pd.api.types.is_numeric_dtype(self.runs[setting]):
            raise InputError(f"{setting} is no number, so nothing grows with it; choose another")
        fit = partial(fit_laws, wanted=laws) if laws else statistics.exponents
        keys = settings_of(self).besides(setting)

        def table(name: str) -> pd.DataFrame:
            if not laws and (count := (self.runs[name].astype(float) <= 0).sum()):
                remark(
                    f"{name} is not above 0 in {count:,} of {len(self.runs):,} runs, which have "
                    "no logarithm, so its exponent leaves them out."
                )
            return fit(self.runs, name, setting, keys)

        return self._for_each(measure, table)

    def _for_each(self, measure: Any, table: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
        if isinstance(measure, str | type) or not isinstance(measure, Iterable):
            return table(column_of(self, measure))
        frames = {name: table(name) for name in (column_of(self, own) for own in measure)}
        if not frames:
            raise InputError("the list of measures is empty; name one, such as queries")
        return pd.concat(frames, names=["measure"]).reset_index("measure").reset_index(drop=True)

    def scenario(self, run: int) -> Scenario:
        """The scenario of one row, to run it again with its transcript."""
        if run not in range(self._planned):
            raise InputError(f"there is no run {run}; they go from 0 to {self._planned - 1}")
        point, replication = divmod(int(run), self.study.replications)
        with pinning(classes_of(self.study)):
            check_classes_are_loaded(self.study, measures_too=False)
            if change := self._provenance.newly_hidden(classes_of(self.study)):
                remark(f"In this sweep {change}, so this run may differ from its row.")
            if names := self._provenance.changed_code(classes_of(self.study)):
                remark(
                    f"The code of {listed(names)} has changed since the sweep, so this run may too."
                )
            grid = grid_of(self.study)
            reading, changes = split(grid, list(grid.points())[point])
            base = self.study.scenario
            if self._tables:
                base = self._tables[list(readings(self.study)).index(repr(reading))]
                base = replacing(base, protocol=self.study.scenario.protocol)
            scenario = base.changed(changes | {"seed": replication_seed(self.study, replication)})
        elsewhere = [each for each in self._provenance.environments if each != this_environment()]
        if elsewhere and declarations_of(scenario.protocol).uses_float_solver:
            remark(
                f"Rows of this sweep were {contrast_with_here(elsewhere[0])}. The solver of "
                f"{scenario.protocol.name} works in floats, so this run may differ from its row."
            )
        return scenario

    def export(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write `runs` as .csv or .jsonl, or the summary of the study's measures as .tex or .md."""
        if is_for_a_paper(path):
            write_summary(self, measures_of(self.study), path, overwrite=overwrite)
        else:
            write_table([self.runs], path, overwrite=overwrite)

    def __repr__(self) -> str:
        return f"<Sweep: {extent(self)}>"

    def _repr_html_(self) -> str:
        return f"<p>Mean queries over {len(self.runs):,} runs</p>{as_html_table(self.summary())}"


def extent(sweep: Sweep) -> str:
    return f"{len(sweep.runs):,} of {sweep._planned:,} runs"  # noqa: SLF001


def write_summary(
    sweep: Sweep, measures: Sequence[str], path: str | PathLike[str], *, overwrite: bool
) -> None:
    """For a paper it has a row for each point, and a column for each measure."""
    if not is_for_a_paper(path):
        write_table([sweep.summary(measures)], path, overwrite=overwrite)
        return
    summaries = {name: sweep.summary(name) for name in measures}
    first, keys = summaries[measures[0]], settings_of(sweep).varied
    table = first[keys + ["failed"] * bool(first["failed"].any())].copy()
    for name, own in summaries.items():
        decimals = decimals_for(own["mean"])
        table[name] = [
            " ± ".join(numeral_in_a_column(number, decimals) for number in pair if pd.notna(number))
            for pair in zip(own["mean"], own["high"] - own["mean"], strict=True)
        ]
    count = sweep.study.replications
    notes = [f"Means over {count:,} replications, with 95 % confidence intervals."] * (count > 1)
    notes += [f"The sweep is unfinished: it has {extent(sweep)}."] * (not sweep.finished)
    write_table([in_short(sweep, table)], path, overwrite=overwrite, notes=notes)


def in_short(sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
    """With each setting under its last word, where that says which it is."""
    words = {key: key.removesuffix(".name").rpartition(".")[2] for key in sweep.study.grid}
    taken = [*map(str, table), *words.values()]
    return table.rename(columns={key: own for key, own in words.items() if taken.count(own) == 1})


def column_of(sweep: Sweep, measure: object) -> str:
    """A measure's column. A user's needs none of their code."""
    name = str(getattr(measure, "name", measure))
    others = {*_IDENTITY, *sweep.study.grid, *_ALWAYS, "status", "error"}
    if name not in (columns := [key for key in map(str, sweep.runs) if key not in others]):
        if name not in known("measure"):
            raise InputError(f"unknown measure {quote(name)}; {suggest(name, columns)}")
        raise InputError(
            f"this sweep did not work out {name}; add it to the study's measures, and sweep again"
        )
    return name


def _where(runs: pd.DataFrame, setting: str, value: object) -> pd.DataFrame:
    [wanted] = _setting([value])
    if not pd.api.types.is_numeric_dtype(runs[setting]):
        wanted = _text(value)
    rows = runs[runs[setting].isin([wanted])]
    if rows.empty:
        taken = map(str, runs[setting].dropna().unique())
        raise InputError(f"{setting} is never {quote(value)}; {suggest(str(value), taken)}")
    return rows


def settings_of(sweep: Sweep) -> SettingColumns:
    return SettingColumns(sweep.runs, sweep.study.grid)


def tabulate(
    study: Study, by_run: Mapping[int, dict[str, Any]], extra: Sequence[str]
) -> pd.DataFrame:
    rows = list(by_run.values())
    runs = typed(rows, _IDENTITY)
    for key, values in study.grid.items():
        runs[key] = _setting(values).reindex([row["choice"].get(key, -1) for row in rows]).array
    types = {key: kind for key, kind in (_ALWAYS | _OUTCOME).items() if key not in study.grid}
    return runs.join(typed(rows, types | dict.fromkeys(extra, "float64")))


def _completed(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """With empty columns for the measures that its release did not take."""
    if absent := {*_IDENTITY, *study.grid, *_ALWAYS, "status"}.difference(runs):
        raise ValueError(f"the column {min(absent)} is missing")
    if "payload" not in runs:
        runs["payload"] = runs["bits"] - HEADER_BITS * runs["messages"]
    return runs.join(typed([{}] * len(runs), {k: v for k, v in _OUTCOME.items() if k not in runs}))


def _setting(values: Sequence[Any]) -> "pd.Series[Any]":
    """Numbers if all are numbers; else text, with tables written as TOML."""
    with suppress(InputError, OverflowError):
        numbers = [exact(value) for value in values]
        if all(number.denominator == 1 and abs(number) < 2**63 for number in numbers):
            return pd.Series([int(number) for number in numbers], dtype="Int64")
        return pd.Series([float(number) for number in numbers], dtype="float64")
    return pd.Series([_text(value) for value in values], dtype="string")


def _text(value: Any) -> str:
    if isinstance(value, Mapping) and "name" in value:
        own = ", ".join(f"{k} = {_text(v)}" for k, v in value.items() if k != "name")
        return f"{_text(value['name'])} ({own})" if own else _text(value["name"])
    return tidy(value if isinstance(value, str) else toml.literal(value))
