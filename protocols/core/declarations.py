"""What a plug-in tells the rest of cakesim about its parameters, steps and phases.

A *plug-in* is a class that a scenario picks by name. Its *family* is its sort, such as protocol or
behaviour (how an agent answers). cakesim assumes no meaning for a word such as `delta`, because a
user's class may mean something else by it. Instead cakesim calls `declarations_of`.

A class holds its `Declarations` in an attribute, which is found by its type and not by its name.
So a new declaration can never clash with a parameter or a method that a user's class already has.
"""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator

from .bifurcating import PAPERS_THRESHOLDS
from .errors import InputError, listed, suggest
from .numbers import comparable
from .settings import Exact, Settings, one_or_more

Words = Annotated[tuple[str, ...], BeforeValidator(one_or_more)]


class Declarations(Settings):
    """Declarations tell cakesim what a plug-in's parameters, steps and phases mean.

    Assign them to any attribute of the class, with no type annotation. A subclass keeps its
    parent's declarations, except for the keys that it states again.

    The first three keys are for any plug-in, `has_crashed` is for a behaviour, and the others are
    for a protocol. Where a key takes several words, a single word will do too. A *step* is one
    change of pieces (an `Assign`), and a *phase* is a named part of a protocol.

    Attributes:
        alternatives: Parameters that state one setting in different ways. When a scenario changes
            one of them, the values of the others are dropped. Giving two at once is an error.
        not_inherited: Parameters whose values are dropped when a scenario changes to or from
            this class, because they mean something else to other classes.
        applies_only_if: For a parameter, the other parameter and the value that it depends on.
            `{"sigma": ("noise", "normal")}` drops `sigma` when `noise` is changed to anything else.
        tolerance: The parameter of a protocol that saves queries when it is larger. If a run
            passes its budget, the error advises raising it.
        cost_only: Parameters of a protocol that change its costs, and never the pieces of
            truthful agents in a run with no script (no planned events, such as an agent leaving).
            A comparison shares them among its protocols. Their defaults should be the values that
            run fastest, since the truthful run that measures a liar's `gain` uses those.
        in_comparisons: Values of parameters, such as a smaller budget, that replace the defaults
            when several protocols are compared.
        usual_queries: A function of the protocol and n, which estimates the queries of a run. If
            the budget is 100,000 or more and the estimate is above it, a remark says so before
            the run.
        uses_float_solver: Whether the protocol's queries depend on the rounding of floats, and
            so on the libraries and the processor. If so, `verify` can still check a part of a
            run that another machine made.
        uncounted_steps: Kinds of step that count neither in a run's number of steps nor against
            `step_bounds`. The default is `("cycle",)`, and `()` counts every step.
        swap_steps: Kinds of step in which agents exchange pieces, each with a label for figures,
            as in `{"cycle": "envy cycle"}`.
        phase_glosses: For a phase, a few words that the figures show beside its name, as in
            `{"crumbs": "extend right"}`.
        bifurcating: Two thresholds, by default `("1/4", "1/2")`. An interval is *bifurcating* if it
            is worth at least the first, with at most the second on each side. The figures count
            such an interval as 1 where they use *boosted* values.
        has_crashed: For a behaviour that answers truthfully until it crashes and never answers
            again, a function of the behaviour that says whether it has crashed. Such an agent
            counts as truthful. If a script gave it the behaviour, it also acknowledges no piece
            after the crash.

    Raises:
        InputError: If a key is unknown, or its value has the wrong type. Declarations that do not
            fit their class, for example by naming an unknown parameter, raise this error when the
            class is defined.

    Example:
        >>> from cakesim.protocols import Declarations, Exact, Protocol
        >>> class Knife(Protocol):
        ...     step: Exact = "1/100"
        ...     declarations = Declarations(tolerance="step", uncounted_steps=())
    """

    alternatives: Words = ()
    not_inherited: Words = ()
    applies_only_if: dict[str, tuple[str, Any]] = {}  # noqa: RUF012

    tolerance: str = ""
    cost_only: Words = ()
    in_comparisons: dict[str, Any] = {}  # noqa: RUF012
    usual_queries: Callable[[Any, int], int] | None = None
    uses_float_solver: bool = False
    # Removing an envy cycle is part of an iteration, and not a step of its own. Saved runs that
    # do not state `uncounted_steps` are read with this default.
    uncounted_steps: Words = ("cycle",)
    swap_steps: dict[str, str] = {}  # noqa: RUF012
    phase_glosses: dict[str, str] = {}  # noqa: RUF012
    bifurcating: tuple[Exact, Exact] = tuple(PAPERS_THRESHOLDS)

    has_crashed: Callable[[Any], bool] | None = None


