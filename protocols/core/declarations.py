"""Declarations are what a plug-in tells the shared code about its parameters, steps and phases.

The shared code attaches no meaning to a word such as `delta` or `cycle`, because a user's class
may mean something else by it. It calls `declarations_of`, and acts on the answer.

A class holds its `Declarations` in an attribute, which is found by its type and not by its name.
So a new declaration can never clash with a parameter or a method that a user's class already has.
"""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator

from .bifurcating import PAPERS_THRESHOLDS
from .errors import InputError, listed, suggest
from .numbers import comparable
from .settings import Exact, Settings


def _one_or_more(words: Any) -> Any:
    """Let a single word stand for a list of one word."""
    if isinstance(words, str):
        return [words]
    return words


Words = Annotated[tuple[str, ...], BeforeValidator(_one_or_more)]


class Declarations(Settings):
    """Declarations tell cakesim what a plug-in's parameters, steps and phases mean.

    Assign them to any attribute of the class, with no type annotation. A subclass keeps its
    parent's declarations, except for the keys that it states again.

    The first three keys are for any plug-in, `has_crashed` is for a behaviour, and the others are
    for a protocol. Where a key takes several words, a single word will do too.

    Attributes:
        alternatives: Parameters that state one setting in different ways. Changing one of them
            drops the others.
        not_inherited: Parameters whose values are dropped when a scenario changes to or from
            this class, because they mean something else to other classes.
        applies_only_if: For a parameter, the other parameter and the value that it depends on.
            `{"sigma": ("noise", "normal")}` drops `sigma` when `noise` is changed to anything else.
        tolerance: The parameter of a protocol that saves queries when it is larger.
        cost_only: Parameters of a protocol that change its costs, and never the pieces of
            truthful agents in a run with no script. Their defaults should be the quickest.
        in_comparisons: Values, such as a smaller budget, that a comparison gives a protocol in
            place of its defaults.
        usual_queries: A function of the protocol and n, which estimates the queries of a run.
        uses_float_solver: Whether the protocol's queries depend on the rounding of floats, and
            so on the libraries and the processor.
        uncounted_steps: Kinds of step that count neither in `steps` nor against `step_bounds`.
            The default is `("cycle",)`, and `()` counts every step.
        swap_steps: Kinds of step in which agents exchange pieces, each with words for the trace.
        phase_glosses: For a phase, a few words that the trace shows beside its name.
        bifurcating: The least value of a bifurcating interval, and the most on either side of it.
            The figures use them for boosted values. The default is `("1/4", "1/2")`.
        has_crashed: For a behaviour that answers truly until it falls silent for good, a
            function of the behaviour that says whether it has done so.

    Raises:
        InputError: If a key is unknown, or its value has the wrong type. Declarations that do not
            fit their class, such as those that name no parameter of it, raise it as the class is
            defined.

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
    # Removing an envy cycle is part of an iteration, and saved runs were counted in this way.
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

    `None` may be passed in place of a plug-in, and has the defaults.
    """
    cls = plugin if isinstance(plugin, type) else type(plugin)
    stated: dict[str, Any] = {}
    for ancestor in reversed(cls.__mro__):  # parents first, so that a subclass overrides them
        if ancestor in Settings.__mro__:  # these declare nothing, and have many attributes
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
