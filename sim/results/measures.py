"""A run's figures by name: the columns of sweeps and comparisons, and the aims of a search."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from math import exp, fsum, isnan, log
from numbers import Real
from operator import attrgetter
from statistics import fmean
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from gmpy2 import mpq

from ...protocols.core.errors import InputError, RunError, quote, suggest
from ...protocols.core.faults import blaming
from ...protocols.core.registry import Plugin, is_built_in, known, lookup
from . import audit, costs
from .knowledge import revealed
from .result import Result, RunSource, as_run
from .run import Run

Getter = Callable[[Run], Any]


def _attributes(of: str, kind: str, *names: str) -> dict[str, tuple[str, Getter]]:
    return {name: (kind, attrgetter(f"{of}.{name}")) for name in names}


# What every run has to hand, with the type of its column.
_FIXED: dict[str, tuple[str, Getter]] = {
    **_attributes("costs", "Int64", *costs.COST_MEASURES),
    **_attributes("costs", "float64", "time"),
    "steps": ("Int64", lambda run: run.costs.by_epoch["steps"].sum()),
    **_attributes("audit", "float64", *audit.FAIRNESS_MEASURES),
    **_attributes("audit", "boolean", "holds"),
    "covered": ("Int64", lambda run: len(run.audit.covers)),
    **_attributes("audit", "float64", *audit.COVERED),
    "epochs": ("Int64", lambda run: len(run.costs.by_epoch)),
    "later_queries": ("Int64", lambda run: run.costs.by_epoch["queries"].iloc[1:].sum()),
    "unfired": ("Int64", lambda run: len(run.scenario.script) - len(run.outcome.fired)),
    "present": ("Int64", lambda run: len(run.roster.present)),
    **_attributes("audit", "float64", "spread", "waste"),
    **_attributes("audit", "Int64", "cake_cuts"),
}
_PLAIN = {"Int64": int, "float64": float, "boolean": bool}
# The other columns of sweeps, comparisons and their statistics.
_TAKEN = {"run", "replication", "seed", "n", "status", "error", "protocol", "querying", "choice"}
_TAKEN |= {"guarantee", "parameters", "division", "measure", "runs", "failed", "remarks"}


class Measure(Plugin):
    """A figure of a result. Subclasses set `name`, which becomes a column.

    A `costly` one is worked out only where it is asked for by name.
    """

    _family: ClassVar[str] = "measure"
    costly: ClassVar[bool] = False

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if cls.name in _FIXED or cls.name in _TAKEN or {".", ","}.intersection(cls.name):
            raise InputError(
                f"a measure cannot be named {cls.name!r}; choose a name that no column has, "
                "with no dot or comma"
            )
        super().__pydantic_init_subclass__(**kwargs)

    @abstractmethod
    def of(self, result: Result) -> Any:
        """A number, or `None`; or one for each agent by name, whose mean is then the figure."""


def _claims(result: Result) -> list[tuple[mpq, mpq]]:
    """For each agent present: its own value, and its proportional share."""
    run = as_run(result)
    pairs = [(run.standings.own[a], run.roster.agents[a].entitlement) for a in run.roster.present]
    total = sum(entitlement for _, entitlement in pairs)
    return [(own, entitlement / total) for own, entitlement in pairs]


class Nash(Measure):
    """The geometric mean of the own values, weighted by entitlement."""

    name = "nash"

    def of(self, result: Result) -> float:
        claims = [(float(own), float(share)) for own, share in _claims(result)]
        if not all(own for own, _ in claims):
            return 0
        return exp(fsum(share * log(own) for own, share in claims))


class Utilitarian(Measure):
    """The mean own value, where a proportional share is 1."""

    name = "utilitarian"

    def of(self, result: Result) -> mpq:
        claims = _claims(result)
        return sum(own / share for own, share in claims) / len(claims)


class Egalitarian(Measure):
    """The least own value, where a proportional share is 1."""

    name = "egalitarian"

    def of(self, result: Result) -> mpq:
        return min(own / share for own, share in _claims(result))


class Revealed(Measure):
    """How much of its valuation an agent's answers gave away, from 0 to 1."""

    name = "revealed"
    costly = True

    def of(self, result: Result) -> dict[str, float | None]:
        return revealed(as_run(result))