DEFAULTS = Declarations()

_FOR_EVERY_FAMILY = ("alternatives", "not_inherited", "applies_only_if")
_FOR_ONE_FAMILY = {
    "protocol": (
        "tolerance",
        "cost_only",
        "in_comparisons",
        "usual_queries",
        "uses_float_solver",
        "uncounted_steps",
        "swap_steps",
        "phase_glosses",
        "bifurcating",
    ),
    "behaviour": ("has_crashed",),
}


def declarations_of(plugin: object) -> Declarations:
    """Collect all that a plug-in, or a plug-in's class, declares or inherits.

    `None` may be passed in place of a plug-in. The result is then the defaults.
    """
    cls = plugin if isinstance(plugin, type) else type(plugin)
    stated: dict[str, Any] = {}
    for ancestor in reversed(cls.__mro__):  # parents first, so that a subclass overrides them
        if ancestor in Settings.__mro__:  # skipped for speed: these bases declare nothing
            continue
        for member in vars(ancestor).values():
            if type(member) is Declarations:
                for key in member.model_fields_set:
                    stated[key] = getattr(member, key)
    if not stated:
        return DEFAULTS
    return DEFAULTS.model_copy(update=stated)


def declared_parameters(declarations: Declarations) -> list[str]:
    """List the names of the parameters to which these declarations give a meaning."""
    names = [
        *declarations.alternatives,
        *declarations.not_inherited,
        *declarations.cost_only,
        *declarations.in_comparisons,
        declarations.tolerance,
    ]
    for name, (other_name, _) in declarations.applies_only_if.items():
        names += [name, other_name]
    return [name for name in names if name]


def check_declarations(cls: type[Settings], family: str) -> None:
    """Raise `InputError` for a declaration that does not fit this class, or makes no sense."""
    for name, field in cls.model_fields.items():
        if isinstance(field.default, Declarations):
            raise InputError(
                f"{cls.__name__}.{name} has a type, which makes it a parameter; write "
                f"{name} = Declarations(...)"
            )
    declarations = declarations_of(cls)
    usable = [*_FOR_EVERY_FAMILY, *_FOR_ONE_FAMILY.get(family, ())]
    for key in sorted(declarations.model_fields_set):
        if key not in usable:
            raise InputError(f"{cls.__name__} declares {key}, which no {family} can; remove it")
    for name in declared_parameters(declarations):
        if name not in cls.model_fields:
            remedy = suggest(name, cls.model_fields) if cls.model_fields else "add it"
            raise InputError(
                f"{cls.__name__} declares {name!r}, but has no such parameter; {remedy}"
            )
    fault = _fault_in(declarations)
    if fault is not None:
        raise InputError(f"{cls.__name__} declares {fault}")


def _fault_in(declarations: Declarations) -> str | None:
    """Say what makes no sense in these declarations, to complete "the class declares ..."."""
    if len(set(declarations.alternatives)) == 1:
        return "only one of the alternatives; name two or more parameters"
    for name, (other_name, needed_value) in declarations.applies_only_if.items():
        if isinstance(needed_value, list | tuple | set):
            return f"several values on which {name} depends; give one in applies_only_if"
        if name == other_name:
            return f"that {name} depends on itself; name another parameter in applies_only_if"
    if not all(0 <= threshold <= 1 for threshold in declarations.bifurcating):
        return "a threshold in bifurcating that is no value of a piece; keep both from 0 to 1"
    return None


def check_alternatives(plugin: Settings) -> None:
    """Raise `InputError` if several parameters that state one setting were given values."""
    stated = []
    for name in declarations_of(plugin).alternatives:
        value = getattr(plugin, name)
        # A saved file states the defaults too, so a default does not count as stated.
        default = type(plugin).model_fields[name].get_default(call_default_factory=True)
        is_default = comparable(value) == comparable(default)
        if value is not None and not is_default:
            stated.append(name)
    if len(set(stated)) > 1:
        raise InputError(f"{listed(stated)} state one setting; give only one of them")
