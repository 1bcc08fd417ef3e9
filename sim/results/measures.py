"""Works out a run's measures, such as "envy" or "queries", by name.

Measures are the columns of a *sweep* (runs over a grid of settings) and of a comparison of
protocols. A search maximises or minimises one. An agent's *own value* is its value of its piece.

There are two sorts. A *basic* measure is read from the run's `Costs` or `Audit`, or is a simple
count; `_BASIC` lists them all. Any other is a subclass of `Measure`, whether built in or a
user's. `measure` works out either sort.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from math import exp, fsum, isinf, isnan, log
from numbers import Real
from operator import attrgetter
from statistics import fmean
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from gmpy2 import mpq

from ...protocols.core.errors import InputError, RunError, quote, suggest
from ...protocols.core.faults import blaming
from ...protocols.core.registry import Plugin, is_built_in, known, lookup
from ..record.garbage import fewer_collections
from .costs import COST_MEASURES
from .knowledge.agent import NoValuationError
from .knowledge.band import band_of
from .knowledge.implied import count_implied
from .result import Result, RunSource, as_run
from .run import Run

# The types of the columns. pandas allows a missing value in each, which a failed run needs.
_WHOLE, _FLOAT, _TRUTH = "Int64", "float64", "boolean"
_PYTHON_TYPES = {_WHOLE: int, _FLOAT: float, _TRUTH: bool}


class _BasicMeasure(NamedTuple):
    """A measure that needs no class.

    Attributes:
        dtype: The type of its column.
        read: A function that returns its value for a run, or None.
    """

    dtype: str
    read: Callable[[Run], Any]


def _steps(run: Run) -> int:
    """Count the steps (changes of pieces) of the whole run, as `Costs.by_phase` defines them."""
    return int(run.costs.by_epoch["steps"].sum())


def _covered(run: Run) -> int:
    """Count the agents whom the guarantee covers."""
    return len(run.audit.covers)


def _epochs(run: Run) -> int:
    """Count the epochs. A new one begins when an agent leaves, joins or changes its valuation."""
    return len(run.costs.by_epoch)


def _later_queries(run: Run) -> int:
    """Count the queries of all the epochs after the first."""
    return int(run.costs.by_epoch["queries"].iloc[1:].sum())


def _unfired(run: Run) -> int:
    """Count the scenario's planned events (the entries of its script) that never took place."""
    return len(run.scenario.script) - len(run.outcome.fired)


def _present(run: Run) -> int:
    """Count the agents who are present at the end."""
    return len(run.roster.present)


def _from_costs(name: str) -> _BasicMeasure:
    dtype = _FLOAT if name == "time" else _WHOLE
    return _BasicMeasure(dtype, attrgetter(f"costs.{name}"))


def _from_audit(name: str, dtype: str = _FLOAT) -> _BasicMeasure:
    return _BasicMeasure(dtype, attrgetter(f"audit.{name}"))


# In the order of a sweep's columns. `Costs` and `Audit` explain the measures that come from them.
_BASIC = {
    **{name: _from_costs(name) for name in COST_MEASURES},
    "steps": _BasicMeasure(_WHOLE, _steps),
    "envy": _from_audit("envy"),
    "ratio": _from_audit("ratio"),
    "share": _from_audit("share"),
    "welfare": _from_audit("welfare"),
    "holds": _from_audit("holds", _TRUTH),
    "covered": _BasicMeasure(_WHOLE, _covered),
    "covered_envy": _from_audit("covered_envy"),
    "covered_ratio": _from_audit("covered_ratio"),
    "covered_share": _from_audit("covered_share"),
    "epochs": _BasicMeasure(_WHOLE, _epochs),
    "later_queries": _BasicMeasure(_WHOLE, _later_queries),
    "unfired": _BasicMeasure(_WHOLE, _unfired),
    "present": _BasicMeasure(_WHOLE, _present),
    "spread": _from_audit("spread"),
    "waste": _from_audit("waste"),
    "cake_cuts": _from_audit("cake_cuts", _WHOLE),
}

