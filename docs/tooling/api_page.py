"""Writes the reference of the Python API, from the names in each `__all__` and their docstrings."""

import ast
import dataclasses
import importlib
import inspect
import textwrap
from functools import cached_property

import griffe

from cakesim.protocols.core import settings

PACKAGES = ("scenarios", "sim", "sim.plots", "protocols", "agents")
_LIST_HEADINGS = {"parameters": "Arguments", "attributes": "Attributes", "raises": "Raises"}
_LINE_WIDTH = 80


def reference() -> str:
    """Return the reference as Markdown, with one section for each public package."""
    top = importlib.import_module("cakesim")
    parts = ["## `cakesim`", _docstring(inspect.getdoc(top))]
    short_names = ", ".join(f"`{name}`" for name in top.__all__)
    parts.append(f"It has `__version__`, the packages below, and the short names {short_names}.")
    for name in PACKAGES:
        package = importlib.import_module(f"cakesim.{name}")
        parts += [f"## `{package.__name__}`", _docstring(inspect.getdoc(package))]
        # Users write `plots.sweep`, and that also tells it from the function `sweep`.
        prefix = "plots." if name == "sim.plots" else ""
        for key in package.__all__:
            parts += _entry(prefix + key, getattr(package, key))
    return "\n\n".join(parts) + "\n"


def _entry(name: str, item: object) -> list[str]:
    """Describe one public name, in paragraphs."""
    heading = f"### `{name}`"
    if inspect.isclass(item):
        return [heading, *_class(name, item)]
    if inspect.isfunction(item):
        return [heading, _signature(name, item), _docstring(inspect.getdoc(item))]
    return [heading, _docstring(_docstring_of_a_type_alias(name))]


def _class(name: str, cls: type) -> list[str]:
    parts = []
    if _is_built_by_users(cls):
        parts.append(_signature(name, cls))
    properties = {}
    methods = []
    for key, member in vars(cls).items():
        if key.startswith(("_", "model_")):  # pydantic puts its own methods into every subclass
            continue
        if isinstance(member, property | cached_property):
            properties[key] = _docstring(inspect.getdoc(member))
        elif inspect.isroutine(member):
            method = getattr(cls, key)
            methods.append(f"#### `{name}.{key}`")
            methods += [_signature(f"{name}.{key}", method), _docstring(inspect.getdoc(method))]
    return [*parts, _docstring(inspect.getdoc(cls), properties), *methods]


def _is_built_by_users(cls: type) -> bool:
    """Whether to show how a class is called. One that takes keys lists them in its docstring."""
    if issubclass(cls, settings.Settings):
        return False
    docstring = inspect.getdoc(cls)
    is_yielded_by_protocols = cls.__module__.startswith("cakesim.protocols.")
    return "\nArgs:" in docstring or (dataclasses.is_dataclass(cls) and is_yielded_by_protocols)


def _signature(name: str, function: object) -> str:
    """Show a call with its defaults. The docstring says in words what the annotations would say."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name != "self":
            parameters.append(parameter.replace(annotation=parameter.empty))
    call = f"{name}{inspect.Signature(parameters)}"
    wrapped = textwrap.fill(call, _LINE_WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    return f"```py\n{wrapped}\n```"  # not `python`, since the tests run those blocks


def _docstring_of_a_type_alias(name: str) -> str:
    """Read the string that follows an assignment in `settings.py`. Python itself discards it."""
    statements = ast.parse(inspect.getsource(settings)).body
    for index, statement in enumerate(statements):
        if isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == name:
            return inspect.cleandoc(statements[index + 1].value.value)
    raise LookupError(f"found no docstring for {name}")


def _docstring(text: str, properties: dict[str, str] | None = None) -> str:
    """Turn a docstring in Google's style into Markdown. `properties` join its attributes."""
    paragraphs = []
    lists: dict[str, dict[str, str]] = {heading: {} for heading in _LIST_HEADINGS.values()}
    returns = []
    examples = []
    parsed = griffe.Docstring(text).parse(
        "google", warnings=False, returns_multiple_items=False, returns_named_value=False
    )
    for section in parsed:
        kind = section.kind.value
        if kind == "text":
            paragraphs.append(section.value)
        elif kind in _LIST_HEADINGS:
            for item in section.value:
                key = item.annotation if kind == "raises" else item.name
                lists[_LIST_HEADINGS[kind]][key] = item.description
        elif kind in ("returns", "yields"):
            returns.append(f"**{kind.capitalize()}.** {_whole_sentence(section.value[0])}")
        elif kind == "admonition" and section.title == "Example":
            examples += ["**Example**", _example(section.value.contents)]
        else:
            raise ValueError(f"the reference cannot show a section of the kind {kind}:\n{text}")
    lists["Attributes"] |= properties or {}
    paragraphs += _list("Arguments", lists) + _list("Attributes", lists)
    return "\n\n".join(paragraphs + returns + _list("Raises", lists) + examples)


def _whole_sentence(returned: griffe.DocstringReturn) -> str:
    """Undo a split by griffe, which takes the words before a colon for the name of a type."""
    if returned.annotation:
        return f"{returned.annotation}: {returned.description}"
    return returned.description


def _list(heading: str, lists: dict[str, dict[str, str]]) -> list[str]:
    if not lists[heading]:
        return []
    bullets = []
    for key, description in lists[heading].items():
        indented = textwrap.indent(description, "  ").lstrip()
        bullets.append(f"- `{key}`: {indented}")
    return [f"**{heading}**", "\n".join(bullets)]


def _example(text: str) -> str:
    """Fence the paragraphs that begin with a prompt, and leave the sentences between them."""
    paragraphs = []
    for paragraph in text.split("\n\n"):
        if paragraph.startswith(">>>"):
            paragraph = f"```pycon\n{paragraph}\n```"
        paragraphs.append(paragraph)
    return "\n\n".join(paragraphs)
