"""Reads and writes TOML without rounding a number.

Python's `tomllib` does the parsing. This module adds limits on nesting, and a hint for each common
mistake. It also does the writing, which `tomllib` does not offer. A *table* here is a TOML table,
which Python holds as a dictionary.
"""

import json
import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from gmpy2 import mpq

from ..protocols.core.errors import InputError, quote
from ..protocols.core.numbers import MAX_DIGITS, as_written
from ..protocols.core.settings import NONE
from .files import decode, read_bytes, write_text
from .limits import MAX_NESTING

# The dotted key `a.b.c` has three parts. The parser's memory use is quadratic in their number, so
# a very long key is refused before parsing. A part is bare, in double quotes or in single quotes.
# A key comes at the start of a line, or after an opening bracket, an opening brace or a comma.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}){{{MAX_NESTING}}}", re.MULTILINE)

# A valuation may be a mixture of other valuations, as in `mixture = [{ mixture = [...] }]`. Each
# mixture adds a list and a table. The 10 is room for the other levels, such as the list of agents.
_MOST_LEVELS = 2 * MAX_NESTING + 10
_TOO_DEEP = "its lists or tables are nested too deeply; flatten them"
_CONTAINERS = (dict, list)

# Very long numbers make a very large file, so a scenario that allows the first may be the second.
_ALLOWS_LONG_NUMBERS = re.compile(rb"^max_digits *=", re.MULTILINE)

# A decimal stays as text if it has 40 or more characters, or an exponent of 3 or more digits.
_LONG_NUMBER = 40
_LONG_EXPONENT = re.compile(r"[eE][+-]?\d{3}")

# A pattern for each common mistake, and its hint. The first that matches the faulty line is used.
_HINTS = {
    r"[“”‘’]": 'use straight quotes (")',
    r"=\s*\d+/\d+": 'put a fraction in quotes, as in "1/10"',
    r"=\s*\d+,\d+": "write decimals with a point, as in 0.1",
    r"[=,\[]\s*\.\d": "write a 0 before the point, as in 0.1",
    r'=\s*"[^"]*\\': "write a path with / or in single quotes",
    r"=\s*\d+:\d+\s*$": 'put a time in quotes, as in "08:15"',
    r"=\s*(True|False|TRUE|FALSE)": "write true and false in lower case",
    r"=\s*[A-Za-z]": 'put text in quotes, as in name = "North"',
    r"^\s*\[agents\]": "start each agent with [[agents]]",
}
_LENGTH_SEARCHED_FOR_HINTS = 1000  # in characters; one line may list millions of numbers

_LISTS_OF_SECTIONS = ("agents", "script")  # each entry is written under [[agents]] or [[script]]
_KEYS_WRITTEN_FIRST = ("name", "at", "round", "phase")  # these identify an agent or an event


def read(path: Path) -> dict[str, Any]:
    """Read a TOML file. Raise `InputError`, with a remedy, if it has a mistake."""
    decoded = decode(read_bytes(path, no_limit_if=_ALLOWS_LONG_NUMBERS))
    if decoded.encoding_was_guessed:
        lines = decoded.text.split("\n")
        number = next(number for number, line in enumerate(lines, 1) if not line.isascii())
        raise InputError(f"line {number} is not UTF-8, which TOML requires; save the file as UTF-8")
    # Text pasted from a page or a word processor is often spaced with no-break spaces.
    return parse(decoded.text.replace("\xa0", " "))


def parse_typed_value(text: str) -> Any:
    """Read one value from a flag or a form, where a word or a fraction needs no quotes."""
    try:
        return parse(f"value = {text}")["value"]
    except InputError:
        return text