# Sweeps, comparisons and their statistics have these columns too, so no measure may use them.
_OTHER_COLUMNS = {
    "run",
    "replication",
    "seed",
    "n",
    "status",
    "error",
    "protocol",
    "querying",
    "choice",
    "guarantee",
    "parameters",
    "division",
    "measure",
    "runs",
    "failed",
    "remarks",
}


class Measure(Plugin):
    """The base class for a measure of your own: a number that is worked out from a result.

    A subclass sets `name` and defines `of`. Once it is defined, it is a column of every sweep
    and comparison, a search can optimise it, and `measure` accepts its name.

    ```python
    from cakesim.sim import Measure


    class Longest(Measure):
        name = "longest"

        def of(self, result):
            return (result.agents["right"] - result.agents["left"]).max()
    ```

    Attributes:
        name: The name of the measure, and of its column.
        costly: Whether it takes long to work out. Then it is a column only of the sweeps and
            comparisons that ask for it by name.

    Raises:
        InputError: A subclass has the name of another column, or a dot or comma in its name.
    """

    _family: ClassVar[str] = "measure"
    costly: ClassVar[bool] = False

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        is_taken = cls.name in _BASIC or cls.name in _OTHER_COLUMNS
        # Dots are for a setting's column, as in network.loss. Commas separate names in --measure.
        has_a_separator = "." in cls.name or "," in cls.name
        if is_taken or has_a_separator:
            raise InputError(
                f"a measure cannot be named {cls.name!r}; choose a name that no column has, "
                "with no dot or comma"
            )
        super().__pydantic_init_subclass__(**kwargs)

    @abstractmethod
    def of(self, result: Result) -> Any:
        """Work out this measure for one run.

        Args:
            result: The result of the run.

        Returns:
            A finite number, or None if the run has no value for this measure. It may instead be
            a dictionary or Series with a number for each agent, by name. The measure is then the
            mean over the agents who have a number.
        """


class _OwnAndProportional(NamedTuple):
    """What an agent got, and what a proportional division owes it.

    Attributes:
        own: The agent's value of its own piece.
        proportional: Its proportional share: its entitlement, divided by the sum of the
            entitlements of those present. With n equal agents it is 1/n.
    """

    own: mpq
    proportional: mpq


def _own_and_proportional(result: Result) -> list[_OwnAndProportional]:
    """Return the own value and the proportional share of each agent who is present at the end."""
    run = as_run(result)
    roster = run.roster
    total = sum(roster.agents[agent].entitlement for agent in roster.present)
    return [
        _OwnAndProportional(run.standings.own[agent], roster.agents[agent].entitlement / total)
        for agent in roster.present
    ]


class Nash(Measure):
    """The geometric mean of the own values, weighted by entitlement."""

    name = "nash"

    def of(self, result: Result) -> float:
        """Multiply the own values, each to the power of its agent's proportional share."""
        logarithms = []
        for own, proportional in _own_and_proportional(result):
            if float(own) == 0:  # it has no logarithm, and makes the product 0
                return 0
            logarithms.append(float(proportional) * log(float(own)))
        return exp(fsum(logarithms))


class Utilitarian(Measure):
    """The mean own value, where a proportional share is 1."""

    name = "utilitarian"

    def of(self, result: Result) -> mpq:
        """Divide each own value by its agent's proportional share, and return the mean."""
        relative_values = [
            own / proportional for own, proportional in _own_and_proportional(result)
        ]
        return sum(relative_values) / len(relative_values)


class Egalitarian(Measure):
    """The least own value, where a proportional share is 1."""

    name = "egalitarian"

    def of(self, result: Result) -> mpq:
        """Divide each own value by its agent's proportional share, and return the least."""
        return min(own / proportional for own, proportional in _own_and_proportional(result))


class Revealed(Measure):
    """How much of its valuation an agent's answers gave away, from 0 to 1."""

    name = "revealed"
    costly = True

    def of(self, result: Result) -> dict[str, float | None]:
        """Return a number for each agent, or None for one whose answers fit no valuation.

        It is about the valuation that the agent answered from at the end, which for a liar is the
        false one that it declared.
        """
        run = as_run(result)
        answers = run.read_answers()
        revealed = {}
        for agent, name in enumerate(run.names):
            band = band_of(answers.latest(agent), run.roster.precision)
            revealed[name] = None if band is None else band.revealed
        return revealed