MEASURES = {name: kind for name, (kind, _) in _FIXED.items()}
MEASURES |= {kind.name: "float64" for kind in (Nash, Utilitarian, Egalitarian)}


def measure(run: RunSource, name: str | type[Measure], *, by_agent: bool = False) -> Any:
    """One figure of a result or a run folder, or with `by_agent` a Series of each agent's."""
    run, name = as_run(run), known_measure(name)
    found: Any
    if name in _FIXED:
        kind, getter = _FIXED[name]
        if not by_agent:
            return None if (found := getter(run)) is None else _PLAIN[kind](found)
        frame = run.costs.by_agent if name in costs.COST_MEASURES else run.agents
        found = frame.get(name)
    else:
        found = _worked_out(name, run)
    if by_agent and not isinstance(found, pd.Series):
        raise InputError(f"{name} is one figure for the whole run, and has none by agent")
    if isinstance(found, pd.Series) and not by_agent:
        return fmean(found.dropna()) if found.notna().any() else None
    return found


def _worked_out(name: str, run: Run) -> "float | pd.Series[float] | None":
    def number(given: object) -> float | None:
        if given is None or given is pd.NA:
            return None
        if not isinstance(given, Real | np.bool_) or abs(float(given)) == float("inf"):
            raise RunError(f"the measure {name!r} gave {quote(given)}; return a finite number")
        return None if isnan(given) else float(given)

    plugin: Any = lookup("measure", name)()
    with blaming(plugin):
        given = plugin.of(Result(run))
    if not isinstance(given, Mapping | pd.Series):
        return number(given)
    if stray := set(given.keys()).difference(run.names):
        raise RunError(f"the measure {name!r} gave a figure for {quote(stray.pop())}, no agent")
    figures = [number(given.get(agent)) for agent in run.names]
    return pd.Series(figures, pd.Index(run.names, name="agent"), float, name)


def known_measure(wanted: object) -> str:
    name = wanted.name if isinstance(wanted, type) and issubclass(wanted, Measure) else wanted
    if not isinstance(name, str):
        raise InputError(f"{quote(wanted)} is no measure; give a name, or a subclass of Measure")
    if name not in _FIXED:
        if (kind := known("measure").get(name)) is None:
            remedy = suggest(name, [*_FIXED, *known("measure")])
            raise InputError(f"unknown measure {quote(name)}; {remedy} (--plugin FILE adds yours)")
        if kind.__abstractmethods__:
            raise InputError(f"the measure {name!r} has no `of` method; add it")
    return name


def extra_measures(asked: Iterable[object]) -> list[str]:
    """The columns besides `MEASURES`: the user's own, and the costly ones that are asked for."""
    unasked = [name for name, kind in known("measure").items() if not getattr(kind, "costly", 0)]
    return sorted({known_measure(name) for name in (*unasked, *asked)}.difference(MEASURES))


def classes_of_measures(names: Iterable[str]) -> list[type[Plugin]]:
    """The user's."""
    kinds = (lookup("measure", name) for name in names if name not in _FIXED)
    return [kind for kind in kinds if not is_built_in(kind)]


def row_of(run: Run, extra: Iterable[str] = ()) -> dict[str, Any]:
    return {name: measure(run, name) for name in (*MEASURES, *extra)}


def typed(rows: list[dict[str, Any]], types: dict[str, str]) -> pd.DataFrame:
    """The same columns and types, whether or not some runs failed."""
    return pd.DataFrame(rows, columns=list(types)).astype(types)