def parse(text: str) -> dict[str, Any]:
    """Turn TOML into its keys and values. A number that a float would round stays as text."""
    long_key = _LONG_KEY.search(text)
    if long_key:
        line_number = text.count("\n", 0, long_key.end()) + 1
        raise InputError(f"line {line_number} has a key of over {MAX_NESTING} parts; correct it")
    try:
        values = tomllib.loads(text, parse_float=_float_or_digits)
    except tomllib.TOMLDecodeError as error:
        line = _line_at_fault(text, error)[:_LENGTH_SEARCHED_FOR_HINTS]
        raise InputError(f"{error}, in {quote(line.strip())}; {_hint_for(line)}") from None
    except ValueError:  # Python refuses to read a very long whole number
        raise InputError(
            f"a number has more than {MAX_DIGITS} digits; round it, or put it in quotes and raise "
            "max_digits"
        ) from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    _check_depth(values)
    return values


def _float_or_digits(text: str) -> float | str:
    """Return a decimal as a float if the float prints as the same number, and else as text.

    `numbers.exact` can later read that text as a fraction, with no rounding.
    """
    digits = text.replace("_", "")
    if len(digits) >= _LONG_NUMBER or _LONG_EXPONENT.search(digits):
        return digits
    number = float(digits)
    if Decimal(repr(number)) == Decimal(digits):
        return number
    return digits


def _line_at_fault(text: str, error: tomllib.TOMLDecodeError) -> str:
    lines = text.split("\n")
    place = re.search(r"at line (\d+)", str(error))
    if place is None:  # the error is "at end of document"
        return lines[-1]
    return lines[int(place[1]) - 1]


def _hint_for(line: str) -> str:
    for mistake, hint in _HINTS.items():
        if re.search(mistake, line):
            return hint
    return "correct the TOML"


def _check_depth(values: dict[str, Any]) -> None:
    """Refuse lists and tables that are nested so deeply that recursive code would fail on them."""
    level: list[Any] = [values]
    for _ in range(_MOST_LEVELS):
        next_level = []
        for container in level:
            parts = container.values() if isinstance(container, dict) else container
            next_level += [part for part in parts if isinstance(part, _CONTAINERS)]
        if not next_level:
            return
        level = next_level
    raise InputError(_TOO_DEEP)


def write(path: Path, values: Mapping[str, Any], *, overwrite: bool) -> None:
    """Write keys and values to a TOML file."""
    write_text(path, dumps(values), overwrite=overwrite)


def dumps(values: Mapping[str, Any]) -> str:
    """Turn keys and values into the text of a TOML file.

    Top-level tables become sections. A list of values stays on one line, however long it is.
    """
    top_lines = []  # in TOML these must come before the first section
    section_lines = []
    for key, value in values.items():
        if isinstance(value, Mapping):
            section_lines.append(f"\n[{_key(key)}]")
            section_lines += _assignments(value)
        elif key in _LISTS_OF_SECTIONS:
            for entry in value:
                section_lines.append(f"\n[[{key}]]")
                section_lines += _assignments(entry)
        else:
            top_lines += _assignments({key: value})
    return "\n".join([*top_lines, *section_lines]).lstrip() + "\n"


def _assignments(table: Mapping[str, Any]) -> list[str]:
    """Write `key = value` for each key of a table."""
    first_keys = [key for key in table if key in _KEYS_WRITTEN_FIRST]
    other_keys = [key for key in table if key not in _KEYS_WRITTEN_FIRST]
    return [f"{_key(key)} = {literal(table[key])}" for key in first_keys + other_keys]


def _key(key: str) -> str:
    """Write a key, in quotes if TOML needs them."""
    if re.fullmatch(r"[A-Za-z0-9_-]+", key):
        return key
    return literal(key)


def literal(value: object) -> str:
    """Write one value as TOML, on one line. Raise `InputError` if no file can hold it."""
    if value is None:
        value = NONE  # TOML has no null value, so we write the text "none"
    if isinstance(value, mpq):
        value = as_written(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_assignments(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(literal, value)) + "]"
    if isinstance(value, bool | str):
        # JSON writes these as TOML does, except that it does not escape the character DEL.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return repr(float(value))  # NumPy's floats would print the name of their type
    raise InputError(f"{quote(value)} cannot be saved; use numbers, text, lists and tables")