class _NotAMean(NamedTuple):
    """What a built-in measure returns if its value for the run is not the mean over the agents."""

    by_agent: "Mapping[str, float | None] | pd.Series[float]"
    whole_run: float | None


class _Certified(Measure):
    """A figure of the certificate. The measure's name is the figure's, after "certified_"."""

    costly = True

    def of(self, result: Result) -> _NotAMean | mpq | None:
        """Read the figure, and each agent's own extreme if agents have one."""
        certificate = result.certificate
        figure = self.name.removeprefix("certified_")
        worst = getattr(certificate, figure)
        if figure not in certificate.agents:
            return worst
        return _NotAMean(certificate.agents[figure], None if worst is None else float(worst))


class CertifiedEnvy(_Certified):
    """The most envy that the answers allow."""

    name = "certified_envy"


class CertifiedShare(_Certified):
    """The least own value that the answers allow."""

    name = "certified_share"


class CertifiedRatio(_Certified):
    """The least envy ratio that the answers allow, if all pieces are connected."""

    name = "certified_ratio"


class CertifiedSpread(_Certified):
    """The largest difference between two own values that the answers allow."""

    name = "certified_spread"


class Implied(Measure):
    """The number of queries whose answer followed from that agent's answers in earlier rounds."""

    name = "implied"
    costly = True

    def of(self, result: Result) -> _NotAMean:
        """Count them for each agent, and in all. There is no count if answers fit no valuation."""
        run = as_run(result)
        answers = run.read_answers()
        counts: dict[str, int] = {}
        for agent, name in enumerate(run.names):
            with suppress(NoValuationError), fewer_collections():
                counts[name] = sum(
                    count_implied(of_one_valuation, run.roster.precision)
                    for of_one_valuation in answers.by_valuation(agent)
                )
        all_are_counted = len(counts) == len(run.names)
        return _NotAMean(counts, sum(counts.values()) if all_are_counted else None)


# The measures that every sweep and comparison has, each with the type of its column.
MEASURES = {name: basic.dtype for name, basic in _BASIC.items()}
MEASURES |= {cls.name: _FLOAT for cls in (Nash, Utilitarian, Egalitarian)}


def measure(run: RunSource, name: str | type[Measure], *, by_agent: bool = False) -> Any:
    """Work out one measure of a run.

    Args:
        run: A `Result`, or the path of a run folder.
        name: The name of a measure, such as `"queries"`, `"envy"` or `"revealed"`, or a subclass
            of `Measure`.
        by_agent: Whether to return a value for each agent. This works for the costs, `envy`,
            `revealed`, `implied`, the certified envy, share and ratio, and your own measures that
            have a number for each agent.

    Returns:
        An int, a float or a bool, or None if the run has no value for this measure. With
        `by_agent` it is a Series whose index has the agents' names.

    Raises:
        InputError: The measure is unknown, it has no values by agent, or `run` is not a run.
        RunError: The measure needs an allocation and the run is unfinished, or a measure of your
            own fails or returns something other than finite numbers.

    Example:
        >>> from cakesim import Scenario, run
        >>> agents = [{"name": "Ann", "steps": [1, 1]}, {"name": "Bob", "steps": [3, 1]}]
        >>> result = run(Scenario(agents=agents, protocol="cut-and-choose"))
        >>> measure(result, "utilitarian")
        1.25
        >>> measure(result, "revealed", by_agent=True).to_dict()
        {'Ann': 0.5, 'Bob': 0.5}
    """
    run = as_run(run)
    name = known_measure(name)
    if by_agent:
        return _for_each_agent(run, name)
    return _for_the_whole_run(run, name)


