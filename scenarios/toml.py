"""Reading and writing TOML without rounding a number."""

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

# The parser's memory is quadratic in the parts of a dotted key.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}){{{MAX_NESTING}}}", re.MULTILINE)
_MOST_LEVELS = 2 * MAX_NESTING + 10  # a mixture is a list and a table
_TOO_DEEP = "its lists or tables are nested too deeply; flatten them"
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


def _number(text: str) -> object:
    """A float if that loses nothing; else the digits, for `exact` to read or refuse."""
    text = text.replace("_", "")
    short = len(text) < 40 and not re.search(r"[eE][+-]?\d{3}", text)
    return float(text) if short and Decimal(repr(float(text))) == Decimal(text) else text


def parse(text: str) -> dict[str, Any]:
    if long := _LONG_KEY.search(text):
        line_number = text.count("\n", 0, long.end()) + 1
        raise InputError(f"line {line_number} has a key of over {MAX_NESTING} parts; correct it")
    try:
        values = tomllib.loads(text, parse_float=_number)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1 if found else -1][:1000]
        hint = next((h for p, h in _HINTS.items() if re.search(p, line)), "correct the TOML")
        raise InputError(f"{error}, in {quote(line.strip())}; {hint}") from None
    except ValueError:
        raise InputError(f"a number has more than {MAX_DIGITS} digits; round it") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    level: list[Any] = [values]
    for _ in range(_MOST_LEVELS):
        parts = (own.values() if isinstance(own, dict) else own for own in level)
        level = [part for own in parts for part in own if isinstance(part, dict | list)]
    if level:
        raise InputError(_TOO_DEEP)
    return values


def typed_in(text: str) -> Any:
    """A value from a flag or a form, where a word or a fraction needs no quotes."""
    try:
        return parse(f"value = {text}")["value"]
    except InputError:
        return text


def read(path: Path) -> dict[str, Any]:
    text, assumed = decode(read_bytes(path))
    if assumed:
        line = next(n for n, line in enumerate(text.split("\n"), 1) if not line.isascii())
        raise InputError(f"line {line} is not UTF-8, which TOML requires; save the file as UTF-8")
    # Text pasted from a page or a word processor is often spaced with no-break spaces.
    return parse(text.replace("\xa0", " "))


def dumps(values: Mapping[str, Any]) -> str:
    """Top-level tables become sections, and lists stay on one line however long."""
    keys, sections = [], []
    for key, value in values.items():
        if isinstance(value, Mapping):
            sections += [f"\n[{_key(key)}]", *_pairs(value)]
        elif key in ("agents", "script"):
            sections += [line for own in value for line in (f"\n[[{key}]]", *_pairs(own))]
        else:
            keys += _pairs({key: value})
    return "\n".join([*keys, *sections]).lstrip() + "\n"


def write(path: Path, values: Mapping[str, Any], *, overwrite: bool) -> None:
    write_text(path, dumps(values), overwrite=overwrite)


def _pairs(table: Mapping[str, Any]) -> list[str]:
    keys = sorted(table, key=lambda key: key not in ("name", "at", "round", "phase"))
    return [f"{_key(key)} = {literal(table[key])}" for key in keys]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else literal(key)


def literal(value: object) -> str:
    """One value as TOML."""
    if value is None:
        value = NONE
    if isinstance(value, mpq):
        value = as_written(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(literal, value)) + "]"
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return repr(float(value))
    raise InputError(f"{quote(value)} cannot be saved; use numbers, text, lists and tables")