def _for_the_whole_run(run: Run, name: str) -> float | None:
    if name in _BASIC:
        basic = _BASIC[name]
        value = basic.read(run)
        if value is None:
            return None
        converted: float = _PYTHON_TYPES[basic.dtype](value)
        return converted
    measured = _measured_by_its_class(run, name)
    if isinstance(measured, _NotAMean):
        return measured.whole_run
    if not isinstance(measured, Mapping | pd.Series):
        return _checked_number(measured, name)
    numbers = _checked_by_agent(run, measured, name).dropna()
    if numbers.empty:
        return None
    return fmean(numbers)


def _for_each_agent(run: Run, name: str) -> "pd.Series[Any]":
    if name in COST_MEASURES:
        return run.costs.by_agent[name]
    if name not in _BASIC:
        measured = _measured_by_its_class(run, name)
        if isinstance(measured, _NotAMean):
            measured = measured.by_agent
        if isinstance(measured, Mapping | pd.Series):
            return _checked_by_agent(run, measured, name)
    elif name in run.agents:
        return run.agents[name]
    raise InputError(f"{name} is one number for the whole run, and has none by agent")


def _measured_by_its_class(run: Run, name: str) -> object:
    """Call a `Measure`'s `of` method. The result must be checked, as a user may have written it."""
    instance: Any = lookup("measure", name)()
    with blaming(instance):
        return instance.of(Result(run))


def _checked_by_agent(run: Run, measured: Any, name: str) -> "pd.Series[float]":
    """Turn what the measure `name` returned for the agents into a Series, in their order."""
    unknown_names = set(measured.keys()).difference(run.names)
    if unknown_names:
        unknown_name = quote(unknown_names.pop())
        raise RunError(f"the measure {name!r} gave a value for {unknown_name}, no agent")
    numbers = [_checked_number(measured.get(agent), name) for agent in run.names]
    return pd.Series(numbers, index=pd.Index(run.names, name="agent"), dtype=float, name=name)


def _checked_number(value: object, name: str) -> float | None:
    """Turn what the measure `name` returned into a float, or into None if it is missing."""
    if value is None or value is pd.NA:
        return None
    if not isinstance(value, Real | np.bool_) or isinf(float(value)):
        raise RunError(f"the measure {name!r} gave {quote(value)}; return a finite number")
    if isnan(value):
        return None
    return float(value)


def known_measure(wanted: object) -> str:
    """Return the name of a measure that a user chose by name or by class.

    Raises:
        InputError: There is no such measure, or its class has no `of` method.
    """
    name = wanted
    if isinstance(wanted, type) and issubclass(wanted, Measure):
        name = wanted.name
    if not isinstance(name, str):
        raise InputError(f"{quote(wanted)} is no measure; give a name, or a subclass of Measure")
    if name in _BASIC:
        return name
    classes = known("measure")
    if name not in classes:
        remedy = suggest(name, [*_BASIC, *classes])
        raise InputError(f"unknown measure {quote(name)}; {remedy} (--plugin FILE adds yours)")
    if classes[name].__abstractmethods__:
        raise InputError(f"the measure {name!r} has no `of` method; add it")
    return name


def extra_measures(asked: Iterable[object]) -> list[str]:
    """List the measures that a table of runs has beyond `MEASURES`, in alphabetical order.

    They are the user's measures that are not costly, and any others that are `asked` for.
    """
    cheap = [name for name, cls in known("measure").items() if not getattr(cls, "costly", False)]
    names = {known_measure(wanted) for wanted in (*cheap, *asked)}
    return sorted(name for name in names if name not in MEASURES)


def classes_of_measures(names: Iterable[str]) -> list[type[Plugin]]:
    """Return the user's own classes among these measures. Worker processes need a copy of each."""
    classes = [lookup("measure", name) for name in names if name not in _BASIC]
    return [cls for cls in classes if not is_built_in(cls)]


def row_of(run: Run, extra: Iterable[str] = ()) -> dict[str, Any]:
    """Work out a run's row in a sweep or comparison: all the `MEASURES`, and the `extra` ones."""
    return {name: measure(run, name) for name in (*MEASURES, *extra)}


def typed_table(rows: list[dict[str, Any]], types: dict[str, str]) -> pd.DataFrame:
    """Make a table with exactly the columns and types in `types`, even if some runs failed."""
    return pd.DataFrame(rows, columns=list(types)).astype(types)
